"""The markets of the papers' experiments. At other sizes the quotas keep their proportion to the students."""

import numpy as np
from numpy.random import Generator

from quotamatch.market.market import Market
from quotamatch.simulation import markets, sampling
from quotamatch.simulation.markets import CROSSING, FLEXIBLE, REGIONAL, lets


def kimura_1(rng: Generator, n: int, m: int, *, phi: float) -> Market:
    """Regions of one rural college and four others. The paper gives the colleges no capacities."""
    regions = -(-m // 5)
    rules = lets(per_region=-(-n // regions), urban=4 * n // 5) + REGIONAL + CROSSING
    return _mallows(rng, n, m, phi, markets.geography(np.arange(m) // 5, rural=True), rules)


def kimura_2(rng: Generator, n: int, m: int, *, phi: float, capacity: int | None) -> Market:
    """Regions of ten colleges, in two halves of which one may take more. By default there are two seats a student."""
    regions = max(2, -(-m // 10))
    colleges = {
        "capacity": markets.seats(2 * n, m, capacity),
        **markets.geography(np.arange(m) * regions // m, halves=True),
    }
    base = 9 * n // 20
    rules = lets(per_region=-(-6 * n // (5 * regions)), base=base, extra=n - 2 * base) + REGIONAL + FLEXIBLE
    return _mallows(rng, n, m, phi, colleges, rules)


def yahiro(rng: Generator, n: int, m: int, *, phi: float) -> Market:
    rules = lets(alpha=0.5) + "rule balance: ratio(count(c) for c in colleges) >= alpha\neveryone placed\n"
    return _mallows(rng, n, m, phi, {}, rules)


def hamada(rng: Generator, n: int, m: int, *, common: float, reach: int) -> Market:
    home, preferences, priorities = markets.on_torus(rng, n, m, common, reach, endowed=True)
    rules = lets(fewest=n // m // 4, largest=3 * -(-n // m))
    rules += "rule quota: for c in colleges: fewest <= count(c) <= largest\n"
    students = {"endowment": [f"c{each + 1}" for each in home.tolist()]}
    return markets.assemble(preferences, priorities, m, {}, students, rules)


def alcalde(rng: Generator, n: int, m: int) -> Market:
    """Everybody has the same preferences, c1 first. 16.1% of the students have status D."""
    choices = np.tile(np.arange(markets.list_length(n, m, None), dtype=np.int32), (n, 1))
    status = np.where(rng.permutation(n) < -(-161 * n // 1000), "D", "F").tolist()
    rules = lets(alpha=0.161) + 'reserve alpha for students where status == "D"\n'
    colleges = {"capacity": markets.seats(n, m, None)}
    return markets.from_choices(rng, choices, m, colleges, students={"status": status}, rules=rules)


def _mallows(rng: Generator, n: int, m: int, phi: float, colleges: markets.ColumnValues, rules: str) -> Market:
    choices = sampling.mallows(rng, n, m, markets.list_length(n, m, None), phi)
    return markets.from_choices(rng, choices, m, colleges, rules=rules)
