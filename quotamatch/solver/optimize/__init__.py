"""The best matching, with a proof or a bound.

Read `candidate`, `levels`, `objectives`, `incumbent`, `pool` with its `warm_starts`, and `solve`. Objectives on ranks
go to `flow`, which races the `second_core`. Envy and claims go to `whole_program`: `heuristics`, `windows` and the
`formulation`. `epsilon_constraint` traces welfare against envy. A market with joint lists goes to `couples`.
"""
