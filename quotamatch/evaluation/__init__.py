"""One view of a matching, for audits, explanations and optima alike.

Read `matching`, then `justified_envy`, `seating`, `reserved_seats`, `score_inversions` and `couples`.
"""
