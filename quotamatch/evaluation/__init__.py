"""One view of a matching, for audits, explanations and optima alike.

Read `ranked`, `standing`, `blocking` and `matching`, which joins them; then `justified_envy`, `contest` and
`score_inversions`.
"""
