"""From the text of a rules file to a policy.

Read `compiler`, which runs the passes: `syntax`, then `statements` with the `grounding` of each (against
`size_limits`), then `lowering`. Grounding uses `expressions`, and `sizes` for `students at`. A loop over
`alike_colleges` is ground once for each kind. Many different sizes take `sparse_lowering`. `newcomers` grounds the same
rules for a market that more students may join, and `columns` tells a loader which columns they name.
"""
