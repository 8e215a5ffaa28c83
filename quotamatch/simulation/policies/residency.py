"""Medical residency under caps on prefectures, with either caps on specialties or floors for rural programmes."""

from typing import Any

import numpy as np

from quotamatch.market.market import Market
from quotamatch.simulation.policies.drawing import Draw, ids, market_of, part_of
from quotamatch.simulation.policies.logit import Logit, Taste
from quotamatch.simulation.policies.sizes import Size

_PREFECTURES = """\
# Students are residents, and colleges are training programmes.

# A prefecture may fill only part of its seats, and an urban one a smaller part.
rule prefecture: for p in colleges by prefecture: count(p) <= p.prefecture_cap
"""
# Both markets have the same tables. Each names the columns of the other in a `let`, or they would be noticed as unused.
_SPECIALTIES = """
# Nationwide, each specialty may fill only this share of its seats.
let share = 50%
rule specialty: for g in colleges where specialty != "general" by specialty:
    count(g) <= share * sum(c.capacity for c in g)

# For reference only: the table's rural floors bind in the model residency-rural, and not here.
let rural_floors = sum(p.rural_floor for p in colleges where rural by prefecture)

# No resident gains by a false list, and no programme passes one over for somebody it ranks lower.
require strategyproof, fair
"""
_RURAL = """
# The rural programmes of each prefecture must together get some residents.
rule rural: for p in colleges where rural by prefecture: count(p) >= p.rural_floor

# For reference only: the table's specialties are capped in the model residency-specialties, and not here.
let specialist_programmes = colleges where specialty != "general"

# Every rule is met, and no programme passes a resident over for somebody it ranks lower.
require feasible, fair
"""


def with_specialty_caps(draw: Draw, size: Size) -> Market:
    return market_of(_tables(draw, size), _PREFECTURES + _SPECIALTIES)


def with_rural_floors(draw: Draw, size: Size) -> Market:
    return market_of(_tables(draw, size), _PREFECTURES + _RURAL)


def _tables(draw: Draw, size: Size) -> dict[str, Any]:
    """9,000 residents list three to five of 1,400 programmes, mostly at home. Nine of 47 prefectures are urban."""
    lasting, yearly, m = draw.lasting, draw.yearly, size.colleges
    prefectures = min(47, size.groups(47, among=1400))
    urban = max(1, round(9 * prefectures / 47))
    population = np.arange(2, prefectures + 2) ** -0.9
    population /= population.sum()

    # Each prefecture has four programmes, of which the first is rural. The others follow the population.
    assured = 4 * prefectures
    prefecture = np.append(np.arange(assured) // 4, lasting.choice(prefectures, m - assured, p=population))
    specialty = lasting.choice(["pediatrics", "obstetrics", "surgery"], m)
    is_general, is_urban = np.arange(m) < 11 * m // 14, prefecture < urban
    usual = np.where(is_general, lasting.lognormal(2.05, 0.65, m).clip(2), lasting.integers(2, 6, m)).astype(int)
    is_rural = lasting.random(m) < np.where(is_urban, 0.1, 0.4)
    is_rural[:assured:4] = True
    appeal = np.log(usual) + lasting.normal(0, 0.7, m) + 0.5 * is_urban - 0.8 * is_rural

    homes = yearly.choice(prefectures, size.students, p=population)
    draw.apply(
        size, Logit(appeal, prefecture, prefectures, 4.5), (Taste(yearly.integers(3, 6), home) for home in homes)
    )

    seats = size.seats(usual)
    colleges = {
        "capacity": seats,
        "prefecture": ids("p", prefecture),
        "prefecture_cap": part_of(prefecture, seats, np.where(np.arange(prefectures) < urban, 0.78, 0.92)),
        "rural": is_rural,
        "rural_floor": part_of(prefecture, seats * is_rural, 0.28),
        "specialty": np.where(is_general, "general", specialty),
    }
    return draw.tables(colleges)
