"""Oracles for the downward closure: the counts that further students could still bring within the rules.

Read `closure`, which chooses among the closed form, `tabulated`, `everyone_placed`, `least_intakes` and the
solver with its `completion_search`; then `heredity`, `closure_moves` and `barred`.
"""
