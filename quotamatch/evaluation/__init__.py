"""One view of a matching, for audits, explanations and optima alike.

Read `matching`, then `justified_envy`, `reserved_seats` and `couples`.
"""
