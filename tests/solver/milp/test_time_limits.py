"""PuLP and Pyomo at the time limit and on Ctrl-C. The clock here moves only when a test moves it."""

import os
import shutil
import signal
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path
from random import Random
from types import SimpleNamespace

import pytest

import quotamatch
from quotamatch import deadline
from quotamatch.deadline import TIME_IS_UP, Deadline, Stop
from quotamatch.solver.milp.backends import cpsat, registry, time_limits
from quotamatch.solver.milp.backends.floating_point import Claim
from quotamatch.solver.milp.model import Model

PROJECTS = Path(__file__).parents[3] / "examples/projects"
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and a shell")


def installed(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"needs {program}")


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    for module in (deadline, time_limits):
        monkeypatch.setattr(module, "time", clock)
    return clock


def knapsack():
    """Presolve does not settle it, so HiGHS has a solution before it has a proof."""
    model, rng = Model(), Random(0)
    items = [model.binary() for _ in range(40)]
    for _ in range(5):
        model.at_most([(item, rng.randint(10, 99)) for item in items], 1000)
    model.minimise([(item, -rng.randint(10, 99)) for item in items])
    return model


def solve(solver, seconds=60):
    pytest.importorskip(solver.partition(":")[0])
    return registry.backend_named(solver).solve(knapsack(), Deadline.after(seconds), {}, 0)


@posix
@pytest.mark.parametrize("solver", ["pyomo:highs", "pyomo:appsi_highs"])
def test_ctrl_c_keeps_what_highs_has_found(solver, monkeypatch):
    highspy = pytest.importorskip("highspy")
    run = highspy.Highs.run

    def interrupted_at_a_solution(highs):
        highs.cbMipImprovingSolution += lambda _: signal.raise_signal(signal.SIGINT)
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", interrupted_at_a_solution)
    with pytest.raises(cpsat.Interrupted) as interrupted:
        solve(solver)
    assert interrupted.value.solution.status == "feasible"


@pytest.mark.parametrize("solver", ["pulp:HiGHS", "pyomo:highs"])
def test_highs_gets_what_is_left_after_the_handover(solver, clock, monkeypatch):
    highspy = pytest.importorskip("highspy")
    begin, limits = highspy.Highs.__init__, []

    def slowly(*given):
        clock.now = 45
        begin(*given)

    def run(highs):
        limits.append(highs.getOptionValue("time_limit")[1])
        raise RuntimeError("no licence")

    monkeypatch.setattr(highspy.Highs, "__init__", slowly)
    monkeypatch.setattr(highspy.Highs, "run", run)
    with pytest.raises(Stop, match=r"failed \(no licence\)"):
        solve(solver)
    assert limits == [15]


def test_a_model_is_not_built_on_once_its_handover_would_end_late(clock):
    def taking(seconds):
        def build(limit):
            clock.now += seconds
            limit.check()
            return "model"

        return time_limits.built(build, Deadline.after(60), slowness=3)

    assert taking(14) == ("model", 42)
    with pytest.raises(Stop, match="too short to hand the model to the solver"):
        taking(16)


def answering(clock, after, answer):
    """A solver with 100 seconds to go, of which its handover is expected to take 15."""

    def run(seconds):
        assert seconds == 80
        clock.now += after
        if isinstance(answer, Stop):
            raise answer
        return answer

    try:
        return time_limits.solved(run, Deadline.after(100), handover=15)
    except Stop as stop:
        return stop.clause


OPTIMAL, INFEASIBLE, NOTHING = Claim("optimal", [1]), Claim("infeasible"), Claim("unknown")


@pytest.mark.parametrize(
    ("after", "answer", "expected"),
    [
        (79, OPTIMAL, OPTIMAL),
        (79, INFEASIBLE, INFEASIBLE),
        (80, OPTIMAL, replace(OPTIMAL, status="unknown")),
        (80, INFEASIBLE, TIME_IS_UP),
        (1, NOTHING, NOTHING),
        (50, NOTHING, TIME_IS_UP),
        (50, replace(NOTHING, interrupted=True), replace(NOTHING, interrupted=True)),
        (1, Stop("cbc failed"), "cbc failed"),
        (81, Stop("cbc failed (timed out)"), TIME_IS_UP),
    ],
)
def test_running_out_of_time_is_neither_a_proof_nor_a_failure(clock, after, answer, expected):
    assert answering(clock, after, answer) == expected


@posix
@pytest.mark.parametrize("solver", ["pulp:COIN_CMD", "pyomo:cbc"])
def test_a_solver_that_ignores_its_limit_is_killed_and_leaves_no_files(solver, tmp_path, monkeypatch):
    """This CBC never ends, and the clock passes the deadline once it has begun."""
    pytest.importorskip(solver.partition(":")[0])
    begun, files, cbc = tmp_path / "begun", tmp_path / "files", tmp_path / "cbc"
    cbc.write_text(f'#!/bin/sh\ncase "$*" in *-sec*) touch "{begun}"; exec sleep 60;; esac\necho Version: 2.10\n')
    cbc.chmod(0o755)
    files.mkdir()
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("TMPDIR", str(files))
    monkeypatch.setattr(tempfile, "tempdir", str(files))
    if solver == "pyomo:cbc":
        from pyomo.common import Executable

        monkeypatch.setattr(Executable("cbc"), "path", lambda: str(cbc))
        monkeypatch.setattr(Executable("cbc"), "available", lambda: True)
    for module in (deadline, time_limits):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=begun.exists))
    killed, kill = [], subprocess.Popen.kill
    monkeypatch.setattr(subprocess.Popen, "kill", lambda program: killed.append(program) or kill(program))
    family, _, name = solver.partition(":")
    with pytest.raises(Stop, match="time limit was reached"):
        registry._FAMILIES[family].__wrapped__(name).run(knapsack(), Deadline(0.01))
    assert [program.returncode for program in killed[:1]] == [-signal.SIGKILL]
    assert not list(files.iterdir())


@installed("cbc")
@installed("glpsol")
@pytest.mark.parametrize("solver", ["pyomo:cbc", "pyomo:glpk"])
def test_a_program_that_ends_in_time_gives_its_proof(solver):
    pytest.importorskip(solver.partition(":")[0])
    market = quotamatch.load(PROJECTS)
    result = quotamatch.optimize(market, solver=solver)
    assert (result.status, result.value) == ("optimal", quotamatch.optimize(market).value)


@installed("glpsol")
def test_glpk_reads_an_mps_file_as_its_comment_says(tmp_path):
    model, answer = tmp_path / "model.mps", tmp_path / "answer.txt"
    result = quotamatch.optimize(quotamatch.load(PROJECTS), export=model)
    assert "GLPK rejects it: delete its two lines, and give glpsol --max." in model.read_text()
    model.write_text(model.read_text().replace("OBJSENSE\n    MAX\n", ""))
    subprocess.run(["glpsol", "--freemps", model, "--max", "-o", answer], check=True, capture_output=True)
    assert f"objective = {result.value} (MAXimum)" in answer.read_text()
