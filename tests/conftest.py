"""Hypothesis draws the same examples on every run.

QUOTAMATCH_EXAMPLES=10 draws ten times as many, and QUOTAMATCH_RANDOM=1 draws new ones.
"""

import os

from hypothesis import HealthCheck, settings

settings.register_profile(
    "quotamatch",
    max_examples=max(1, round(100 * float(os.environ.get("QUOTAMATCH_EXAMPLES") or 1))),
    derandomize=os.environ.get("QUOTAMATCH_RANDOM") != "1",
    database=None,
    deadline=None,
    print_blob=True,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quotamatch")
