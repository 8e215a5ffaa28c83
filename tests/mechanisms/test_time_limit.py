"""An enforced deadline stops any mechanism, and changes no matching. The clocks here count steps, not seconds."""

from itertools import count
from types import SimpleNamespace

import pytest

import quotamatch
from quotamatch import deadline
from quotamatch.deadline import Deadline, Stop
from quotamatch.mechanisms import running
from quotamatch.problem import Problem
from quotamatch.solver.oracles import tabulated
from tests.markets import HOME, sample


def within(steps, market, name, monkeypatch):
    """The matching, or None if it was abandoned, on a clock that moves each time that it is read."""
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=count().__next__))
    try:
        with Deadline(steps).enforced():
            return running.run(Problem(market), name).matching.colleges.tolist()
    except Stop:
        return None


def assert_abandoning_leaves_no_trace(p, name, monkeypatch):
    """Each run on the one market gets further than the last, among whatever those before it have cached."""
    usual, market, steps = running.run(Problem(p.market()), name).matching.colleges.tolist(), p.market(), 1
    while (found := within(steps, market, name, monkeypatch)) is None:
        steps += 1 + steps // 4
    assert steps > 1
    assert found == usual == running.run(Problem(market), name).matching.colleges.tolist()


@pytest.mark.parametrize("name", HOME)
def test_every_mechanism_can_be_abandoned_and_run_again(name, monkeypatch):
    assert_abandoning_leaves_no_trace(sample(0, HOME[name], students=(5, 6), complete=True), name, monkeypatch)


@pytest.mark.parametrize("name", ["auto", "ada", "nested-gda", "repair"])
@pytest.mark.parametrize("family", ["open-or-closed", "balance"])
def test_so_can_one_that_asks_the_solver(name, family, monkeypatch):
    monkeypatch.setattr(tabulated, "TABULATED", 0)
    assert_abandoning_leaves_no_trace(sample(1, [family], students=(5, 6), complete=True), name, monkeypatch)


@pytest.mark.parametrize(("name", "endowed"), [("sd", False), ("sd", True), ("ada", False), ("ms-gda", False)])
def test_a_slow_oracle_is_not_asked_on_and_on_after_the_deadline(name, endowed, monkeypatch):
    """Each question takes a second, and a whole run has hundreds."""
    asked, allows = [], tabulated.TabulatedOracle.allows
    monkeypatch.setattr(tabulated.TabulatedOracle, "allows", lambda *given: asked.append(1) or allows(*given))
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=asked.__len__))
    market = quotamatch.Market.from_dicts(
        {f"s{s}": ["a", "b"] for s in range(200)},
        colleges={"a": 150, "b": 150},
        students={f"s{s}": {"endowment": None if s else "b"} for s in range(200)} if endowed else None,
        rules="for c in colleges: count(c) == 0 or count(c) >= 3",
    )
    with pytest.raises(Stop), Deadline(50).enforced():
        running.run(Problem(market), name, stage_size=1)
    assert 50 <= len(asked) <= 55


def test_nor_is_a_python_oracle(monkeypatch):
    asked = []
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=asked.__len__))
    market = quotamatch.generate("mallows", students=60, colleges=4)
    with pytest.raises(Stop), Deadline(50).enforced():
        running.run(Problem(market), oracle=lambda counts: not asked.append(1))
    assert len(asked) == 50
