"""A summary of each result for the terminal.

Read `screen` and `placements`, which the others share. Each of those has `show(screen, result)` for its command:
`match`, `check`, `stages`, `design`, `audit`, `optimize`, `explain`, `compare`, `generate` and `simulate`.
"""
