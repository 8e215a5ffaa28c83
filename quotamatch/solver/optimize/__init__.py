"""The best matching, with a proof or a bound.

Read `objectives`, `candidate`, `incumbent` and `solve`, which tries `flow`, then `heuristics`, then the whole
`formulation`. `epsilon_constraint` traces welfare against envy.
"""
