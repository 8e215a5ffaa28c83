"""No option that is given twice loses a value in silence, and no work is done for an output that cannot be written."""

import errno
import os
from pathlib import Path

import pytest
import typer

import quotamatch
from quotamatch.cli import main
from quotamatch.cli.inputs import Inputs
from quotamatch.mechanisms import running
from quotamatch.simulation import models
from tests.files.samples import CLEAN, refusal

COMMANDS = typer.main.get_command(main._app(main._COMMANDS)).commands
PATH_OPTIONS = [
    (name, option.opts[0])
    for name, command in COMMANDS.items()
    for option in command.params
    if option.param_type_name == "option" and not option.multiple
    if option.metavar in ("FILE", "FILE.html", "FILE.quota", "FOLDER", "MARKET")
]
OUTPUTS = [
    ("match", "out", ".csv"),
    ("match", "cutoffs", ".xlsx"),
    ("match", "report", ".html"),
    ("design", "out", ".quota"),
    ("audit", "report", ".html"),
    ("optimize", "out", ".parquet"),
    ("optimize", "export", ".lp"),
    ("explain", "out", ".csv"),
    ("compare", "out", ".csv"),
    ("compare", "report", ".html"),
    ("simulate", "out", ".csv"),
    ("simulate", "chances", ".csv"),
    ("simulate", "chart", ".png"),
    ("simulate", "resume", ".checkpoint"),
]


@pytest.mark.parametrize(("command", "flag"), PATH_OPTIONS[::4])
def test_two_files_for_one_option_are_refused(cli, command, flag):
    ran = cli(f"{command} m {flag} a.html {flag}=b.html")
    assert ran.status == 2 and f"{flag} is given more than once, as 'a.html' and as 'b.html'" in ran.err


def test_two_folders_or_rules_files_for_a_generated_market_are_refused(cli):
    assert "--out is given more than once" in cli("generate labs --out a --out b").err
    assert "--forecast is given more than once" in cli("match regional --forecast 2024 --forecast 2025").err
    assert not os.path.exists("a") and not os.path.exists("b")


def test_the_last_of_two_settings_counts_with_a_note(cli):
    ran = cli("match regional --mechanism ttc --seed x --mechanism sd --seed 7 --json")
    assert (ran.status, ran.json) == (0, cli("match regional --mechanism sd --seed 7 --json").json)
    assert "Note: --mechanism is given more than once, as 'ttc' and as 'sd'. The last counts: 'sd'." in ran.err
    assert "Note: --seed is given more than once, as 'x' and as '7'." in ran.err
    assert "as --optima and as --no-optima" in cli("audit nowhere --optima --no-optima").err


def test_a_number_of_students_is_no_file(cli):
    ran = cli("simulate mallows --runs 1 --students 30 --students 20")
    assert ran.status == 0 and "as '30' and as '20'. The last counts" in ran.err


def test_the_same_value_twice_and_a_repeatable_option_pass_without_a_word(cli):
    ran = cli("match regional --out m.csv --out ./m.csv --seed 1 --seed 01 --require feasible --require fair")
    assert ran.status == 0 and "more than once" not in ran.err


@pytest.fixture
def no_work(monkeypatch):
    for owner, name in ((Inputs, "_arguments"), (running, "run"), (models, "draw")):
        monkeypatch.setattr(owner, name, lambda *_, **__: pytest.fail("the work began"))


def test_every_output_option_is_tried_here():
    helps = {(name, each.name): each.help or "" for name, command in COMMANDS.items() for each in command.params}
    writing = {key for key, text in helps.items() if text.startswith(("Write", "Draw a", "Keep finished"))}
    assert writing == {each[:2] for each in OUTPUTS}


@pytest.mark.parametrize(("command", "option", "suffix"), OUTPUTS)
def test_an_output_is_tried_before_the_market_is_read(cli, no_work, command, option, suffix):
    path = f"nowhere/x{suffix}"
    ran = cli(f"{command} m --{option} {path}")
    assert ran.status == 2 and f"Cannot write {path}: there is no folder" in ran.err
    arguments = [CLEAN, {}] if command == "audit" else [CLEAN]
    assert "there is no folder" in refusal(getattr(quotamatch, command), *arguments, **{option: path})
    assert not os.listdir()


@pytest.mark.parametrize("line", ["generate labs --out", "init"])
def test_a_folder_that_cannot_be_made_or_filled_leaves_nothing(cli, no_work, monkeypatch, line):
    Path("file").touch()
    assert "Cannot make the folder" in cli(line, "file/market").err
    assert "Cannot make the folder" in cli(line, "new/" + "x" * 300).err

    def denied(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch:
        for name in ("touch", "open"):
            patch.setattr(Path, name, denied)
        ran = cli(line, "new/market")
    assert ran.status == 2 and "Cannot write" in ran.err
    assert os.listdir() == ["file"]


def test_a_model_that_is_refused_leaves_no_folder(cli):
    assert cli("generate labs --students 3 --out new/market").status == 2
    assert not os.listdir()
