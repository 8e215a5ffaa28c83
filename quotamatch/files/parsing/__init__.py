"""From raw cells to a table with a header, and from its text to ids and numbers.

Read `grid`, `table`, `header_detection` and `qualtrics`, `ids` with its `string_index` and `response_numbers`, then
`numbers` and `timestamps`. `plain_csv` gives indices and numbers, for tables too large to keep as text.
"""
