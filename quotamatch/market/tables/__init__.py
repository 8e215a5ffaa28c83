"""What is fixed before anyone hands in a list: the tables of students and colleges, the rules and the options.

Read `roster`, `options`, then `setting`, which joins them. `values`, `roles` and `limits` say what input is accepted,
and `origin` how it was read.
"""
