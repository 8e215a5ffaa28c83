"""Readers for every input other than the ranked lists.

Read `agents` (the students and the colleges) with `quota_columns` and `roster_columns`, then `groups`, `own_columns`,
`weights`, `rules`, `matchings` and `couples`.
"""
