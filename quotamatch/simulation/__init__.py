"""Random markets, and sweeps that run mechanisms over many lotteries, markets and rule values.

For the markets, read `models` (the registry), `markets`, `papers`, `sampling` and `policies`. For a sweep, read `plan`,
`runs` (one job), `sweep` (all the jobs), `pools` and `cluster` (where they run), and `checkpoint`.
"""
