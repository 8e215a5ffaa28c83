"""One reader for each file format. Each gives a `Grid` of text cells, except `preflib`, which gives ranked lists.

Read `encoding` and `csv`; then `workbook` with its readers `xlsx` (and `xlsx_values`) and `ods`, which note what is
`hidden`; then `dataframes`, `preflib` and `glasgow`. `plain_csv` gives indices and numbers, for tables too large to
keep as text. `access` words the system's refusal of a file.
"""
