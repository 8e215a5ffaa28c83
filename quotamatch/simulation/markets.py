"""The general-purpose market generators. Students are s1, s2, ... in master-list order, and colleges c1, c2, ..."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from quotamatch.errors import InputError
from quotamatch.market.arrays import Ints, offsets
from quotamatch.market.lists import Lists
from quotamatch.market.market import Market
from quotamatch.market.tables import limits
from quotamatch.market.tables.options import RulesText
from quotamatch.market.tables.roster import Column, Roster
from quotamatch.simulation import sampling

ColumnValues = Mapping[str, Iterable[object]]

REGIONAL = "rule regional_cap: for r in colleges by region: count(r) <= per_region\n"
CROSSING = "rule urban_cap: count(colleges where not rural) <= urban\n"
FLEXIBLE = """\
let east = colleges where half == "East"
let west = colleges where half == "West"
rule flexible: count(east) <= base + extra and count(west) <= base
    or count(east) <= base and count(west) <= base + extra
"""


def mallows(rng: Generator, n: int, m: int, *, phi: float, length: int | None, capacity: int | None) -> Market:
    choices = sampling.mallows(rng, n, m, list_length(n, m, length), phi)
    return from_choices(rng, choices, m, {"capacity": seats(n, m, capacity)})


def utilities(rng: Generator, n: int, m: int, *, common: float, length: int | None, capacity: int | None) -> Market:
    choices = sampling.by_utility(rng, n, m, list_length(n, m, length), common)
    return from_choices(rng, choices, m, {"capacity": seats(n, m, capacity)})


def torus(rng: Generator, n: int, m: int, *, common: float, reach: int, capacity: int | None) -> Market:
    _, preferences, priorities = on_torus(rng, n, m, common, reach, endowed=False)
    return assemble(preferences, priorities, m, {"capacity": seats(n, m, capacity)})


def national(
    rng: Generator, n: int, m: int, *, length: int, skew: float, merit: float, regions: int | None, caps: str
) -> Market:
    """A market with skewed popularity and regions. It has 1.1 seats a student, and about 1 under the regional caps."""
    regions = min(m, 50, max(2, m // 20 * 2)) if regions is None else regions
    if not (2 if caps == "flexible" else 1) <= regions <= m:
        raise InputError(f"Each region needs a college, and a flexible quota two regions; regions is {regions:,}.")
    popularity = (rng.permutation(m) / m + 0.05) ** -skew
    choices = sampling.by_popularity(rng, n, list_length(n, m, length), popularity)
    region = np.arange(m) * regions // m
    per_region = -(-n // regions)
    capacity = -(-11 * n // (10 * m))
    colleges = {
        "capacity": [capacity] * m,
        "target": np.minimum(capacity, per_region // np.bincount(region)[region]).tolist(),
        **geography(region, rural=True, halves=True),
    }
    regional = lets(per_region=per_region) + REGIONAL
    rules = {
        "none": "",
        "regional": regional,
        "crossing": regional + lets(urban=3 * n // 4) + CROSSING,
        "flexible": regional + lets(base=9 * n // 20, extra=-(-n // 25)) + FLEXIBLE,
    }[caps]
    return from_choices(rng, choices, m, colleges, rules=rules, merit=merit)


def on_torus(rng: Generator, n: int, m: int, common: float, reach: int, endowed: bool) -> tuple[Ints, Lists, Lists]:
    """Each student's home college, and both sides' lists, on a square grid whose edges wrap around.

    Colleges rank the students within reach by distance, then by master list. An endowed student's list ends at home.
    """
    side = math.isqrt(m)
    if side * side != m:
        raise InputError(f"A torus needs a square number of colleges, such as {side**2} or {(side + 1) ** 2}, not {m}.")
    along = np.minimum(np.arange(side), side - np.arange(side))
    down, across = np.nonzero(along[:, None] + along <= reach)
    list_length(n, m, len(down))
    home = rng.permutation(np.arange(n, dtype=np.int32) % m)
    near = ((home[:, None] // side + down) % side * side + (home[:, None] + across) % side).astype(np.int32)
    utility = common * rng.random(m)[near] + (1 - common) * rng.random(near.shape)
    order = np.argsort(-utility, axis=1)
    # The first offset is (0, 0), so column 0 is the home college.
    lengths = (order == 0).argmax(axis=1) + 1 if endowed else np.full(n, len(down))
    listed = np.arange(len(down)) < lengths[:, None]
    preferences = Lists.strict(offsets(lengths), np.take_along_axis(near, order, axis=1)[listed])
    distance = np.broadcast_to(along[down] + along[across], near.shape)
    by_college = np.lexsort((distance.ravel(), near.ravel()))
    return home, preferences, Lists.strict(offsets(np.bincount(near.ravel(), minlength=m)), by_college // len(down))


def geography(region: Ints, *, rural: bool = False, halves: bool = False) -> ColumnValues:
    """Columns for colleges in regions. Every fifth college is rural, and the first half of the regions is East."""
    columns: dict[str, Iterable[object]] = {"region": [f"r{each + 1}" for each in region.tolist()]}
    if rural:
        columns["rural"] = np.where(np.arange(len(region)) % 5 == 0, "yes", "no").tolist()
    if halves:
        columns["half"] = np.where(2 * region <= region.max(), "East", "West").tolist()
    return columns


def lets(**numbers: object) -> str:
    return "".join(f"let {name} = {value}\n" for name, value in numbers.items())


def list_length(n: int, m: int, length: int | None) -> int:
    length = m if length is None else min(length, m)
    limits.enforce(n * length, limits.CONTRACTS, "contracts")
    return length


def from_choices(
    rng: Generator, choices: Ints, m: int, colleges: ColumnValues, merit: float = 0.0, **rest: Any
) -> Market:
    """A market from a matrix of choices, with random priorities. `rest` goes to `assemble`."""
    preferences = Lists.strict(offsets(np.full(len(choices), choices.shape[1])), choices.ravel())
    return assemble(preferences, sampling.priorities_over_applicants(rng, choices, m, merit), m, colleges, **rest)


def assemble(
    preferences: Lists,
    priorities: Lists | None,
    m: int,
    colleges: ColumnValues,
    students: ColumnValues | None = None,
    rules: str = "",
) -> Market:
    def roster(prefix: str, size: int, columns: ColumnValues, source: str) -> Roster:
        ids = [f"{prefix}{i}" for i in range(1, size + 1)]
        return Roster(ids, {name: Column.of(cells) for name, cells in columns.items()}, source)

    tables = roster("s", len(preferences), students or {}, "students"), roster("c", m, colleges, "colleges")
    return Market(*tables, preferences, priorities, rules=RulesText(rules))


def seats(n: int, m: int, capacity: int | None) -> list[int]:
    return [-(-n // m) if capacity is None else capacity] * m
