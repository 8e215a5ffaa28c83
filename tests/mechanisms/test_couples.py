"""The mechanism `couples`, against trying every matching."""

from collections import Counter
from functools import cache

import numpy as np
import pytest

import quotamatch
from quotamatch import InfeasibleError, MechanismError, UndecidedError
from quotamatch.market.matching import Matching
from quotamatch.mechanisms.classic import fewest_blocking
from quotamatch.mechanisms.registry import MECHANISMS
from quotamatch.solver.optimize.formulation.stable_entries import could_be_stable
from tests.couples import coupled, residency, without_a_stable_matching
from tests.internals import evaluated
from tests.literal import couples as literal
from tests.literal.problem import holders
from tests.mechanisms.test_time_limit import assert_abandoning_leaves_no_trace


@cache
def counted(seed):
    """A market, and each of its matchings with the number of entries that block it."""
    p = coupled(seed)
    return p, [(matching, len(literal.blocking(p, matching))) for matching in literal.allowed_matchings(p)]


def rows(p, matching):
    return np.array([-1 if matching[s] is None else p.colleges.index(matching[s]) for s in p.students], np.int32)


def test_it_gives_the_fewest_blocking_entries_and_is_stable_just_when_none_block():
    seen = Counter()
    for seed in range(250):
        p, matchings = counted(seed)
        fewest = min(count for _, count in matchings)
        result = quotamatch.match(p.market(tie_break=("order", "lottery", "multiple")[seed % 3], seed=seed))
        assert (result.mechanism, result.blocking_entries) == ("couples", fewest), p
        assert (result.matching, fewest) in matchings, p
        assert ("stable" in result.guarantees) == (not fewest)
        assert not fewest or result.details["blocking entries"] == f"{fewest}, proven the fewest"
        seen[bool(fewest), "solver" in result.details["found by"]] += 1
    assert seen[True, False] >= 5 and seen[False, True] and seen[False, False] > 200, seen


def test_pruning_keeps_every_stable_matching():
    for seed in range(250):
        p, matchings = counted(seed)
        market = p.market()
        alive = could_be_stable(entries := market.applicants.entries, market.capacity)
        stable = (Matching(market.contracts, rows(p, each)) for each, count in matchings if not count)
        assert all(alive[entries.taken_by(each)].all() for each in stable), p


def test_the_solver_finds_the_fewest_from_the_worst_start():
    for seed in range(30):
        p, matchings = counted(seed)
        search = fewest_blocking.FewestBlocking(evaluated(p.market(), rows(p, max(matchings, key=lambda x: x[1])[0])))
        search.improve_wholly()
        assert len(search.best.blocking) == search.least == min(count for _, count in matchings), p


def test_two_conflicts_are_proven_to_need_two_entries():
    market = without_a_stable_matching(
        preferences={"sam": ["north", "south"], "tom": ["east", "west"]},
        priorities={"north": ["ann", "sam"], "south": ["sam", "bob"], "east": ["cy", "tom"], "west": ["tom", "dee"]},
        colleges=dict.fromkeys(["north", "south", "east", "west"], 1),
        couples={("ann", "bob"): [("north", "south")], ("cy", "dee"): [("east", "west")]},
    )
    assert quotamatch.match(market).details["blocking entries"] == "2, proven the fewest"


def test_on_a_larger_market_neighbourhoods_improve_and_claim_no_proof(monkeypatch):
    p = residency(6)
    monkeypatch.setattr(fewest_blocking, "_MOST_FOR_FEWEST", 0)
    monkeypatch.setattr(fewest_blocking, "_PASSES", ())
    before = quotamatch.match(p.market()).blocking_entries
    monkeypatch.setattr(fewest_blocking, "_PASSES", ((30, 10),))
    result = quotamatch.match(p.market())
    assert 1 < len(literal.blocking(p, result.matching)) == result.blocking_entries < before
    assert result.feasible and literal.is_rational(p, result.matching)
    assert "not proven" in result.details["blocking entries"]


@pytest.mark.parametrize("how", [{"require": "stable"}, {"require": "stable", "mechanism": "couples"}, {}])
def test_stable_is_never_required_in_vain(how, monkeypatch):
    rules = "" if how else "require stable"
    with pytest.raises(InfeasibleError, match="No stable matching exists"):
        quotamatch.match(without_a_stable_matching(rules=rules), **how)
    assert (
        "stable"
        in quotamatch.match(
            without_a_stable_matching(rules=rules, preferences={}, students=None, priorities=None), **how
        ).guarantees
    )
    monkeypatch.setattr(fewest_blocking, "could_be_stable", lambda entries, _: np.ones(len(entries), bool))
    monkeypatch.setattr(fewest_blocking, "_MOST_FOR_STABLE", 0)
    monkeypatch.setattr(fewest_blocking, "_MOST_FOR_FEWEST", 0)
    with pytest.raises(UndecidedError, match="none is ruled out"):
        quotamatch.match(without_a_stable_matching(rules=rules), **how)


def test_no_other_mechanism_takes_couples():
    checked = quotamatch.check(without_a_stable_matching())
    assert (checked.mechanisms, checked.auto, checked.couples) == (["couples"], "couples", 1)
    assert set(checked.refusals) == set(MECHANISMS) - {"couples"}
    assert all("cannot honour couples" in why for why in checked.refusals.values())


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"rules": "rule total: count(colleges) <= 1"},
            "cannot honour the shared caps .total.. `optimize` takes couples",
        ),
        ({"rules": "everyone placed", "colleges": {"north": 2, "south": 2}}, "`optimize` takes couples"),
        ({"tie_break": "none"}, "`tie_break='none'`"),
        ({"rules": "require strategyproof"}, "not strategyproof"),
        ({"couples": None, "priorities": None}, "needs couples, which this market lacks"),
    ],
)
def test_what_it_cannot_honour_is_refused_by_name(changes, cause):
    with pytest.raises(MechanismError, match=cause):
        quotamatch.match(without_a_stable_matching(**changes), mechanism="auto" if "rules" in changes else "couples")


def test_it_can_be_abandoned_and_run_again(monkeypatch):
    p = next(p for p, matchings in map(counted, range(250)) if all(count for _, count in matchings))
    assert_abandoning_leaves_no_trace(p, "couples", monkeypatch)


def blocks_with_seats_held(p, matching):
    """Drummond, Perrault and Bacchus: each college would accept who comes, beside all whom it has."""

    def accepts(c, coming):
        there = {*holders(matching, c), *coming}
        return all(sum(not p.outranks(c, s, x) for x in there - {s}) < p.seats[c] for s in coming)

    return any(
        all(accepts(c, [s for s in moved if moved[s] == c]) for c in {*moved.values()} - {None})
        for moved in (dict(zip(*each, strict=True)) for each in literal.blocking(p, matching))
    )


def test_the_refusal_tells_whether_one_is_stable_where_a_partners_seat_counts_as_held():
    seen = Counter()
    for p, matchings in (each for each in map(counted, range(250)) if all(count for _, count in each[1])):
        exists = not all(blocks_with_seats_held(p, matching) for matching, _ in matchings)
        with pytest.raises(InfeasibleError, match=r"\), one exists" if exists else "none exists either"):
            quotamatch.match(p.market(), require="stable")
        seen[exists] += 1
    assert seen[True] and seen[False], seen
