"""Each mechanism gives the matching that it gave in 1.1, and `auto` chooses what it chose, unless that was wrong."""

from pathlib import Path

import pytest

from quotamatch.constraints.language.compiler import policy_of
from quotamatch.constraints.policy import INCENTIVES
from quotamatch.market.arrays import NOBODY
from quotamatch.mechanisms.registry import MECHANISMS
from quotamatch.problem import Problem
from quotamatch.solver.oracles.barred import barred
from tests.pins.pin import answers, machine, market_of, read, solvers

FOLDER = Path(__file__).parents[1] / "stored" / "pins"
RELEASED = {pin["name"]: pin for pin in read(FOLDER / "1.1.jsonl.gz")}
# The same markets and calls, pinned again where an answer of 1.1 was wrong.
CORRECTED = {pin["name"]: pin for pin in read(FOLDER / "1.1-corrected.jsonl.gz")}
PINS = list((RELEASED | CORRECTED).values())
NEEDING_A_SOLVER = [pin for pin in PINS if pin["programs"] and not pin["name"].startswith("auto/")]


def assert_kept(pin, played_back):
    with solvers(played_back) as solved:
        given = answers(pin["market"], pin["calls"])
    for call, was, now in zip(pin["calls"], pin["answers"], given, strict=True):
        if "error" in was:  # What was refused may now run.
            assert now.get("error", was["error"]) == was["error"], call
        else:
            assert now == was, call
    assert pin["programs"].keys() <= solved.keys(), "A program has changed, if only in the order of its rows."


@pytest.mark.parametrize("pin", PINS, ids=lambda pin: pin["name"])
def test_given_the_solvers_answers_it_is_the_same_on_any_machine(pin):
    assert_kept(pin, pin["programs"])


@pytest.mark.parametrize("pin", NEEDING_A_SOLVER, ids=lambda pin: pin["name"])
def test_with_the_real_solver_it_is_the_same_on_the_same_kind_of_machine(pin):
    if pin["machine"] != machine():
        pytest.skip(f"The solver's choices were those of {pin['machine']}.")
    assert_kept(pin, None)


def test_the_pins_reach_every_mechanism():
    assert {each.get("mechanism") for pin in PINS for each in pin["answers"]} >= set(MECHANISMS)


def fault(market, call, was, now):
    """The known fault of 1.1 that a changed answer mends, or None."""
    policy, is_automatic = Problem(market).counted, "mechanism" not in call
    if is_automatic and was["mechanism"] == "acda" and (market.endowment == NOBODY).any():
        return "caps that leave no seat for those with no endowment"
    is_steered = is_automatic and call.get("require") and not policy.presolved.is_monotone
    if is_steered and now == was | {"guarantees": [x for x in was["guarantees"] if x not in INCENTIVES]}:
        return "strategyproof, where a list can change the mechanism"
    if now | {"colleges": was["colleges"]} != was:
        return None
    if was["mechanism"] in ("cutoff", "repair") and barred(policy, policy.cells.of_contracts(market.contracts)).any():
        return "a barred student holds up a queue"
    if call.get("compete_by") == "master-list" and market.priorities is None and market.endowment is not None:
        return "endowments shift the master list"
    return None


@pytest.mark.parametrize("name", CORRECTED)
def test_each_corrected_answer_had_a_known_fault(name):
    old, new = RELEASED[name], CORRECTED[name]
    assert (old["market"], old["calls"]) == (new["market"], new["calls"])
    market = market_of(old["market"])
    for call, was, now in zip(old["calls"], old["answers"], new["answers"], strict=True):
        assert now == was or "error" in was or fault(market, call, was, now), call
    assert old["programs"].keys() <= new["programs"].keys() or policy_of(market).cells.is_split
