"""Local processes, a Dask cluster and a resumed sweep all give what one process gives."""

import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import ExitStack, closing, contextmanager, suppress

import pytest

from quotamatch import Market, QuotamatchError, progress, simulate
from quotamatch.simulation import cluster, plan, pools, runs, sweep

SOURCE = {
    "preferences": {f"s{i}": [["a", "b"], "c"] if i % 3 else ["b", "c"] for i in range(30)},
    "colleges": {"a": 8, "b": 8, "c": 8},
    "rules": "let cap = 12\ncount({a, b}) <= cap",
    "master_list": "lottery",
}
MARKET = Market.from_dicts(**SOURCE)
SWEEP = {"runs": 6, "mechanism": ["gda", "ttcr", "sd"], "set": {"cap": [10, 14]}}


def answer(result):
    return result.to_dict() | {"notices": None}


@contextmanager
def after(jobs, action):
    """Call `action` in the middle of a sweep, once it has finished that many jobs."""
    done = []

    def advance(steps):
        done.append(steps)
        if len(done) == jobs:
            action()

    @contextmanager
    def listen(description, total):
        yield advance if description == "Simulating" else lambda steps: None

    token = progress.listener.set(listen)
    try:
        yield
    finally:
        progress.listener.reset(token)


def interrupt():
    raise KeyboardInterrupt


def test_processes_work_from_a_script_without_a_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import quotamatch\n"
        f"print(quotamatch.simulate(quotamatch.Market.from_dicts(**{SOURCE}), workers=2, **{SWEEP}).to_json())\n"
    )
    ran = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert json.loads(ran.stdout) == simulate(MARKET, workers=1, **SWEEP).to_dict()
    assert not ran.stderr


def test_a_local_worker_that_dies_is_an_error_and_not_a_hang():
    with pytest.raises(QuotamatchError, match="worker process died"):
        list(pools.run_jobs(lambda _, status: os._exit(status), None, [1, 2], workers=2))


@pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C to a process group")
@pytest.mark.parametrize("when", ["starting", "working"])
def test_ctrl_c_ends_the_workers_at_once_and_quietly(when):
    script = f"""
import os, signal, threading, time
from quotamatch.simulation import pools

def stall(*_):
    signal.raise_signal(signal.SIGINT)  # Before the caller can kill it.
    os.write(1, b"stalled\\n")
    time.sleep(600)

class SlowToStart:
    def __reduce__(self):
        return stall, ()

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.siginterrupt(signal.SIGINT, False)  # As Polars does.
try:
    list(pools.run_jobs({"SlowToStart()" if when == "starting" else "stall"}, None, [1, 2, 3], workers=2))
except KeyboardInterrupt:
    print("interrupted")
# Loky's last thread frees its semaphores, and Loky warns if Python exits in the middle of that.
for thread in set(threading.enumerate()) - {{threading.main_thread()}}:
    thread.join()
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "bufsize": 0}
    with subprocess.Popen([sys.executable, "-c", script], start_new_session=True, **pipes) as process:
        try:
            assert [process.stdout.readline() for _ in range(2)] == [b"stalled\n"] * 2
            os.killpg(process.pid, signal.SIGINT)
            # The pipe ends only once every worker has gone.
            assert process.communicate(timeout=60)[0] == b"interrupted\n"
        finally:
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)


def test_an_interrupted_sweep_resumes_and_repeats_nothing(tmp_path, monkeypatch):
    whole = simulate(MARKET, workers=1, **SWEEP)
    worked = []
    monkeypatch.setattr(sweep, "work", lambda shared, job: worked.append(job.key) or runs.work(shared, job))
    with after(5, interrupt), pytest.raises(KeyboardInterrupt):
        simulate(MARKET, workers=1, resume=tmp_path / "saved", **SWEEP)
    resumed = simulate(MARKET, workers=1, resume=tmp_path / "saved", **SWEEP)
    assert answer(resumed) == answer(whole)
    assert len(worked) == len(set(worked)) == 12
    assert "Took 5 finished runs of 12" in resumed.notices[-1]

    wider = SWEEP | {"runs": 7, "set": {"cap": [14, 12]}}
    extended = simulate(MARKET, workers=1, resume=tmp_path / "saved", **wider)
    assert len(worked) == 12 + 8
    assert answer(extended) == answer(simulate(MARKET, workers=1, **wider))


@pytest.mark.parametrize(
    ("market", "options", "differs"),
    [
        (Market.from_dicts(**SOURCE | {"colleges": {"a": 8, "b": 8, "c": 7}}), {}, "market"),
        (Market.from_dicts(**SOURCE | {"rules": "let cap = 12\ncount({a, c}) <= cap"}), {}, "market"),
        (MARKET.with_options(set={"cap": 3}), {}, "market"),
        (MARKET, {"mechanism": "sd"}, "mechanisms"),
        (MARKET, {"tie_break": "order"}, "tie_break"),
        (MARKET, {"complete_lists": True}, "complete_lists"),
    ],
)
def test_a_checkpoint_of_other_inputs_is_refused(market, options, differs, tmp_path):
    simulate(MARKET, runs=1, resume=tmp_path / "saved")
    before = (tmp_path / "saved").read_bytes()
    with pytest.raises(QuotamatchError, match=f"another sweep, which differs in: {differs}\\."):
        simulate(market, runs=1, resume=tmp_path / "saved", **options)
    assert (tmp_path / "saved").read_bytes() == before


def test_other_parameters_of_a_model_are_other_jobs(tmp_path):
    small = {"runs": 2, "students": 20, "workers": 1}
    simulate("mallows", phi=0, resume=tmp_path / "saved", **small)
    second = simulate("mallows", phi=2, resume=tmp_path / "saved", **small)
    assert second.to_dict() == simulate("mallows", phi=2, **small).to_dict()


@pytest.mark.parametrize("content", [b"x", b"student,college\n" * 100])
def test_another_file_is_not_taken_for_a_checkpoint(content, tmp_path):
    (tmp_path / "notes").write_bytes(content)
    with pytest.raises(QuotamatchError, match="checkpoint"):
        simulate(MARKET, runs=1, resume=tmp_path / "notes")
    assert (tmp_path / "notes").read_bytes() == content


def test_a_damaged_checkpoint_is_refused(tmp_path):
    simulate(MARKET, runs=1, resume=tmp_path / "saved")
    with closing(sqlite3.connect(tmp_path / "saved")) as database, database:
        database.execute("update jobs set data = x'00'")
    with pytest.raises(QuotamatchError, match="damaged"):
        simulate(MARKET, runs=1, resume=tmp_path / "saved")


def test_a_worker_of_another_version_refuses():
    other = plan.Plan(MARKET, None, MARKET.options, (), versions="quotamatch 0")
    with pytest.raises(QuotamatchError, match="the sweep needs quotamatch 0"):
        runs.work(other, plan.Job(0, 0, plan.Setting({}, {}, {})))


@pytest.fixture
def dask(tmp_path):
    """Start `dask COMMAND` on loopback, with no dashboard."""
    pytest.importorskip("distributed")
    with ExitStack() as stack:

        def start(command, *arguments):
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            found = ["--scheduler-file", "scheduler.json"]
            log = stack.enter_context((tmp_path / f"{command}.log").open("a"))
            line = [sys.executable, "-m", "dask", command, *local, *found, *arguments]
            process = stack.enter_context(subprocess.Popen(line, cwd=tmp_path, stdout=log, stderr=log))
            stack.callback(process.kill)
            return process

        yield start


def address_of(scheduler, folder):
    while scheduler.poll() is None:
        try:
            return json.loads((folder / "scheduler.json").read_text())["address"]
        except (OSError, ValueError):
            time.sleep(0.05)
    raise AssertionError((folder / "scheduler.log").read_text())


def test_a_dask_cluster_that_loses_a_worker_and_then_all(dask, tmp_path, monkeypatch):
    from distributed import Client

    scheduler = dask("scheduler", "--port", "0")
    workers = [dask("worker", "--no-nanny", "--nthreads", "1", "--local-directory", f"scratch{i}") for i in (0, 1)]
    address = address_of(scheduler, tmp_path)
    many = SWEEP | {"runs": 40}
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        # A small window leaves jobs to be submitted after the kill, however fast the workers are.
        monkeypatch.setattr(cluster, "_WINDOW", 16)
        with after(10, workers[0].kill):
            result = simulate(MARKET, scheduler=address, **many)
        assert workers[0].wait() != 0
        assert len(client.nthreads()) == 1
    assert result.to_dict() == simulate(MARKET, workers=1, **many).to_dict()

    models = {"runs": 3, "students": 30, "phi": [0.1, 0.5]}
    assert answer(simulate("yahiro", scheduler=address, **models)) == answer(simulate("yahiro", workers=1, **models))
    with pytest.raises(QuotamatchError, match="With colleges=5"):
        simulate("torus", runs=1, students=9, colleges=[4, 5], scheduler=address)

    monkeypatch.setattr(cluster, "_PATIENCE", 0)
    monkeypatch.setattr(cluster, "_POLL", 0.2)
    with after(10, workers[1].kill), pytest.raises(QuotamatchError, match="no worker"):
        simulate(MARKET, scheduler=address, resume=tmp_path / "saved", **many)
    resumed = simulate(MARKET, workers=1, resume=tmp_path / "saved", **many)
    assert answer(resumed) == answer(result)
    assert "finished runs of 80" in resumed.notices[-1]


def test_a_scheduler_that_does_not_answer():
    config = pytest.importorskip("dask.config")
    with socket.socket() as ours, config.set({"distributed.comm.timeouts.connect": "200ms"}):
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(QuotamatchError, match="Cannot reach a Dask scheduler"):
            simulate(MARKET, runs=1, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(QuotamatchError, match="pip install"):
        simulate(MARKET, runs=1, scheduler="unused")
