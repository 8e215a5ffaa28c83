"""Readers for every input other than the ranked lists.

Read `agents` (the students and the colleges), `weights`, `rules`, `matchings` and `couples`.
"""
