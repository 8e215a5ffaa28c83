"""Exit statuses, and the real process with pipes and terminals."""

import os
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import pytest

from quotamatch.errors import UndecidedError
from tests.report import hostile

REGIONAL = str(Path(__file__).parents[1] / "cases" / "regional")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and terminals")


def process(*arguments, environment=None, **streams):
    return subprocess.run(
        [sys.executable, "-m", "quotamatch", *map(str, arguments)],
        env=os.environ | (environment or {}),
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
        timeout=120,
    )


def test_a_required_property_decides_the_status(cli):
    cli("match regional --mechanism sd --out m.csv")
    Path("empty.csv").write_text("student,college\ns1,\n")
    assert cli("audit regional m.csv --time-limit 0 --require feasible,nonwasteful").status == 0
    assert cli("audit regional empty.csv --time-limit 0 --require feasible --require nonwasteful").status == 1
    cli("match kimura-flexible-quota --mechanism sd --out m.csv")
    undecided = cli("audit kimura-flexible-quota m.csv --time-limit 0 --require pareto-efficient")
    assert undecided.status == 3
    assert "pareto-efficient not decided" in undecided.words


def test_rules_that_cannot_be_met_are_the_answer_no(cli):
    ran = cli("match conflicting-rules")
    assert (ran.status, ran.out) == (1, "")


def test_a_caret_stays_under_its_word(cli):
    line = "rule wide: count(colleges) <= 5 and count(colleges) <= 6 and count(colleges) <= 7 and cont(c1) <= 1"
    Path("r.quota").write_text(line)
    lines = cli("match regional --rules r.quota").err.splitlines()
    (at,) = (index for index, each in enumerate(lines) if "^" in each)
    assert lines[at - 1][lines[at].index("^") :].startswith("cont(")


@pytest.mark.parametrize(
    ("error", "status", "said"),
    [
        (KeyboardInterrupt(), 130, "Interrupted.\n"),
        (MemoryError(), 2, "Error: There is not enough memory for this market.\n"),
        (UndecidedError("No time."), 3, "Error: No time.\n"),
        (PermissionError(13, "Permission denied", "f"), 2, "Error: Permission denied: f.\n"),
    ],
)
def test_what_stops_a_command_gets_one_line(cli, monkeypatch, error, status, said):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(import_module("quotamatch.commands.match"), "match", fail)
    assert cli("match regional") == (status, "", said)


def test_a_fault_of_our_own_is_not_the_answer_no(cli, monkeypatch):
    monkeypatch.setattr(import_module("quotamatch.commands.match"), "match", None)
    ran = cli("match regional")
    assert ran.status == 70
    assert "TypeError" in ran.err


@posix
@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_closed_pipe_ends_quietly(flags):
    reader, writer = os.pipe()
    os.close(reader)
    ran = process("match", REGIONAL, *flags, stdout=writer)
    os.close(writer)
    assert ran.returncode == 141
    assert b"Error" not in ran.stderr


def test_a_terminal_without_unicode_gets_escapes(tmp_path):
    ran = process("match", hostile.write(tmp_path / "m"), environment={"PYTHONIOENCODING": "ascii"})
    assert ran.returncode == 0
    assert "###" in ran.stdout.decode("ascii")
    assert b"\x1b" not in ran.stdout + ran.stderr


@posix
def test_a_terminal_gets_progress_and_a_pipe_gets_the_result():
    screen, terminal = os.openpty()
    ran = process("match", REGIONAL, "--json", stderr=terminal, environment={"TERM": "xterm"})
    os.close(terminal)
    drawn = b""
    with suppress(OSError):
        while more := os.read(screen, 1 << 16):
            drawn += more
    os.close(screen)
    assert b"Reading the market" in drawn
    assert ran.stdout.startswith(b"{") and b"\x1b" not in ran.stdout


def test_plain_capacities_load_no_heavy_library(cli):
    cli("generate national --students 50 --colleges 5 --parameter length=3 --out m")
    ran = process("match", "m", environment={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.decode().splitlines()}
    assert ran.returncode == 0 and "polars" in imported
    assert not imported & {"numba", "ortools", "lark", "matplotlib", "jinja2", "pandas", "rich.progress"}
    assert b"Reading the market" not in ran.stderr
