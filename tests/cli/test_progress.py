"""Long work says what it is doing where standard error is no terminal. No test here waits for a clock."""

import io
import os
import sys
import threading
from contextlib import contextmanager
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

import quotamatch
from quotamatch import kernels, progress
from quotamatch.cli import progress as shown
from quotamatch.mechanisms.classic import da
from tests.markets import HOME, sample


class Log(io.StringIO):
    """Lets the work go on until a line has been written."""

    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def flush(self):
        self.written.set()

    def wait_for(self, text):
        while text not in self.getvalue():
            assert self.written.wait(60)
            self.written.clear()


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(shown, "_FIRST_WAIT", 0.001)


def test_a_long_task_names_itself_and_its_steps_and_leaves_the_result_clean(cli, impatient, monkeypatch):
    log, under_quotas = Log(), da.under_quotas

    def slowly(*given):
        with progress.task("Waiting"), progress.task("Counting\x1b", 2000) as advance:
            advance(1500)
            log.wait_for(" s: Waiting > Counting\\x1b (1,500 of 2,000)\n")
        return under_quotas(*given)

    cli("generate national --students 50 --colleges 5 --parameter length=3 --out m")
    monkeypatch.setattr(da, "under_quotas", slowly)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", log)
        ran = cli("match m --json")
    assert (ran.status, ran.json["mechanism"]) == (0, "da")
    assert log.getvalue().startswith("Still working after ")


def test_the_lines_come_at_growing_intervals(monkeypatch):
    clock, turns, log = SimpleNamespace(now=0, monotonic=lambda: clock.now), count(), Log()

    def wait(seconds):
        clock.now += seconds
        return next(turns) == 9

    monkeypatch.setattr(shown, "time", clock)
    lines = shown._Lines(log)
    lines._running.append(shown._Task("Optimising", None))
    lines._report(SimpleNamespace(wait=wait), 0)
    times = (5, 10, 20, 40, 80, 160, 320, 620, 920)
    assert log.getvalue().splitlines() == [f"Still working after {each} s: Optimising" for each in times]


def test_a_task_that_ends_before_the_first_wait_prints_nothing(cli, monkeypatch):
    monkeypatch.setattr(shown, "_FIRST_WAIT", 3600)
    before = set(threading.enumerate())
    assert "Still working" not in cli("match regional").err
    assert not [each for each in set(threading.enumerate()) - before if "_report" in each.name]


def test_the_library_is_silent(impatient, capfd):
    quotamatch.match(sample(0, ["crossing-caps"]).market(), mechanism="ms-gda")
    assert capfd.readouterr() == ("", "")


def test_the_lines_get_past_a_library_that_diverts_standard_error(impatient, monkeypatch):
    reading, writing = os.pipe()
    with open(reading) as pipe, open(writing, "w") as stream, open(os.devnull, "w") as null:
        monkeypatch.setattr(sys, "stderr", stream)
        with shown.listening():
            os.dup2(null.fileno(), writing)
            with progress.task("Solving"):
                assert pipe.readline().endswith(" s: Solving\n")


@pytest.fixture
def tasks():
    announced = []

    @contextmanager
    def listen(description, total):
        announced.append(description)
        yield lambda steps: None

    token = progress.listener.set(listen)
    yield announced
    progress.listener.reset(token)


@pytest.mark.parametrize("name", ["sd", "ada", "gda", "ms-gda", "nested-gda", "cutoff", "repair", "fda", "msda"])
def test_a_mechanism_that_can_take_long_is_a_task(name, tasks):
    sample(0, HOME[name], complete=True).match(name)
    assert set(tasks) - {"Checking that the rules can be met"}


def clear(numbers):
    numbers[0] = 0


def test_compiling_a_kernel_is_a_task_once(tasks):
    kernel = kernels.Kernel(clear)
    for size in (0, kernels.COMPILE_FROM, kernels.COMPILE_FROM):
        kernel.sized(size)(np.ones(1, np.int64))
    assert tasks == ["Compiling the inner loops"]
    assert len(kernel._compiled[""].signatures) == 1


@pytest.mark.parametrize("model", ["labs", "national"])
def test_generate_counts_its_students_and_its_tables(model, tmp_path):
    steps = {}

    @contextmanager
    def listen(description, total):
        yield steps.setdefault((description, total), []).append

    token = progress.listener.set(listen)
    try:
        quotamatch.generate(model, students=100, out=tmp_path)
    finally:
        progress.listener.reset(token)
    assert (sum(steps["Drawing the lists", 100]), sum(steps["Writing the market", 4])) == (100, 4)
