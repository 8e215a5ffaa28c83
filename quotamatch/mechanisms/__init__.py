"""The mechanisms, each as its paper states it.

Read `base`, `registry`, `preconditions`, `caveats` and `auto`; then `classic`, `hereditary`, `quotas` and `reserves`.
"""
