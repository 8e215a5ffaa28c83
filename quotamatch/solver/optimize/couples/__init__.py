"""What the searches need in a market with couples. Read `pruning`, `rounding` and `levels`."""
