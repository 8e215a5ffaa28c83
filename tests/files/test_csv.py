"""CSV as people save it."""

import unicodedata

import pytest

from quotamatch.files.formats import csv
from quotamatch.files.load import load
from tests.files.samples import CLEAN, TABLES, as_csv, load_only, load_with, refusal, said, save, stated


def decimal_commas(rows):
    return [[str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows]


VARIANTS = {
    "clean": as_csv,
    "semicolons": lambda rows: as_csv(decimal_commas(rows), delimiter=";"),
    "quoted decimal commas": lambda rows: as_csv(decimal_commas(rows)),
    "tabs": lambda rows: as_csv(rows, delimiter="\t"),
    "bars": lambda rows: as_csv(rows, delimiter="|"),
    "declared delimiter": lambda rows: "sep=;\n" + as_csv(rows, delimiter=";"),
    **{
        name: lambda rows, name=name: as_csv(rows).encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    **{repr(end): lambda rows, end=end: as_csv(rows, lineterminator=end) for end in ("\r\n", "\r", "\r\r\n", "\n\n")},
    "no last line end": lambda rows: as_csv(rows).rstrip(),
    "title": lambda rows: "Students\n" + as_csv(rows),
    "title with commas": lambda rows: "Match, spring, 2031\nExported:,today\n\n" + as_csv(rows),
    "title over semicolons": lambda rows: "Match, spring\n" + as_csv(rows, delimiter=";"),
    "empty rows and columns": lambda rows: as_csv([[], *(["", row[0], "", *row[1:], ""] for row in rows), [""] * 6]),
    "spaces": lambda rows: as_csv([[f" {cell}\xa0" for cell in row] for row in rows]),
    "spaces around quotes": lambda rows: "".join(",".join(f' "{cell}" ' for cell in row) + "\n" for row in rows),
    "all quoted": lambda rows: as_csv(rows, quoting=1),
    "capitals": lambda rows: as_csv([[name.upper() for name in rows[0]], *rows[1:]]),
    "columns reversed": lambda rows: as_csv([row[::-1] for row in rows]),
    "accents apart": lambda rows: unicodedata.normalize("NFD", as_csv(rows)),
    "no-break spaces": lambda rows: as_csv(rows).replace("Oak Hill", "Oak\xa0Hill"),
    "pandas index": lambda rows: as_csv([[index - 1 if index else "", *row] for index, row in enumerate(rows)]),
    "1.0": lambda rows: as_csv([["1.0" if cell in (1, "1") else cell for cell in row] for row in rows]),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("parser", ["python", "polars"])
def test_a_variant_gives_the_clean_market(tmp_path, monkeypatch, variant, parser):
    if parser == "polars":
        monkeypatch.setattr(csv, "_POLARS_FROM", 0)
    assert (
        load_with(tmp_path, **{name: VARIANTS[variant](rows) for name, rows in TABLES.items()}).digest == CLEAN.digest
    )


def test_clean_files_give_no_notice_and_are_remembered(tmp_path):
    market = load_with(tmp_path, {"rules_text": 'count(colleges where cost > 2, students where gender == "F") <= 1'})
    assert market.input_notices == ()
    assert set(market.input_paths) == {str(tmp_path / f"{name}.csv") for name in TABLES}


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("東京大学", "cp932"), ("さくら病院", "cp932"), ("St Mary’s", "cp1252"), ("Müller – Süd", "cp1252")],
)
def test_legacy_encodings_are_told_apart_with_a_notice(tmp_path, name, encoding):
    market = load_only(tmp_path, colleges=f"college\n{name}\n".encode(encoding), preferences=f"student,1\na,{name}\n")
    assert market.colleges == [name]
    assert "--encoding" in said(market)


@pytest.mark.parametrize(("name", "encoding"), [("Москва", "cp1251"), ("北京大学", "gbk"), ("Wrocław", "cp1250")])
def test_another_encoding_needs_the_option(tmp_path, name, encoding):
    save(tmp_path, colleges=f"college\n{name}\n".encode(encoding), preferences=f"student,1\na,{name}\n")
    assert "--encoding" in refusal(load, tmp_path)
    assert load(tmp_path, encoding=encoding).colleges == [name]


def test_a_stray_byte_in_utf8_is_refused_with_its_line(tmp_path):
    assert "line 3" in refusal(load_with, tmp_path, colleges="college\nÉcole\n".encode() + b"Oak\xe9\n")


def test_an_unclosed_quote_cannot_swallow_rows(tmp_path):
    assert "row 3: a cell begins with a quot" in refusal(load_with, tmp_path, students='student\nZoë\n"NA\n007\n')


def test_a_row_that_has_slipped_is_refused(tmp_path):
    message = refusal(load_with, tmp_path, colleges="college,cost,capacity\nÉcole,1,5,2\nOak Hill,2,2\n1,3,0\n")
    assert "row 2: '2' stands past the last column" in message


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,200", "1,200,000"], [1200, 1200000]),
        (["1.200", "3,0"], [1200, 3]),
        (["1 200", "1'300"], [1200, 1300]),
        (["１２", "3"], [12, 3]),
    ],
)
def test_capacities_with_marks(tmp_path, cells, numbers):
    rows = [["college", "capacity"], *zip("ab", cells, strict=True)]
    assert load_only(tmp_path, colleges=rows, preferences="student,1\nx,a\n").capacity.tolist() == numbers


@pytest.mark.parametrize("cell", ["1,000", "2.000"])
@pytest.mark.parametrize("delimiter", ",;")
def test_a_capacity_that_may_be_thousands_is_refused(tmp_path, cell, delimiter):
    colleges = as_csv([["college", "capacity"], ["a", cell], ["b", 5]], delimiter=delimiter)
    message = refusal(load_only, tmp_path, colleges=colleges, preferences="student,1\nx,a\n")
    assert f"row 2: '{cell}' could have a decimal mark or a mark for thousands" in message


def test_scores_and_ids_with_decimal_commas(tmp_path):
    market = load_only(tmp_path, colleges="college\na\nb\nc\n", preferences="student;a;b;c\n1,0;0,5;10,25;2\n")
    assert stated(market) == {"1": {"b": 1, "c": 2, "a": 3}}


@pytest.mark.parametrize("title", ["x^2", "xڤ"])
def test_a_file_that_begins_like_a_zlib_stream_is_text(tmp_path, monkeypatch, title):
    monkeypatch.setattr(csv, "_POLARS_FROM", 0)
    assert load_with(tmp_path, students=f"{title}\n" + as_csv(TABLES["students"])).digest == CLEAN.digest


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_rules_are_decoded(tmp_path, encoding):
    (tmp_path / "rules.quota").write_bytes("# Règles\r\nlet a = {“Oak Hill”}\r\n".encode(encoding))
    rules = load_with(tmp_path).rules
    assert (rules.text, rules.source) == ("# Règles\nlet a = {“Oak Hill”}\n", str(tmp_path / "rules.quota"))
    assert load(tmp_path, rules_text="everyone placed").rules.text == "everyone placed"
