"""Each step of the frontier search on its own, since on small markets the first steps would hide the later ones."""

import numpy as np
import pytest
from hypothesis import given

import quotamatch
from quotamatch.audits.pareto import frontier
from quotamatch.audits.pareto.efficiency import under_the_rules
from quotamatch.audits.pareto.envy_pairs import envy_pairs
from quotamatch.audits.pareto.laminar_relaxations import cases, relaxations
from quotamatch.audits.pareto.variable_fixing import VariableFixing
from quotamatch.deadline import NEVER
from tests.internals import evaluated
from tests.literal.properties import allowed_matchings, dominating_and_as_fair, generalized_envy
from tests.markets import CAPS, NESTED_FLOORS, dice, examples, markets

SMALL = markets(students=(3, 5), colleges=(2, 3)).filter(allowed_matchings)


def rows(p, matching):
    return np.array([-1 if matching[s] is None else p.colleges.index(matching[s]) for s in p.students], np.int32)


def fixing_of(market, colleges):
    matching = evaluated(market, colleges)
    return VariableFixing(under_the_rules(matching), envy_pairs(matching, NEVER))


def by_the_solver_alone(fixing):
    improvements = fixing.improvements
    live = np.ones(len(improvements.arcs), bool)
    chosen = frontier.solve_with_cuts(fixing, improvements.rules, live, NEVER)
    return None if chosen is None else improvements.taking(chosen).colleges


@examples(80)
@given(SMALL, dice())
def test_the_stored_pairs_are_those_of_the_definition(p, rng):
    matching = rng.choice(allowed_matchings(p))
    pairs = fixing_of(p.market(), rows(p, matching)).present
    stored = {
        (p.students[s], t) for i, t in enumerate(p.students) for s in np.flatnonzero(pairs.has(np.arange(p.n), i))
    }
    assert stored == {(each["student"], each["other"]) for each in generalized_envy(p, matching)}


@examples(120)
@given(SMALL, dice())
def test_variable_fixing_spares_every_matching_that_refutes_the_frontier(p, rng):
    matching = rng.choice(allowed_matchings(p))
    fixing = fixing_of(p.market(), rows(p, matching))
    arcs, evaluated = fixing.improvements.arcs, fixing.improvements.matching
    spared = [
        frontier.survivors(
            fixing, [family for family, _ in relaxations(rules)], frontier.matroids_of(evaluated, rules), NEVER
        )
        for rules in cases(fixing.improvements.rules)
    ]
    for each in dominating_and_as_fair(p, matching):
        taken = arcs.college == rows(p, each["matching"])[arcs.student]
        assert any(live[taken].all() for live in spared), (matching, each)


@examples(80)
@given(SMALL, dice())
def test_the_solver_with_lazy_cuts_equals_brute_force(p, rng):
    allowed = allowed_matchings(p)
    matching = min(rng.choices(allowed, k=5), key=lambda each: len(list(generalized_envy(p, each))))
    found = by_the_solver_alone(fixing_of(p.market(), rows(p, matching)))
    better = [rows(p, each["matching"]).tolist() for each in dominating_and_as_fair(p, matching)]
    assert found.tolist() in better if better else found is None


@examples(25)
@given(markets(*CAPS, *NESTED_FLOORS, students=(10, 16), colleges=(4, 4), complete=True))
def test_the_whole_search_equals_the_solver_alone_beyond_brute_force(p):
    result = quotamatch.match(p.market(), mechanism="ms-gda", stage_size="slack")
    verdict = quotamatch.audit(result._market, result, optima=False).properties["pareto-frontier"]
    assert verdict.holds is (by_the_solver_alone(fixing_of(result._market, result._held.colleges)) is None)


@pytest.mark.parametrize("model", ["kimura-1", "kimura-2"])
def test_kimuras_markets_are_decided_without_the_solver(model, monkeypatch):
    market = quotamatch.generate(model, students=100, colleges=20)
    result = quotamatch.match(market, mechanism="ms-gda")
    monkeypatch.delattr(frontier, "solve_with_cuts")
    properties = quotamatch.audit(market, result, optima=False).properties
    assert (properties["pareto-efficient"].holds, properties["pareto-frontier"].holds) == (False, True)
