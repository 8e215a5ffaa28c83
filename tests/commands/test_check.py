"""`check` keeps its time limit, uses it, and says what it left undecided."""

import time

import pytest

import quotamatch
from quotamatch.commands import check as command
from quotamatch.deadline import checkpoint
from quotamatch.report.terminal.check import show
from quotamatch.report.terminal.screen import Screen
from quotamatch.results.check import OUT_OF_TIME
from quotamatch.solver.convexity.stage_size import StageSizer
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.oracles.heredity import is_hereditary
from tests import random_rules

CROSSING = "count({a, b}) <= 2\ncount({b, c}) <= 2"
OPEN = "for c in colleges: count(c) == 0 or count(c) >= 3\ncount({a, b}) >= 4"


def market(rules, listed="abc"):
    return quotamatch.Market.from_dicts({f"s{s}": list(listed) for s in range(8)}, None, list("abc"), rules=rules)


def slow_stage_sizes(monkeypatch, seconds):
    exact = StageSizer.exact

    def slowly(*arguments):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            checkpoint()
            time.sleep(0.002)
        return exact(*arguments)

    monkeypatch.setattr(StageSizer, "exact", slowly)


def test_a_class_that_takes_too_long_is_not_decided(monkeypatch, capsys):
    in_full = quotamatch.check(market(CROSSING))
    slow_stage_sizes(monkeypatch, 20)
    began = time.monotonic()
    result = quotamatch.check(market(CROSSING), time_limit=0.3)
    assert 0.3 <= time.monotonic() - began < 2
    assert (result.feasible, result.hereditary, result.m_natural_convex, result.auto) == (True, True, None, None)
    assert result.auto_reason == result.refusals["gda"] == OUT_OF_TIME
    assert "ms-gda" in result.mechanisms and result.refusals["da"] == in_full.refusals["da"]
    assert result.notices[-1].startswith("Not decided within the time limit: the class of the rules;")
    assert not in_full.notices and result.to_dict().keys() == in_full.to_dict().keys()
    show(Screen(), result)
    lines = {line.split("  ")[0]: line for line in capsys.readouterr().out.splitlines()}
    assert " gda," in lines["Not decided"] and " gda," not in lines["Refused"] and "none" not in lines["Auto"]


def test_a_question_that_outlasts_its_share_gets_the_time_that_is_left(monkeypatch):
    slow_stage_sizes(monkeypatch, 0.5)
    result = quotamatch.check(market(CROSSING), time_limit=1.5)
    assert (result.m_natural_convex, result.auto, result.notices) == (False, "ms-gda", [])


@pytest.mark.parametrize(("more", "hereditary"), [("", False), ("count(colleges) <= 2", True)])
def test_a_gap_in_one_count_settles_heredity_only_if_it_can_be_reached(monkeypatch, more, hereditary):
    policy = random_rules.policy(40, 30, f"for c in colleges: count(c) == 0 or count(c) >= 3\n{more}")
    if not hereditary:
        monkeypatch.delattr(cpsat, "solve")
    assert is_hereditary(policy) is hereditary


def test_with_no_time_plain_rules_are_still_classified():
    result = quotamatch.check(market("count({a, b}) <= 2"), time_limit=0)
    assert (result.feasible, result.rule_class, result.auto, result.notices) == (True, "nested caps", "gda", [])


@pytest.mark.parametrize(("listed", "feasible"), [("abc", True), ("c", False)])
def test_a_matching_is_sought_although_the_counts_are_not_decided(monkeypatch, listed, feasible):
    monkeypatch.setattr(command, "counts_exist", lambda policy, deadline: None)
    result = quotamatch.check(market(f"{OPEN}\nrule idle: count(a) <= 8", listed))
    assert (result.feasible, result.cause) == (feasible, None)
    assert [part.rule for part in result.never_binding] == ["idle"] * feasible


@pytest.mark.parametrize(("listed", "search"), [("abc", "optimum"), ("", "counts_exist")])
def test_feasibility_may_take_all_the_time(monkeypatch, listed, search):
    given, real = [], getattr(command, search)

    def noting(*arguments, **options):
        given.append(options["seconds"] if options else arguments[1].left)
        return real(*arguments, **options)

    monkeypatch.setattr(command, search, noting)
    assert quotamatch.check(market(OPEN, listed), time_limit=100).feasible
    assert given[0] > 90
