"""Integer programs, with no knowledge of matchings.

Read `model`, `encoding` (formulas as rows) and `backends` (solvers); then `names` and `lp_mps` (files).
"""
