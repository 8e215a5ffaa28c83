"""What the searches need in a market with couples. Read `pruning`, `fewest_blocking`, `rounding` and `levels`."""
