"""Quick ways to good incumbents. They prove nothing.

Read `under_quotas`, `annealing` with its `cutoff_walk`, `envy_search` and `fill_empty_seats`.
"""
