"""Ranked lists from a table of preferences or priorities. A list's owner ranks its items, who are the other side.

Read `entries` (what every layout is reduced to), `detect_layout` (the entry point), the layouts `long`, `wide` and
`matrix`, then `ranks_or_scores` and `duplicates`.
"""
