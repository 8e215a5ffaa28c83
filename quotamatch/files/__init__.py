"""Read markets and matchings from files and data frames, and write tables.

Read `load` (the entry point), `read_options`, then `sources` and `discovery` (which file is which table). A file goes
through `formats` (bytes to cells), `parsing` (cells to a table), then `preferences` or `tables` (a table to a part of
the market), with its errors gathered in an `error_list`. `write` is the output.
"""
