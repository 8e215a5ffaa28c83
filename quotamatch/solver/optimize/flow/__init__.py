"""Objectives that depend on ranks alone, by min-cost flow on the laminar part of the rules.

Read `min_cost`, `relaxation`, `lagrangian`, `branch_and_bound`, `count_bound` and `lexicographic`, the
entry point.
"""
