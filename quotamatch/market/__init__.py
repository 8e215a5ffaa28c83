"""Students, colleges and contracts as flat arrays, with ties and lotteries. No input or output."""
