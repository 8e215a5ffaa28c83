"""One module for each command. Its function's docstring is help text, and it imports the library only when it runs.

Read `match` first; then `check`, `stages`, `design`, `optimize`, `audit`, `explain` and `compare`, which also take a
market; then `init`, `generate` and `simulate`, which make markets; and `schema`.
"""
