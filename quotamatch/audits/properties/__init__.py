"""The properties that single students or pairs can refute.

Read `feasibility`, `stability`, `priority_list`, `soft_bounds`, `reserves`, `reserved_seats` and `couples`.
"""
