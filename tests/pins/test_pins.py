"""Each mechanism gives the matching that it gave in 1.1, and `auto` chooses what it chose."""

from pathlib import Path

import pytest

from quotamatch.mechanisms.registry import MECHANISMS
from tests.pins.pin import answers, machine, read, solvers

PINS = read(Path(__file__).parents[1] / "stored" / "pins" / "1.1.jsonl.gz")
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
