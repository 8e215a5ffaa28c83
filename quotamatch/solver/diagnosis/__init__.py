"""Why rules cannot be met, or cannot bind, for `check`.

Read `iis`, `cause`, `feasibility_relaxation` and `redundancy`. `together` finds the students whom the rules
leave with no place.
"""
