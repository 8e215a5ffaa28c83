"""One function for each command: the only place where mechanisms, audits, solvers and files meet.

Read `shared` and `match`; then `stages`, `design`, `check`, `optimize`, `audit`, `explain`, `compare`, `generate`,
`simulate` and `init`.
"""
