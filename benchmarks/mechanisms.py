"""`match` on a loaded market, warm, against floor.c on the same contracts. Lists hold 12 colleges."""

from dataclasses import replace

import numpy as np

import quotamatch
from benchmarks import large_markets
from benchmarks.large_markets import under, with_columns
from benchmarks.timing import against_floor, floor, is_quick, within

TARGETS = {"da": 2, "gda": 4, "fda": 6}
OTHERS = 30


def markets(n):
    """Each kind of policy, with the mechanisms that are meant for it."""
    regional = quotamatch.generate("national", students=n, colleges=n // 100, caps="regional")
    plain = under(regional)
    yield "capacities", plain, ("da", "da-colleges", "boston", "ttc")
    yield "regional caps", regional, ("gda", "fda", "sd", "ada", "acda", "ms-gda")
    yield "independent lists", large_markets.independent(n), ("gda",)
    yield "a crossing cap", large_markets.crossing(n), ("cutoff", "nested-gda")
    yield "a grid of caps", large_markets.grid(n), ("cutoff", "nested-gda")

    minimums = with_columns(plain.college_table, minimum=(plain.capacity // 2).tolist())
    yield "minimums", replace(plain, college_table=minimums), ("esda", "rsda-rq", "msda")

    status = np.random.default_rng(0).choice(["D", "F", "F"], n).tolist()
    grouped = replace(plain, student_table=with_columns(plain.student_table, status=status))
    soft = "soft for c in colleges, t in students by status: 30 <= count(c, t) <= 60"
    yield "soft bounds", under(grouped, soft), ("soft-bounds",)
    reserve = under(grouped, 'reserve 1/3 for students where status == "D"')
    yield "a reserve", reserve, ("alpha-fair", "alpha-fair-ms", "alpha-fair-p1", "alpha-fair-p2")

    last = plain.preferences.item[plain.preferences.start[1:] - 1]
    held = np.bincount(last, minlength=plain.m)
    endowed = replace(
        plain,
        student_table=with_columns(plain.student_table, endowment=[plain.colleges[c] for c in last.tolist()]),
        college_table=with_columns(plain.college_table, capacity=(held + 10).tolist(), minimum=(held // 2).tolist()),
    )
    yield "endowments", endowed, ("ttcr", "ttcr-ss", "plda-mq")


def ratio_market(n):
    """A ratio needs complete lists, so there are 12 colleges. floor.c gets a tenth more seats than students."""
    seated = quotamatch.generate("national", students=n, colleges=12)
    unlimited = replace(seated, college_table=replace(seated.college_table, columns={}))
    return seated, under(unlimited, "ratio(count(c) for c in colleges) >= 1/2")


def compare(n):
    for policy, market, mechanisms in markets(n):
        expected = floor(market, runs=1)[1]
        plain = under(replace(market, college_table=with_columns(market.college_table, minimum=[0] * market.m)))
        assert quotamatch.match(plain, mechanism="da").matching == expected, "da and floor.c disagree"
        for mechanism in mechanisms:
            measure(policy, market, mechanism)
    seated, ratio = ratio_market(n)
    expected = floor(seated, runs=1)[1]
    assert quotamatch.match(seated, mechanism="da").matching == expected, "da and floor.c disagree"
    measure("a ratio", ratio, "qrda", seated)


def measure(policy, market, mechanism, for_floor=None):
    seconds, baseline = against_floor(market, mechanism, 7 if mechanism in TARGETS else 2, for_floor)
    within(f"{market.n:,} students, {policy}, {mechanism}", seconds, baseline, TARGETS.get(mechanism, OTHERS))


if __name__ == "__main__":
    for students in (20_000,) if is_quick(__doc__) else (200_000, 1_000_000):
        compare(students)
