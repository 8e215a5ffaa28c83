"""A hint names an option, which Python and the command line each spell their own way."""

import ast
import html
import inspect
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st

import quotamatch
from quotamatch import hints
from quotamatch.cli import main
from quotamatch.hints import NAME, Hint, hints_in, invocation, option, spelled
from tests.markets import examples

ROOT = Path(__file__).parents[1]
FLAGS = {
    flag
    for command in typer.main.get_command(main._app(main._COMMANDS)).commands.values()
    for each in command.params
    for flag in each.opts
    if flag.startswith("--")
}


@pytest.mark.parametrize(
    ("hint", "python", "flags"),
    [
        (option("tie_break", "none"), "`tie_break='none'`", "--tie-break none"),
        (option("keep_last", True), "`keep_last=True`", "--keep-last"),
        (option("encoding"), "`encoding=`", "--encoding"),
        (option("column", {"rank": NAME}), "`column={'rank': NAME}`", "--column rank=NAME"),
        (option("column", {"rank": "My rank"}), "`column={'rank': 'My rank'}`", "--column 'rank=My rank'"),
        (option("veto", ["no", "never"]), "`veto=['no', 'never']`", "--veto no --veto never"),
        (invocation("optimize", require="fair"), "`optimize(require='fair')`", "`optimize --require fair`"),
    ],
)
def test_each_front_end_has_its_spelling(hint, python, flags):
    assert (f"Give {hint}.", spelled(f"Give {hint}.")) == (f"Give {python}.", f"Give {flags}.")


@examples(100)
@given(st.text())
def test_any_header_survives_both_spellings(header):
    hint = option("column", {"rank": header})
    assert hints_in(f"Give {hint}, or `rank`.") == [Hint(None, {"column": {"rank": header}})]
    assert shlex.split(spelled(hint)) == ["--column", f"rank={header}"]


@pytest.mark.parametrize(
    "text", ["`count(c) <= 5`", "`ratio(x) >= 1`", "`size=3`", "`seed=(`", "`optimize(x)`", "`set`"]
)
def test_other_text_in_backticks_is_left_alone(text):
    assert spelled(text) == text


def test_every_keyword_is_one_in_python_and_on_the_command_line():
    functions = quotamatch.load, quotamatch.match, quotamatch.optimize, quotamatch.explain
    keywords = {name for each in functions for name in inspect.signature(each).parameters}
    assert keywords | set(quotamatch.MarketOptions.__annotations__) >= hints.KEYWORDS
    assert {spelled(option(name)) for name in hints.KEYWORDS} <= FLAGS


def test_only_the_front_ends_spell_a_flag():
    """Docstrings may, since they speak of the command line too."""
    found = []
    for path in (ROOT / "quotamatch").rglob("*.py"):
        if {"cli", "terminal"}.isdisjoint(path.relative_to(ROOT).parts):
            nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
            docstrings = {id(each.value) for each in nodes if isinstance(each, ast.Expr)}
            texts = (x.value for x in nodes if isinstance(x, ast.Constant) and id(x) not in docstrings)
            found += [(path.name, flag) for x in texts for flag in re.findall(r"--[a-z-]+", str(x)) if flag in FLAGS]
    assert found == []


def run(*arguments):
    done = subprocess.run([sys.executable, "-m", "quotamatch", *map(str, arguments)], capture_output=True, text=True)
    return " ".join((done.stdout + done.stderr).split())


def test_a_result_speaks_python_and_its_json_and_pages_speak_flags(tmp_path):
    folder = ROOT / "examples" / "residency"
    result = quotamatch.match(quotamatch.load(folder), fill_empty_lists=True)
    assert "`require='strategyproof,fair'`" in result.warnings[0] and "`fill_empty_lists=True`" in result.notices[0]
    assert "--require strategyproof,fair" in result.to_dict()["warnings"][0] and not hints_in(result.to_json())
    assert json.loads(result.to_json())["notices"][0].startswith("--fill-empty-lists")
    page = tmp_path / "page.html"
    shown = run("compare", folder, "--fill-empty-lists", "--time-limit", 0, "--report", page)
    shown += run("match", folder) + run("match", folder, "--mechanism", "da", "--tie-break", "none")
    assert all(
        each in shown for each in ("Note: --fill-empty", "--require strategyproof,fair", "honour --tie-break none")
    )
    assert not hints_in(shown + html.unescape(page.read_text("utf-8"))) and "honour the shared caps" in page.read_text(
        "utf-8"
    )
