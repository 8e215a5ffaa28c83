"""Results for people to read: summaries in the terminal, HTML reports, and the chart of a sweep.

Read `words` (the wording that they share) and `terminal`; then `html` (the entry point for a report, which fills
`templates`), `pages`, and their parts `charts`, `gauges` and `listings`; then `sweep_chart`.
"""
