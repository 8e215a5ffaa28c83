"""Workbooks, Parquet, data frames, PrefLib, and the real markets."""

import csv
import zipfile
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

from quotamatch.files.load import load
from tests.files.samples import CLEAN, TABLES, refusal, said, save, save_ods, save_xlsx, stated

WPI = Path(__file__).parents[3] / "shared" / "data" / "wpi"
WORKBOOKS = pytest.mark.parametrize(("name", "saver"), [("m.xlsx", save_xlsx), ("m.ods", save_ods)])


def polars_frame(rows):
    return pl.DataFrame(rows[1:], schema=rows[0], orient="row")


@WORKBOOKS
def test_a_workbook_gives_the_clean_market(tmp_path, name, saver):
    sheets = {table.title(): [["A title"], [], *(["", *row] for row in rows)] for table, rows in TABLES.items()}
    path = saver(tmp_path / name, sheets)
    market = load(path)
    assert (market.digest, market.input_paths) == (CLEAN.digest, (str(path),))
    assert load(**dict.fromkeys(TABLES, path)).digest == CLEAN.digest


@WORKBOOKS
def test_a_sheet_keeps_its_row_numbers_its_digits_and_its_rules(tmp_path, name, saver):
    sheets = {
        "colleges": [["college"], ["a"], ["b"], ["c"]],
        "preferences": [[], ["student", "a", "b", "c"], [1, 0.1234567891231, 0.1234567891232, 1e-12]],
        "rules": [["count(a) <= 1"], ["", "or count(b) <= 1"], [], ["everyone placed"]],
    }
    market = load(saver(tmp_path / name, sheets))
    assert stated(market) == {"1": {"b": 1, "a": 2, "c": 3}}
    assert [line.rstrip() for line in market.rules.text.split("\n")] == [
        "count(a) <= 1",
        " or count(b) <= 1",
        "",
        "everyone placed",
    ]
    sheets["preferences"].append([2, "x"])
    assert "sheet 'preferences', row 4: the value 'x'" in refusal(load, saver(tmp_path / name, sheets))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda sheet: sheet.write_formula("B3", "=1/0", None, "#DIV/0!"), "cell B3 holds an error"),
        (lambda sheet: sheet.write_formula("B3", "=1+1", None, ""), "cell B3 is a formula with no stored result"),
        (lambda sheet: sheet.merge_range("B2:B3", 5), "B2:B3 are merged"),
        (lambda sheet: sheet.write("XFD1048576", 1), "1,048,576 rows by 16,384 columns"),
    ],
)
def test_xlsx_cells_that_would_be_misread_are_refused(tmp_path, change, expected):
    path = save_xlsx(tmp_path / "m.xlsx", TABLES, lambda book: change(book.get_worksheet_by_name("colleges")))
    assert expected in refusal(load, path)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ('<t:table-cell c:value-type="error"><x:p>#N/A</x:p></t:table-cell>', "row 2: a formula has failed"),
        ('<t:table-cell t:number-rows-spanned="2"><x:p>5</x:p></t:table-cell>', "are merged"),
        ('<t:table-cell t:number-columns-repeated="9999999999"><x:p>5</x:p></t:table-cell>', "past the limit"),
    ],
)
def test_ods_cells_that_would_be_misread_are_refused(tmp_path, cell, expected):
    sheets = TABLES | {"colleges": [["college", "capacity"], ["a", cell.encode()], ["b"]]}
    assert expected in refusal(load, save_ods(tmp_path / "m.ods", sheets))


def test_a_workbook_for_one_table_must_say_which_sheet(tmp_path):
    save(tmp_path, **TABLES)
    one = save_xlsx(tmp_path / "one.xlsx", {"Sheet1": TABLES["colleges"], "Sheet2": []})
    assert load(tmp_path, colleges=one).digest == CLEAN.digest
    two = save_xlsx(tmp_path / "two.xlsx", {"2030": TABLES["colleges"], "2031": TABLES["colleges"]})
    assert "Name the one to read 'colleges'" in refusal(load, tmp_path, colleges=two)


def test_damaged_and_foreign_files(tmp_path):
    path = save_xlsx(tmp_path / "m.xlsx", TABLES)
    path.write_bytes(path.read_bytes()[:-200])
    assert "not a sound" in refusal(load, path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("word/document.xml", "")
    assert "not a sound" in refusal(load, path)
    path.write_bytes(b"\xd0\xcf\x11\xe0 old")
    assert "Save it as .xlsx" in refusal(load, path)
    path.write_bytes(b"PAR1\x15\0 cut short")
    assert "not a sound Parquet" in refusal(load, colleges=path, preferences=path)


def test_parquet(tmp_path):
    for name, rows in TABLES.items():
        polars_frame(rows).write_parquet(tmp_path / f"{name}.parquet")
    assert load(tmp_path).digest == CLEAN.digest


@pytest.mark.parametrize(
    "frame",
    [
        polars_frame,
        lambda rows: polars_frame(rows).lazy().with_columns(pl.col(pl.String).cast(pl.Categorical)),
        lambda rows: pd.DataFrame(rows[1:], columns=rows[0]),
        lambda rows: pd.DataFrame(rows[1:], columns=rows[0]).convert_dtypes().set_index(rows[0][0]),
        lambda rows: pd.DataFrame(rows[1:], columns=rows[0], index=range(9, 8 + len(rows))),
    ],
)
def test_frames(frame):
    assert load(**{name: frame(rows) for name, rows in TABLES.items()}).digest == CLEAN.digest


def test_a_pandas_matrix_with_holes():
    scores = pd.DataFrame([[0.5, None], [0.1, 0.2]], index=["x", "y"], columns=[1, 2])
    market = load(colleges=pd.DataFrame({"college": [1.0, 2.0], "capacity": [1, None]}), preferences=scores)
    assert stated(market) == {"x": {"1": 1}, "y": {"2": 1, "1": 2}}
    assert market.capacity[0] == 1 < market.capacity[1]


PROFILE = "# NUMBER VOTERS: 3\n# ALTERNATIVE NAME 1: Oak\n# ALTERNATIVE NAME 2: Elm\n# ALTERNATIVE NAME 3: Ash\n"


def test_preflib(tmp_path):
    path = tmp_path / "preferences.toi"
    path.write_text(PROFILE + "2: 3,{1, 2}\n1: 2\n")
    tied = {"Ash": 1, "Oak": 2, "Elm": 2}
    assert stated(load(tmp_path)) == {"1": tied, "2": tied, "3": {"Elm": 1}}
    market = load(save(tmp_path, colleges="college\n3\n2\n1\n", students="student\nx\ny\nz\n"))
    assert stated(market)["z"] == {"2": 1}
    assert "rows of the students table" in said(market)


@pytest.mark.parametrize(
    ("orders", "expected"),
    [
        ("3: 1,4", "line 5: alternative 4"),
        ("3: 1,1", "appears twice"),
        ("3: 1,{2", "is not an order"),
        ("2: 1", "says 3 voters"),
        ("999999999999: 1", "past the limit of 5,000,000"),
    ],
)
def test_faulty_preflib(tmp_path, orders, expected):
    (tmp_path / "preferences.soi").write_text(PROFILE + orders)
    assert expected in refusal(load, tmp_path)


@pytest.mark.skipif(not WPI.is_dir(), reason="the WPI data is not here")
@pytest.mark.parametrize("year", ["2017-2018", "2018-2019"])
def test_wpi_reads_as_its_numbers_say(year):
    files = {"preferences": WPI / year / "student_preference.csv", "priorities": WPI / year / "project_preference.csv"}
    market = load(students=WPI / year / "student_info.csv", colleges=WPI / year / "project_capacity.csv", **files)
    assert list(map(str, market.input_notices)) == [
        f"{WPI / year / 'student_info.csv'}: 2 columns not used: 'Gender', 'Major'."
    ]
    for table, path in files.items():
        header, *rows = csv.reader(path.read_text().splitlines())
        scores = {}
        for row in rows:
            for college, cell in zip(header[1:], row[1:], strict=True):
                owner, item = (row[0].removesuffix(".0"), college)[:: 1 if table == "preferences" else -1]
                if float(cell):
                    scores.setdefault(owner, {})[item] = float(cell)
        for owner, ranks in stated(market, table).items():
            order = sorted(scores[owner].values(), reverse=True)
            assert ranks == {item: order.index(score) + 1 for item, score in scores[owner].items()}
