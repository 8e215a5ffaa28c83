"""Why rules cannot be met, or cannot bind, for `check`. Read `iis`, `feasibility_relaxation` and `redundancy`."""
