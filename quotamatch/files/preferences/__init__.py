"""Ranked lists from a table of preferences or priorities. A list's owner ranks its items, who are the other side.

Read `entries` (what every layout is reduced to), `detect_layout` (the entry point), the layouts `long`, `wide`,
`one_cell`, `matrix` and `survey_grid`, then `ranks_or_scores`, `ratings` and `duplicates`. `by_group` reads the
priorities of groups, `group_choices` the choices that name groups, and `applications` one table for both sides.
`colleges_named` stands in for a table of colleges. `plain_long` is a quick way through a large long table.
"""
