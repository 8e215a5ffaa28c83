"""Read markets and matchings from files and data frames, and write tables.

Read `load` (the entry point) with its `reader`, `read_options`, then `sources`, `group_sources` and `discovery` (which
file is which table), and the `header_vocabulary`. A file goes through `formats` (bytes to cells), `parsing` (cells to a
table), then `preferences` or `tables` (a table to a part of the market), with its errors gathered in an `error_list`.
The `ledger` records what became of every input, and `unheeded` speaks of the options that had no effect. `write` is
the output.
"""
