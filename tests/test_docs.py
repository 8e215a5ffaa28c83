"""The examples in the README and the docs run, and their links lead somewhere.

A page's ```python blocks share a namespace. In a ```console block each `$ quotamatch ...` line is run, and the lines
shown below it must appear, in order, in what it prints; `...` stands for anything. It must exit with 0, unless it ends
in a comment such as `# exit status 2`. A block of any other kind is not run, but one that follows
`<!-- file: PATH -->` is written to that file.
"""

import io
import re
import shlex
import shutil
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from urllib.parse import unquote

import pytest

from docs.generated import EXAMPLES, PAGES, ROOT

BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
EXAMPLE = re.compile(r"^```python$|^\$ quotamatch ", re.MULTILINE)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def squeezed(text):
    """Where a line is wrapped, and how a column is padded, depends on the terminal."""
    return " ".join(text.split())


def run_command(line):
    from quotamatch.cli.main import run

    words = shlex.split(line, comments=True)
    words, target = (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)
    printed, results = io.StringIO(), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(results if target else printed):
        patch.setattr(sys, "argv", words)
        try:
            with redirect_stderr(printed):
                run()
            status = 0
        except SystemExit as stop:
            status = stop.code or 0
    if target:
        Path(target).write_text(results.getvalue(), encoding="utf-8")
    return status, printed.getvalue()


def run_session(session):
    for entry in re.split(r"^\$ ", session.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        line, _, shown = entry.partition("\n")
        if not line.startswith("quotamatch "):
            continue
        status, printed = run_command(line)
        stated = re.search(r"# exit status (\d+)$", line)
        assert status == (int(stated[1]) if stated else 0), f"$ {line}\n{printed}"
        rest = squeezed(printed)
        for part in filter(None, map(squeezed, re.split(r"\n|\.\.\.", shown))):
            assert part in rest, f"$ {line}\nshould print: {part}\nbut prints:\n{printed}"
            rest = rest[rest.index(part) + len(part) :]


@pytest.mark.parametrize(
    "session", ["$ quotamatch match nowhere\nnowhere", "$ quotamatch --version  # exit status 1\nquotamatch"]
)
def test_a_page_that_misstates_the_exit_status_fails(session):
    with pytest.raises(AssertionError) as failure:
        run_session(session)
    assert "should print" not in str(failure.value)


@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))], ids=name_of)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    text, namespace = page.read_text("utf-8"), {"__name__": "example"}
    for block in BLOCK.finditer(text):
        path, kind, body = block.groups()
        if path:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            Path(path).write_text(body, encoding="utf-8")
        elif kind == "python":
            # Blank lines give a traceback the page's own line numbers.
            exec(compile("\n" * text.count("\n", 0, block.start(3)) + body, str(page), "exec"), namespace)
        elif kind == "console":
            run_session(body)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_relative_links_resolve(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    dead = []
    for link in re.findall(r"\]\((?![a-z]+:)([^)\s]+)", prose):
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            dead.append(link)
    assert not dead
