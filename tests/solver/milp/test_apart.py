"""A solver in a process of its own still hands back its best after Ctrl-C."""

import os
import signal
import threading

import pytest

from quotamatch.deadline import Deadline
from quotamatch.solver.milp.backends import apart


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to one thread")
def test_an_interrupted_wait_does_not_end_the_call(monkeypatch):
    # With one long wait, the signal is sure to fall within it.
    monkeypatch.setattr(apart, "_POLL", 60)
    interrupter = threading.Timer(0.2, signal.pthread_kill, (threading.get_ident(), signal.SIGUSR1))
    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with apart.Apart(eval, f"__import__('sys').modules['{apart.__name__}'].asked_to_stop.wait()") as running:
            with pytest.raises(KeyboardInterrupt):
                interrupter.start()
                running.wait(Deadline.after(60))
            assert not running.has_ended
            running.ask_to_stop()
            assert running.wait(Deadline.after(60)) and running.answer() is True
    finally:
        signal.signal(signal.SIGUSR1, before)
