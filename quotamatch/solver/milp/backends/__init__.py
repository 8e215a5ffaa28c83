"""The solvers. Read `registry`, `cpsat`, `floating_point` with its `pulp_backend` and `pyomo_backend` and their
`time_limits`, and last `branch_and_cut` and `min_cost_flow`, which can run `apart`. `machine` names them in results.
"""
