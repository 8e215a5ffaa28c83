"""Everything that may call a solver. Read `milp`, `oracles`, `convexity`, `optimize` and `diagnosis`, in that order."""
