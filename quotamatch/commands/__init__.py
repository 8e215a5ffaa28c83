"""One function for each command: the only place where mechanisms, audits, solvers and files meet.

Read `common` and `match`; then `stages`, `design`, `check`, `optimize`, `audit` with `audit_inputs` and
`audit_records`, `explain`, `compare`, `generate`, `simulate` and `init`.
"""
