"""What results are made of.

Read `placement` and `reserves`, which all results that hold a matching share; then `advice` and `confidence_intervals`.
"""
