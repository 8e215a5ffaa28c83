"""The compiled rules: formulas on counts, with no text and no student's list in them.

Read `cells`, `formula`, `balance`, `clauses`, `policy`, `presolve` with `normal_form`, `laminar`, `oracle`,
`activity` with `shortfalls`, `reserves` and `reserved_seats`. `language` makes a policy from text, and `incremental`
evaluates one as its counts change.
"""
