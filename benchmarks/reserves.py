"""`reserves` on a loaded market with three overlapping guarantees, warm, against floor.c on the same contracts."""

from dataclasses import replace

import quotamatch
from benchmarks.policy_markets import unrequired
from benchmarks.timing import fastest, floor, is_quick, within
from quotamatch.market.tables.options import RulesText
from quotamatch.simulation.policies.drawing import Draw
from quotamatch.simulation.policies.school_reserves import school_reserves
from quotamatch.simulation.policies.sizes import Size

TARGET = 30


def measure(students, schools):
    # Schools keep their 40 to 120 seats however many apply, where `generate` would scale them.
    market = unrequired(school_reserves(Draw.of(0, 0), Size(students, schools, scale=1)))
    baseline, expected = floor(market, runs=10)
    assert quotamatch.match(replace(market, rules=RulesText())).matching == expected, "da and floor.c disagree"
    seconds, result = fastest(lambda: quotamatch.match(market), runs=10)
    assert result.mechanism == "reserves"
    assert result.students_with_envy == result.students_with_explained_envy, "some envy has no reserve behind it"
    within(f"{students:,} students, {schools:,} schools", seconds, baseline, TARGET)


if __name__ == "__main__":
    for size in ((5000, 60),) if is_quick(__doc__) else ((5000, 60), (300_000, 60), (300_000, 3600)):
        measure(*size)
