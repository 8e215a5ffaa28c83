"""Sharing a time limit, and cancelling one."""

import math
import threading
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

import quotamatch
from quotamatch import deadline, progress
from quotamatch.deadline import NEVER, Deadline, Stop
from quotamatch.turns import Turns, evenly, wholly


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(deadline, "time", clock)
    return clock


def test_each_job_gets_a_share_and_one_that_overran_gets_what_the_others_leave(clock):
    needs, end, given = {"long": 50, "short": 1, "endless": math.inf}, Deadline.after(120), []
    turns = Turns(needs)
    for part in (evenly, wholly):
        for job, until in turns.round(end, part):
            given.append((job, until.left))
            if needs[job] <= until.left:
                turns.done(job)
            clock.now += min(needs[job], until.left)
    assert given == [("long", 40), ("short", 40), ("endless", 79)]
    assert turns.tried_for == {"long": 40, "endless": 79}


def test_a_job_is_tried_again_only_with_more_time(clock):
    turns = Turns(["job"], growth=2)
    assert [len(list(turns.round(Deadline.after(seconds), wholly))) for seconds in (10, 20, 21)] == [1, 0, 1]


def test_cancelling_reaches_the_deadlines_of_its_own_job_only():
    job, other = Deadline(math.inf), Deadline.after(100)
    with job.enforced():
        inner = Deadline.after(100)
        shares = inner.share(0.5), NEVER.share(0.5)
    job.cancel()
    assert [each.left for each in (job, inner, *shares)] == [0] * 4
    assert other.left and Deadline.after(100).left and NEVER.left


@pytest.mark.parametrize("command", ["match", "optimize", "audit"])
def test_another_thread_can_stop_a_command_and_the_next_run_is_as_ever(command):
    market = quotamatch.generate("kimura-1", students=120, seed=3)
    usual = quotamatch.match(quotamatch.generate("kimura-1", students=120, seed=3)).matching
    job = Deadline(math.inf)

    def listener(description, total):
        """Once the command has begun its work."""
        (thread := threading.Thread(target=job.cancel)).start()
        thread.join()
        return nullcontext(lambda steps: None)

    token = progress.listener.set(listener)
    try:
        with pytest.raises(Stop), job.enforced():
            getattr(quotamatch, command)(market, *[usual] * (command == "audit"))
    finally:
        progress.listener.reset(token)
    assert quotamatch.match(market).matching == usual
