"""What the commands return. The docstrings of models and computed fields are published in the JSON Schemas.

Read `base`, then `placement` and `reserves` (shared by results that hold a matching), then one module for each command:
`match` with its `advice`, `stages`, `design`, `check`, `audit`, `optimize`, `explain`, `compare`, `generate`, and
`simulate` with `confidence_intervals`.
"""
