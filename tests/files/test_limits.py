import struct
import subprocess
import sys

import polars as pl
import pytest

from quotamatch import Market
from quotamatch.constraints.language import size_limits
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.constraints.language.grounding import Grounder
from quotamatch.files import sources
from quotamatch.files.formats import ods
from quotamatch.files.formats.csv import count_rows
from quotamatch.files.load import load, load_colleges
from quotamatch.files.parsing import grid
from quotamatch.files.read_options import ReadOptions
from quotamatch.market.tables import limits
from tests.files.samples import TABLES, load_with, refusal, save, save_ods, save_xlsx

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
from quotamatch.errors import InputError
from quotamatch.files.load import load
for table, path in zip(sys.argv[2::2], sys.argv[3::2]):
    try:
        load(sys.argv[1], **{table: path})
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_input_past_the_limits_is_refused_under_a_memory_cap(tmp_path):
    save(tmp_path, **TABLES)
    huge = tmp_path / "huge"
    huge.mkdir()
    pl.select(student=pl.int_range(limits.STUDENTS + 1)).write_csv(huge / "a.csv")
    pl.select(college=pl.int_range(limits.COLLEGES + 1)).write_csv(huge / "b.csv")
    (huge / "c.csv").write_text("student" + "," * 5_000_000)
    (huge / "d.csv").write_text("student" + ",x" * 20_000 + "\ns" * 200_000)
    with (huge / "e.quota").open("wb") as file:
        file.truncate(3 << 30)
    tables = ("students", "colleges", "preferences", "preferences", "rules")
    arguments = [each for pair in zip(tables, sorted(huge.iterdir()), strict=True) for each in pair]
    run = subprocess.run([sys.executable, "-c", CAPPED, tmp_path, *arguments], capture_output=True, text=True)
    expected = ("5,000,001 students", "100,001 colleges", "its columns are past", "20,000,000 cells", "limit of 1 MB")
    assert run.returncode == 0, run.stderr
    for line, part in zip(run.stdout.splitlines(), expected, strict=True):
        assert part in line


def test_contracts_are_counted_before_they_are_read(tmp_path, monkeypatch):
    save(tmp_path, **TABLES)
    pl.DataFrame({"n": range(6)}).write_parquet(tmp_path / "six.parquet")
    monkeypatch.setattr(limits, "CONTRACTS", 5)
    assert "6 contracts are past the limit of 5" in refusal(load, tmp_path)
    assert "6 rows of contracts are past" in refusal(load, tmp_path, preferences=tmp_path / "six.parquet")
    monkeypatch.setattr(sources, "_COUNT_FIRST", 0)
    assert "6 rows of contracts are past" in refusal(load, tmp_path)


def test_counting_passes_over_empty_rows_and_line_ends_in_cells(tmp_path):
    (tmp_path / "a.csv").write_bytes(b'a,b\r\n\r\n,\r\n"x","one\ntwo"\r\n"",""\r\ny,z')
    assert count_rows(tmp_path / "a.csv") == 2


def test_students_with_no_table_are_counted_too(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "STUDENTS", 2)
    assert "3 students are past the limit" in refusal(load_with, tmp_path, students=None)
    assert "past the limit" in refusal(load_colleges, tmp_path, student_count=10**30)


@pytest.mark.parametrize(("claimed", "expected"), [(1 << 31, "past the limit of 1 GB"), (1, "not a sound")])
def test_a_workbook_is_measured_before_it_is_unpacked(tmp_path, claimed, expected):
    path = save_xlsx(tmp_path / "m.xlsx", TABLES)
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.index(b"PK\1\2") + 24, claimed)
    path.write_bytes(data)
    assert expected in refusal(load, path)


def test_rules_given_as_text_have_the_same_limit(tmp_path):
    assert "limit of 1 MB" in refusal(load_with, tmp_path, {"rules_text": "é" * 600_000})


@pytest.mark.parametrize("suffix", ["csv", "parquet", "frame"])
def test_a_matrix_is_counted_before_it_is_read_and_its_zeros_are_not(tmp_path, monkeypatch, suffix):
    def matrix(zeros):
        scores = {f"c{j}": [0.0 if j < zeros else 0.5] * 4 for j in range(25)}
        frame, path = pl.DataFrame({"student": list("abcd"), **scores}), tmp_path / f"matrix.{suffix}"
        return frame if suffix == "frame" else getattr(frame, f"write_{suffix}")(path) or path

    monkeypatch.setattr(limits, "CONTRACTS", 96)
    assert len(load(preferences=matrix(1), capacity=1).contracts) == 96
    assert "100 contracts are past the limit of 96" in refusal(
        sources.read_grid, matrix(0), "preferences", ReadOptions()
    )


def test_one_column_past_the_limit_is_refused(tmp_path):
    header = ",".join(map(str, range(limits.COLLEGES)))
    assert "its columns are past" in refusal(load_with, tmp_path, preferences=f"student,{header}\nx,{header}\n")


def test_an_ods_sheet_is_refused_at_its_first_row_if_its_height_is_too_much(tmp_path, monkeypatch):
    path, rows = save_ods(tmp_path / "m.ods", {"notes": [["x"]], "colleges": [["a", "b"]] * 6}), []
    add = ods.OdsSheet.add
    monkeypatch.setattr(ods.OdsSheet, "add", lambda sheet, row: (rows.append(sheet.source), add(sheet, row)))
    monkeypatch.setattr(grid, "_FREE_CELLS", 11)
    assert "sheet 'colleges' spans 6 rows by 2 columns" in refusal(load, path)
    assert sum("colleges" in source for source in rows) == 1


def test_voters_are_refused_by_the_header_alone(tmp_path):
    (tmp_path / "preferences.soi").write_text("# NUMBER VOTERS: 5000001\nno order\n")
    assert "5,000,001 students are past the limit" in refusal(load, tmp_path)


@pytest.mark.parametrize("test", ["x == c.x", "x + 1 == c.x"])
def test_a_where_for_each_college_is_refused_before_its_rows_are_tested(monkeypatch, test):
    colleges, rule = {j: {"x": j} for j in range(2000)}, f"for c in colleges: count(colleges where {test}) <= 1"
    market = Market.from_dicts({}, None, colleges, rules=rule)
    monkeypatch.setattr(size_limits, "_STEPS", 50_000)
    monkeypatch.setattr(Grounder, "_passing", None)
    assert "Writing the rules out takes more than" in refusal(policy_of, market)
