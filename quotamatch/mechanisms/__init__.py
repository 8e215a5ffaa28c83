"""The mechanisms, each as its paper states it.

Read `base`, `registry`, `preconditions`, `caveats`, `auto`, `requirements` and `running`; then `classic`, `hereditary`,
`nested`, `cutoffs`, `quotas` and `reserves`. `warm_starts` hands their matchings to the search for optima.
"""
