"""The compiled rules: formulas on counts, with no text and no student's list in them.

Read `cells`, `formula`, `balance`, `clauses`, `policy`, `presolve` with `normal_form`, `laminar` and `oracle`. `seats`
has the rules that are no formulas. `language` makes a policy from text, `incremental` evaluates one as its counts
change, and `slack` says how near they are to breaking it.
"""
