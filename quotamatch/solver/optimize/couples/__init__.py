"""The search for optima where there are joint lists. Read `rounding` and `levels`."""
