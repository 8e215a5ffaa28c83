"""Synthetic markets with the size and the rules of real kinds of policy.

Read `drawing` (the random streams, and how tables are made), `logit` (one student's list) and `sizes` (how a market
scales). Then each file is one market: `residency`, `admissions`, `projects`, `labs`, `refugees`, `daycare`,
`school_reserves` and `couples`.

Published figures rest on the tables at the default sizes. So the order of the random draws must not change, nor must
the ids, s0, s1, ... and c0, c1, ..., on which lotteries depend. Docstrings give the numbers of the default size.
"""
