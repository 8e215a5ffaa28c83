"""One reader for each file format. Each gives a `Grid` of text cells.

Read `encoding` and `csv`; then `workbook` with its readers `xlsx` (and `xlsx_values`) and `ods`, which note what is
`hidden`; then `dataframes` and `glasgow`. `access` words the system's refusal of a file.
"""
