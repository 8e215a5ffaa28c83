"""The matching problem as an integer program.

Read `arcs`, `assignment`, `move_indicators`, `stability`, `blocking` with `stable_entries`, `program` and `standalone`.
"""
