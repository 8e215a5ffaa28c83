"""Judging any matching against the definitions. No verdict uses the code of a mechanism or an engine.

Read `registry`, `witness` and `scheduler`; then `properties` and `pareto`, which look for witnesses; then `metrics`,
`optimality_gaps` and `manipulation`.
"""
