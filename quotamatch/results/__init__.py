"""What the commands return. The docstrings of models and computed fields are published in the JSON Schemas.

Read `base` and `parts`, then one module for each command: `match`, `stages`, `design`, `check`, `audit`, `optimize`,
`explain`, `compare`, `generate` and `simulate`.
"""
