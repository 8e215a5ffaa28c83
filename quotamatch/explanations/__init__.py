"""Why a student missed a choice.

Read `reasons`, `explainer`, `binding_rules`, `seat_holders`, `exchanges`, `reserved_seats`, `ties`, `cutoffs` and
`couples`.
"""
