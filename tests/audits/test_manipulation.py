"""`audit(mechanism=...)`: the rerun, and the search for a profitable misreport."""

from dataclasses import replace
from importlib import import_module
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

import quotamatch
from quotamatch import Market, deadline
from quotamatch.audits import manipulation
from quotamatch.audits.manipulation import MisreportSearch
from quotamatch.audits.registry import PROPERTIES
from quotamatch.deadline import NEVER
from quotamatch.engines import deferred_acceptance
from quotamatch.errors import MechanismError, UndecidedError
from quotamatch.mechanisms.classic import da
from quotamatch.report.terminal import audit as terminal
from quotamatch.report.terminal.screen import Screen
from tests.internals import evaluated


def small():
    preferences = {"ann": ["a", "b", "c"], "bob": ["a", "b", "c"], "cy": ["b", "a", "c"]}
    return Market.from_dicts(preferences, None, {"a": 1, "b": 1, "c": 1})


def with_a_reserve():
    """By taking a reserved seat at b, ann pushes dee into the seat at c that she would get in the next stage."""
    preferences = {"ann": "cba", "bob": "cab", "cy": "bac", "dee": "bca", "eve": "abc"}
    priorities = {"a": "cy eve bob ann dee", "b": "cy bob dee ann eve", "c": "dee cy bob ann eve"}
    return Market.from_dicts(
        {s: list(row) for s, row in preferences.items()},
        {c: row.split() for c, row in priorities.items()},
        dict.fromkeys("abc", 2),
        {s: {"status": "D" if s in ("ann", "bob") else "F"} for s in preferences},
        rules='reserve 1/3 for students where status == "D"',
    )


def rerun(market, mechanism, **options):
    result = quotamatch.match(market, mechanism=mechanism)
    return quotamatch.audit(market, result, mechanism=mechanism, optima=False, **options).mechanism


def assert_real_gain(market, mechanism, found):
    lie = found.misreport
    student, report = market.students.index(lie.student), [market.colleges.index(c) for c in lie.report]
    lying = replace(market, preferences=market.preferences.replaced(student, np.array(report)))
    assert quotamatch.match(market, mechanism=mechanism).matching[lie.student] == lie.before
    assert quotamatch.match(lying, mechanism=mechanism).matching[lie.student] == lie.after
    first, end = market.preferences.start[student : student + 2]
    true = [*(market.colleges[c] for c in market.preferences.item[first:end]), None]
    assert true.index(lie.after) < true.index(lie.before)
    assert (found.confirmed, found.manipulable) == (True, True)


@pytest.mark.parametrize(
    ("make", "mechanism"),
    [
        (small, "boston"),
        (lambda: quotamatch.generate("mallows", students=200, colleges=10), "boston"),
        (with_a_reserve, "alpha-fair-ms"),
    ],
)
def test_a_misreport_is_found_and_really_pays(make, mechanism):
    assert_real_gain(make(), mechanism, rerun(make(), mechanism))


def test_every_list_is_tried_on_a_small_market():
    found = rerun(small(), "da")
    assert (found.confirmed, found.manipulable, found.misreport) == (True, False, None)
    assert found.reports_tried == 2 * 16


def test_a_sample_that_finds_nothing_proves_nothing(monkeypatch):
    monkeypatch.setattr(manipulation, "SAMPLE", 20)
    found = rerun(quotamatch.generate("mallows", students=60, colleges=8), "da", seed=0)
    assert (found.manipulable, found.reports_tried) == (None, 20)
    assert "seed 0" in found.search


def test_those_who_differ_are_listed_even_with_no_time():
    found = quotamatch.audit(small(), {"ann": "a", "bob": "c", "cy": "b"}, mechanism="da", time_limit=0).mechanism
    assert (found.confirmed, found.manipulable, found.reports_tried) == (False, None, 0)
    assert [(x.student, x.before, x.after) for x in found.differences] == [("bob", "c", "b"), ("cy", "b", "c")]


@pytest.mark.parametrize(("error", "manipulable"), [(MechanismError, False), (UndecidedError, None)])
def test_a_refusal_is_no_gain_and_an_undecided_run_is_no_proof(error, manipulable):
    def mechanism(market):
        raise error("no")

    search = MisreportSearch(evaluated(small(), np.arange(3, dtype=np.int32)), mechanism)
    search.run(NEVER)
    assert (search.is_manipulable, search.tried) == (manipulable, 32)


@pytest.fixture
def run_times(monkeypatch):
    """A clock on which each run of deferred acceptance takes the next of these seconds, and nothing else takes any."""
    clock, seconds = SimpleNamespace(now=0, monotonic=lambda: clock.now), []

    def slowly(*given):
        clock.now += seconds.pop(0)
        return deferred_acceptance.under_quotas(*given)

    monkeypatch.setattr(da, "under_quotas", slowly)
    for module in (deadline, manipulation, import_module("quotamatch.commands.audit")):
        monkeypatch.setattr(module, "time", clock)
    return seconds


def audited(**options):
    return quotamatch.audit(small(), {"ann": "a", "bob": "b", "cy": "c"}, mechanism="da", optima=False, **options)


def test_a_rerun_that_runs_out_of_time_neither_confirms_nor_refutes(run_times, tmp_path, capsys):
    run_times.append(11)
    result = audited(time_limit=10, report=tmp_path / "audit.html")
    found = result.to_dict()["mechanism"]
    assert (found["name"], found["confirmed"], found["differences"]) == ("da", None, [])
    assert (found["manipulable"], found["reports_tried"]) == (None, 0)
    assert result.properties["fair"].holds and not result.interrupted
    assert "It did not finish in time." in (tmp_path / "audit.html").read_text("utf-8")
    terminal.show(Screen(), result)
    assert "da did not finish in time" in capsys.readouterr().out


def test_a_limit_of_zero_does_not_stop_the_rerun(run_times):
    run_times.append(1000)
    assert audited(time_limit=0).mechanism.confirmed


def test_a_misreport_that_runs_out_of_time_is_not_counted(run_times):
    run_times += [1, 1, 1, 100]
    found = audited(time_limit=10).mechanism
    assert (found.confirmed, found.manipulable, found.reports_tried) == (True, None, 2)
    assert "cut short after 2 lists" in found.search and "could not decide" not in found.search


def test_work_that_takes_no_deadline_does_not_hold_up_a_verdict(monkeypatch):
    clock = count()

    def classifying(matching, share):
        share.check()
        for _ in range(1000):
            deadline.checkpoint()

    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=clock.__next__))
    monkeypatch.setitem(PROPERTIES, "fair", replace(PROPERTIES["fair"], refute=classifying))
    fair = quotamatch.audit(small(), {"ann": "a"}, optima=False, time_limit=200).properties["fair"]
    assert (fair.holds, fair.reason) == (None, "The time limit was reached.")
    assert next(clock) < 220
