"""The search for a matching that dominates a given one.

For Pareto efficiency read `improvements`, `laminar_relaxations`, `improvement_cycles`, `dominance_milp` and
`efficiency`. For the frontier go on with `envy_pairs`, `matroid`, `variable_fixing`, `lazy_cuts` and `frontier`.
`under_oracle` runs both where there is a Python oracle.
"""
