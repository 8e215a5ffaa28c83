"""Market generators, and sweeps over lotteries, markets and rule values."""
