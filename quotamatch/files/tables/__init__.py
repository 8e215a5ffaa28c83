"""Readers for every input other than a table of ranked lists.

Read `agents` (the students and the colleges) with `quota_columns` and `roster_columns`, then `groups`, `own_columns`,
`weights`, `rules`, `matchings` and `couples`. `preflib` reads lists that come as orders, with no table.
"""
