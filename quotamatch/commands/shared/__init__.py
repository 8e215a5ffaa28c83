"""What the commands do with their arguments and their findings.

Read `common`, `supports` and `names`; then `audit_inputs` and `audit_records`.
"""
