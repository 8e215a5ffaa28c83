"""The students' windows, against all the fair matchings there are."""

import pytest
from hypothesis import given

import quotamatch
from quotamatch.deadline import NEVER
from quotamatch.market.arrays import NOBODY
from quotamatch.problem import Problem
from quotamatch.solver.optimize.formulation.arcs import arcs_of
from quotamatch.solver.optimize.windows import within_windows
from tests.literal import optima
from tests.markets import FAMILIES, examples, markets


def windows(market):
    arcs = arcs_of(problem := Problem(market))
    kept = within_windows(problem, arcs, NEVER)
    pairs = zip(arcs.student[kept].tolist(), arcs.college[kept].tolist(), strict=True)
    return {(market.students[s], None if c == NOBODY else market.colleges[c]) for s, c in pairs}


@pytest.mark.parametrize("require", ["fair", "stable"])
@examples(4 * len(FAMILIES))
@given(p=markets(students=(3, 5), colleges=(2, 3)))
def test_for_each_fair_matching_one_within_the_windows_is_as_good_for_everyone(require, p):
    kept, fair = windows(p.market()), optima.candidates(p, [require])
    inside = [each for each in fair if kept.issuperset(each.items())]
    for matching in fair:
        assert any(not any(p.prefers(s, matching[s], other[s]) for s in p.students) for other in inside), matching


@examples(20)
@given(markets("capacities", students=(4, 8), ties=False))
def test_without_ties_or_rules_the_best_of_each_window_is_deferred_acceptance(p):
    kept, best = windows(p.market()), p.match("da")["matching"]
    assert kept.issuperset(best.items())
    assert not any(p.prefers(s, c, best[s]) for s, c in kept)


def test_where_theory_gives_the_optimum_no_solver_is_asked():
    market = quotamatch.generate("kimura-1", students=200, rules="for c in colleges: count(c) <= 3")
    result = quotamatch.optimize(market, require="fair")
    assert (result.status, result.matching) == ("optimal", quotamatch.match(market).matching)
    assert result.value < quotamatch.optimize(market).value
    assert "CP-SAT" not in result.method
