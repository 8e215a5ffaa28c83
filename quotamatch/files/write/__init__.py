"""Write tables, reports and whole markets.

Read `atomic` (the entry points, which replace a file safely), then `tables` (the CSV and Excel writers).
"""
