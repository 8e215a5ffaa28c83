import csv
import errno
import os
import signal
import subprocess
import sys
import zipfile

import polars as pl
import pytest

from quotamatch.files.load import load
from quotamatch.files.tables.matchings import read_matching
from quotamatch.files.write.atomic import atomic, guard_output, write_market, write_tables, write_text
from quotamatch.market.market import Market
from tests.files.samples import CLEAN, refusal

IDS = [
    "=1+1",
    "+x",
    "-x",
    "@x",
    "'=1",
    "''-",
    "'a",
    "007",
    "NA",
    "a;=1",
    'a,"b"',
    "<script>",
    "<r>&</r>",
    "a\nb",
    "1,5",
]
ODD = Market.from_dicts({each: [each] for each in IDS}, {each: [each] for each in IDS})


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
def test_ids_read_back(tmp_path, suffix):
    path = tmp_path / f"out{suffix}"
    placements = pl.DataFrame({"student": IDS, "college": [*IDS[:-1], None], "rank": [1] * (len(IDS) - 1) + [None]})
    write_tables(path, {"placements": placements, "colleges": pl.DataFrame({"open": [True], "share": [0.5]})})
    placed, absent = read_matching(path, ODD)
    assert (placed.tolist(), absent) == ([*range(len(IDS) - 1), -1], 0)
    assert os.listdir(tmp_path) == [path.name]


def test_no_cell_is_a_formula(tmp_path):
    table = pl.DataFrame({"=name": IDS})
    write_tables(tmp_path / "a.csv", {"a": table})
    for delimiter in ",;":
        with (tmp_path / "a.csv").open(newline="") as file:
            assert not [cell for row in csv.reader(file, delimiter=delimiter) for cell in row if cell[0] in "=+-@"]
    write_tables(tmp_path / "a.xlsx", {"a": table})
    assert b"<f>" not in zipfile.ZipFile(tmp_path / "a.xlsx").read("xl/worksheets/sheet1.xml")


@pytest.mark.parametrize(
    "market",
    [
        CLEAN,
        ODD,
        Market.from_dicts(
            {"x": ["a", "b"], "y": []},
            colleges={"a": {"college": "Arts", "capacity": 1}, "b": {"shift": -2}},
            students={"x": {"master_rank": 2}, "y": {"master_rank": 1, "endowment": "b"}},
            weights={("x", "a"): 0.1 + 0.2, ("x", "b"): -1e-12},
            rules="count(a) ≤ 1\n",
        ),
    ],
)
def test_a_market_reads_back(tmp_path, market):
    write_market(tmp_path / "new" / "market", market)
    assert load(tmp_path / "new" / "market").digest == market.digest


def test_a_market_is_not_mixed_with_an_old_one_or_written_over_its_input(tmp_path):
    write_market(tmp_path, CLEAN)
    assert "priorities.csv would be read" in refusal(write_market, tmp_path, Market.from_dicts({"x": ["a"]}))
    assert "overwrite the input" in refusal(write_market, tmp_path, load(tmp_path))
    with_seats = Market.from_dicts({}, {}, {"a": {"seats": 1}}, rules="for c in colleges: count(c) <= 2 * c.seats")
    assert "read back as capacity" in refusal(write_market, tmp_path, with_seats)
    assert load(tmp_path).digest == CLEAN.digest


def test_no_output_overwrites_an_input(tmp_path):
    original = tmp_path / "in.csv"
    original.touch()
    (tmp_path / "soft.csv").symlink_to(original)
    (tmp_path / "hard.csv").hardlink_to(original)
    for name in ("in.csv", "soft.csv", "hard.csv", f"../{tmp_path.name}/in.csv"):
        assert "would overwrite" in refusal(guard_output, tmp_path / name, ["gone.csv", str(original)])
    guard_output(tmp_path / "new.csv", [str(original)])


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.txt"
    write_text(path, "old")

    def fill_the_disk():
        with atomic(path) as temporary:
            temporary.write_text("half")
            raise OSError(errno.ENOSPC, "No space left on device")

    assert "No space left" in refusal(fill_the_disk)
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["out.txt"])


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_write_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "out.txt"
    path.write_text("old")
    script = (
        "import os, sys\nfrom quotamatch.files.write.atomic import atomic\n"
        "with atomic(sys.argv[1]) as new:\n new.write_text('half')\n os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == -signal.SIGKILL
    assert path.read_text() == "old"


def test_a_write_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "private.txt", tmp_path / "link.txt"
    path.touch(0o600)
    link.symlink_to(path)
    write_text(link, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777, link.is_symlink()) == ("new", 0o600, True)


def test_what_cannot_be_written_is_refused(tmp_path):
    tall = {"a": pl.DataFrame({"n": pl.int_range(1_048_576, eager=True)})}
    assert "Write a .csv or .parquet" in refusal(write_tables, tmp_path / "a.xlsx", tall)
    assert "too long" in refusal(write_tables, tmp_path / "a.xlsx", {"a": pl.DataFrame({"n": ["x" * 40_000]})})
    assert "must end in" in refusal(write_tables, tmp_path / "a.pdf", tall)
    assert "no folder" in refusal(write_text, tmp_path / "no" / "a.txt", "")
    assert "not an ordinary file" in refusal(write_text, tmp_path, "")
    assert os.listdir(tmp_path) == []
