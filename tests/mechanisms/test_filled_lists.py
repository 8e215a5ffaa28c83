"""Under `fill_empty_lists`, those who did not answer take no seat from a student who asked for it."""

from dataclasses import replace
from itertools import chain
from random import Random

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import quotamatch
from quotamatch import InfeasibleError, Market, MechanismError
from quotamatch.features import Feature
from quotamatch.mechanisms.registry import MECHANISMS
from tests.literal.properties import allowed_matchings
from tests.markets import CAPS, HARD_RULES, HOME, examples, sample

REFUSING = [name for name, each in MECHANISMS.items() if Feature.FILLED_LISTS not in each.supports.features]
# Every student of the two TTCRs has an endowment, so no list is filled.
FILLING = [name for name in HOME if name not in (*REFUSING, "ttcr", "ttcr-ss")]
# Under these the others fare exactly as if the lists had stayed empty, even with lower bounds.
WHATEVER_THE_RULES = ("sd", "ada", "gda", "ms-gda", "nested-gda")


def with_silence(seed, families):
    """A market in which some students have neither a list nor an endowment, and those students."""
    p, rng = sample(seed, families, students=(4, 6)), Random(seed)
    chosen = rng.sample(p.students, rng.randint(1, 3))
    p = replace(p, preferences=p.preferences | {s: [] for s in chosen})
    p = replace(p, endowment={s: c for s, c in p.endowment.items() if s not in chosen})
    return p, [s for s in p.students if not p.preferences[s] and s not in p.endowment]


def ranks(p, student):
    return {college: rank for rank, tie in enumerate(p.preferences[student]) for college in tie}


def displaced(p, silent, matching):
    """Pairs of a student who answered and one who did not, where the first prefers the second's seat, and the rules
    allow her to have it, with the second left without.
    """
    accepted = {c: p.students if p.priorities is None else [*chain(*p.priorities[c])] for c in p.colleges}
    for other, college in ((s, matching[s]) for s in silent if matching[s] is not None):
        for student in (s for s in p.students if s not in silent and s in accepted[college]):
            rank = ranks(p, student)
            rank.setdefault(p.endowment.get(student), len(p.preferences[student]) if student in p.endowment else p.m)
            if rank.get(college, p.m) < rank.get(matching[student], p.m):
                after = matching | {student: college, other: None}
                if p.vectors.allowed(p.vectors.of([(s, c) for s, c in after.items() if c])):
                    yield student, other


@pytest.mark.parametrize("name", FILLING)
@examples(12)
@given(seed=st.integers(0, 2**32))
def test_no_seat_is_taken_from_one_who_asked_and_the_guarantees_hold(name, seed):
    p, silent = with_silence(seed, HOME[name])
    market = p.market(fill_empty_lists=True)
    try:
        result = quotamatch.match(market, mechanism=name)
    except MechanismError:
        assume(False)
    if not p.reserved:
        assert list(displaced(p, silent, result.matching)) == []
    assert sum(result.rank_histogram.values()) == sum(p.lists(s, c) for s, c in result.matching.items())
    promised = [each for each in result.guarantees if not each.endswith("strategyproof")]
    audited = quotamatch.audit(market, result, require=promised, optima=False)
    assert [each for each in promised if not audited.properties[each].holds] == []
    if name in WHATEVER_THE_RULES or (name != "msda" and all(rule.is_cap for rule in p.vectors.rules)):
        without = p.match(name)["matching"]
        assert {s: c for s, c in result.matching.items() if s not in silent} == {
            s: c for s, c in without.items() if s not in silent
        }


@pytest.mark.parametrize("name", [name for name in FILLING if "strategyproof" in MECHANISMS[name].guarantees])
@examples(6)
@given(seed=st.integers(0, 2**32))
def test_where_it_is_strategyproof_nobody_gains_by_not_answering(name, seed):
    p, _ = with_silence(seed, HOME[name])
    try:
        honest = p.match(name, fill_empty_lists=True)
        for student in p.students if "strategyproof" in honest["guarantees"] else ():
            rank = ranks(p, student)
            silent = p.reporting({student: []}).match(name, fill_empty_lists=True)["matching"][student]
            assert rank.get(silent, p.m) >= rank.get(honest["matching"][student], p.m)
    except MechanismError:
        assume(False)


@pytest.mark.parametrize("name", REFUSING)
def test_a_mechanism_that_could_prefer_them_refuses(name):
    p = sample(0, HOME[name], complete=True)
    with pytest.raises(MechanismError, match="cannot honour `fill_empty_lists=True`"):
        p.match(name, fill_empty_lists=True)


@examples(20)
@given(seed=st.integers(0, 2**32), name=st.sampled_from(["auto", "cutoff", "sd"]))
def test_they_come_last_too_where_all_lists_are_completed(seed, name):
    p, silent = with_silence(seed, CAPS)
    market = replace(p, weights=None).market(fill_empty_lists=True, complete_lists=True)
    result = quotamatch.match(market, mechanism=name)
    assert list(displaced(p, silent, result.matching)) == []
    assert name != "cutoff" or result.students_with_envy == 0


@examples(25)
@given(seed=st.integers(0, 2**32), objective=st.sampled_from(["borda", "placed"]))
def test_the_optimum_is_that_of_those_who_answered_and_then_places_most_others(seed, objective):
    p, silent = with_silence(seed, [family for family in HARD_RULES if family in CAPS or "minimum" in family])
    p = replace(p, priorities=None, weights=None)

    def value(matching):
        answered = [
            p.m - sum(map(len, p.preferences[s][: ranks(p, s)[c]]))
            for s, c in matching.items()
            if c and s not in silent
        ]
        return len(answered) * (objective == "placed"), sum(answered), sum(matching[s] is not None for s in silent)

    every = allowed_matchings(replace(p, preferences=p.preferences | {s: [p.colleges] for s in silent}))
    result = quotamatch.optimize(p.market(fill_empty_lists=True), objective=objective)
    assert result.status == ("optimal" if every else "infeasible")
    if every:
        assert value(result.matching) == (best := max(map(value, every)))
        assert result.value == best[objective == "borda"]


def test_serial_dictatorship_from_endowments_refuses_too():
    with pytest.raises(MechanismError, match="endowments together with `fill_empty_lists=True`"):
        sample(0, ["endowments"]).match("sd", fill_empty_lists=True)


def test_they_come_last_whatever_the_colleges_and_the_scores_say():
    colleges = {"a": {"capacity": 1, "region": "r"}, "b": {"capacity": 1, "region": "r"}}
    market = Market.from_dicts(
        {"quiet": [], "x": ["b"], "y": ["b"]},
        {"a": ["quiet"], "b": ["quiet", "y", "x"]},
        colleges,
        rules="count(colleges) <= 1",
        fill_empty_lists=True,
    )
    assert quotamatch.match(market).matching == {"quiet": None, "x": None, "y": "b"}


def test_one_whom_no_college_lists_is_added_to_their_lists_with_a_notice():
    lists = {"unseen": [], "seen": [], "x": ["a"]}, {"a": ["x"], "b": ["x"], "c": ["seen"]}, {"a": 2, "b": 0, "c": 0}
    result = quotamatch.match(Market.from_dicts(*lists), fill_empty_lists=True)
    assert result.matching == {"unseen": "a", "seen": None, "x": "a"}
    assert "1 of them are on no college's list" in " ".join(result.notices)


def test_they_claim_no_reserved_seat():
    students = {"quiet": {"poor": "yes"}, "x": {"poor": "no"}}
    rules = "for c in colleges: guarantee 1 to students where poor"
    market = Market.from_dicts({"quiet": [], "x": ["a"]}, None, {"a": 1}, students, rules=rules)
    assert quotamatch.match(market, fill_empty_lists=True).matching == {"quiet": None, "x": "a"}


def test_they_make_up_a_minimum_that_nobody_asked_for():
    colleges = {"a": {"capacity": 2}, "b": {"capacity": 2, "minimum": 1}}
    market = Market.from_dicts({"quiet": [], "x": ["a"], "y": ["a"]}, None, colleges)
    assert not quotamatch.match(market).feasible
    assert quotamatch.match(market, fill_empty_lists=True).matching == {"quiet": "b", "x": "a", "y": "a"}


@pytest.mark.parametrize("family", ["open-or-closed", "minimums", "regional-minimums", "group-floors", "mixed"])
@examples(25)
@given(seed=st.integers(0, 2**32))
def test_under_lower_bounds_cutoff_leaves_nobody_who_answered_worse_off(family, seed):
    p, silent = with_silence(seed, [family])
    try:
        without = p.match("cutoff")["matching"]
    except InfeasibleError:
        return
    result = quotamatch.match(p.market(fill_empty_lists=True), mechanism="cutoff")
    assert result.feasible and result.students_with_envy == 0
    for student in set(p.students) - set(silent):
        rank = ranks(p, student)
        assert rank.get(result.matching[student], p.m) <= rank.get(without[student], p.m)


@pytest.mark.parametrize("seed", range(3))
def test_so_too_where_the_search_for_teams_is_long(seed):
    market = quotamatch.generate("projects", students=75, colleges=30, seed=seed)
    for student in range(3):
        market = replace(market, preferences=market.preferences.replaced(student, np.zeros(0, np.int32)))
    without, filled = (quotamatch.match(market, fill_empty_lists=each).to_polars() for each in (False, True))
    assert (filled["rank"].fill_null(99) <= without["rank"].fill_null(99)).all()
    assert filled["college"][:3].count() > 0
