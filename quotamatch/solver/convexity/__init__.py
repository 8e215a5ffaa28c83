"""M♮-convexity of the rules, and the stage sizes of MS-GDA that follow from it.

Read `stage_size`, `residual`, `witness_milp`, `witness_enumeration`, `sparse_cells` and `classify`.
"""
