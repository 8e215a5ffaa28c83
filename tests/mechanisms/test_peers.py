"""`da` and `da-colleges` against two other packages, on markets too large for brute force."""

import pytest
from hypothesis import given

import quotamatch
from tests.markets import dice, examples

SIDES = {"da": "resident", "da-colleges": "hospital"}


def mutual_lists(rng):
    """Strict lists with no one-sided entry and no empty list, which the other packages turn away."""
    n, m = rng.randint(5, 60), rng.randint(2, 10)
    preferences = {s: rng.sample(range(1, m + 1), rng.randint(max(1, m // 2), m)) for s in range(1, n + 1)}
    applicants = {c: [s for s in preferences if c in preferences[s]] for c in range(1, m + 1)}
    priorities = {c: rng.sample(each, len(each)) for c, each in applicants.items() if each}
    return preferences, priorities, {c: max(1, n // m + rng.randint(-1, 1)) for c in priorities}


def placements(name, preferences, priorities, capacities):
    market = quotamatch.Market.from_dicts(preferences, priorities, capacities)
    return {s: c for s, c in quotamatch.match(market, mechanism=name).to_dict()["matching"].items() if c is not None}


@pytest.mark.parametrize("name", SIDES)
@examples(30)
@given(rng=dice())
def test_the_matching_package_agrees(name, rng):
    games, lists = pytest.importorskip("matching.games"), mutual_lists(rng)
    theirs = games.HospitalResident.create_from_dictionaries(*lists).solve(optimal=SIDES[name])
    assert placements(name, *lists) == {str(s.name): str(c.name) for c, held in theirs.items() for s in held}


@pytest.mark.parametrize("name", SIDES)
@examples(30)
@given(rng=dice())
def test_algmatch_agrees(name, rng):
    algmatch = pytest.importorskip("algmatch")
    preferences, priorities, capacities = lists = mutual_lists(rng)
    hospitals = {c: {"capacity": capacities[c], "preferences": priorities[c]} for c in priorities}
    problem = algmatch.HospitalResidentsProblem(
        dictionary={"residents": preferences, "hospitals": hospitals}, optimised_side=SIDES[name] + "s"
    )
    theirs = problem.get_stable_matching()["resident_sided"]
    assert placements(name, *lists) == {s.removeprefix("r"): c.removeprefix("h") for s, c in theirs.items() if c}
