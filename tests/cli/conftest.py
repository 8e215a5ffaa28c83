import gc
import json
import shlex
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from quotamatch.cli.main import run

CASES = Path(__file__).parents[1] / "cases"
REPORTS = Path(__file__).parents[1] / "reports"


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def words(self):
        """The output with its wrapping and alignment undone."""
        return " ".join(self.out.split())


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run the entry point at 80 columns, in a folder that holds a copy of each case that the arguments name."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)

    def call(line, *more):
        arguments = [*line.split(), *map(str, more)]
        for name in {argument.split("/")[0] for argument in arguments} & {case.name for case in CASES.iterdir()}:
            if not Path(name).exists():
                shutil.copytree(CASES / name, name, ignore=shutil.ignore_patterns("expected.json"))
        monkeypatch.setattr(sys, "argv", ["quotamatch", *arguments])
        with pytest.raises(SystemExit) as ended:
            run()
        return Ran(ended.value.code, *capsys.readouterr())

    thresholds = gc.get_threshold()
    yield call
    gc.set_threshold(*thresholds)


@pytest.fixture
def report(cli, tmp_path):
    """Run a command line in a copy of a folder of `reports`."""

    def run(folder, line):
        shutil.copytree(REPORTS / folder, tmp_path, dirs_exist_ok=True)
        return cli("", *shlex.split(line))

    return run
