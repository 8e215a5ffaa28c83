"""M♮-convexity of the rules, and the stage sizes of MS-GDA that follow from it.

Read `stage_size`, `residual`, `crossing_caps`, `witness_milp`, `witness_enumeration`, `sparse_cells` and `classify`.
"""
