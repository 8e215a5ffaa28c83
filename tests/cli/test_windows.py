"""Redirected output as Windows sets it up, mocked."""

import errno
import io
import sys
from types import SimpleNamespace

import pytest

from quotamatch.cli import exit_status, output

TEXT = "M♮-convex Łucja 東京"


class Pipe(io.BytesIO):
    is_closed_at_the_far_end = False

    def write(self, data):
        if self.is_closed_at_the_far_end:
            raise OSError(errno.EINVAL, "Invalid argument")
        return super().write(data)


def run_on(platform, monkeypatch, stream):
    """Only the modules under test see the platform, since libraries would go on to call it."""
    monkeypatch.setattr(sys, "stdout", stream)
    for module in (exit_status, output):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform=platform, stdout=stream, stderr=sys.stderr))


@pytest.mark.parametrize(
    ("platform", "chosen", "written"),
    [
        ("win32", "", TEXT.encode()),
        ("win32", "cp1252", rb"M-natural-convex \u0141ucja \u6771\u4eac"),
        ("linux", "", rb"M-natural-convex \u0141ucja \u6771\u4eac"),
    ],
)
def test_a_legacy_code_page_gives_way_unless_it_was_chosen(monkeypatch, platform, chosen, written):
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    run_on(platform, monkeypatch, stream := io.TextIOWrapper(Pipe(), "cp1252", write_through=True))
    output.set_encoding(stream)
    stream.write(TEXT)
    assert stream.buffer.getvalue() == written


def test_a_redirected_summary_keeps_its_signs(cli, monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    run_on("win32", monkeypatch, stream := io.TextIOWrapper(Pipe(), "cp1252"))
    assert cli("match regional").status == 0
    assert "M♮-convex" in stream.buffer.getvalue().decode()


@pytest.mark.parametrize("line", ["match regional", "match regional --json", "match --help"])
def test_a_closed_pipe_ends_quietly(cli, monkeypatch, line):
    pipe = Pipe()
    pipe.is_closed_at_the_far_end = True
    run_on("win32", monkeypatch, io.TextIOWrapper(pipe, "cp1252", write_through=True))
    ran = cli(line)
    assert ran.status == 141 and "Error" not in ran.err


@pytest.mark.parametrize(("platform", "file"), [("win32", "a?.csv"), ("linux", None)])
def test_another_invalid_argument_is_an_error(monkeypatch, capsys, platform, file):
    run_on(platform, monkeypatch, io.StringIO())
    with pytest.raises(SystemExit, match="2"), exit_status.ending_cleanly(SystemExit):
        raise OSError(errno.EINVAL, "Invalid argument", file)
    assert "Error: Invalid argument" in capsys.readouterr().err
