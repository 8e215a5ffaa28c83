"""How a matching stands with each rule on seats: which holders the rule protects, and which empty seats it closes.

Read `base`, then `endowments`, `reserve`, `soft_bounds`, and `reservations` with its `seating`.
"""
