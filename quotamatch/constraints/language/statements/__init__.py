"""What each kind of statement adds to a policy.

Read `reader`, which takes the statements in order, and asks `lint` for likely slips and `size_estimate` whether one is
too large to build. `reserved_seats` reads `guarantee` and `set aside`.
"""
