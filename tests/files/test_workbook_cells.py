"""Cells as other programs write them, in xlsx and ods."""

import zipfile

import fastexcel
import polars as pl
import pytest
import xlsxwriter

from quotamatch.files.formats.workbook import open_workbook
from quotamatch.files.write.tables import save_workbook
from tests.files.samples import refusal, save_ods, save_xlsx

FORMATS = ["yyyy-mm-dd", "m/d/yy h:mm", "[h]:mm:ss", 14, 22, 46, '0.0"days"', "[Red]0.0", "0%", "0.0E+00", r"\d0", "@"]


def cells(path):
    (sheet,) = open_workbook(path).values()
    return [[cell or "" for cell in row] for row in zip(*sheet.read()[0].columns, strict=True)]


def with_rows(path, rows, prefix=""):
    """A workbook whose sheet is this XML."""
    with zipfile.ZipFile(save_xlsx(path, {"s": [["x"]]})) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    space = f'xmlns{prefix and ":" + prefix}="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    sheet = f"<worksheet {space}><sheetData>{rows}</sheetData></worksheet>"
    if prefix:
        sheet = sheet.replace("<", f"<{prefix}:").replace(f"<{prefix}:/", f"</{prefix}:")
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in (parts | {"xl/worksheets/sheet1.xml": sheet}).items():
            archive.writestr(name, data)
    return path


@pytest.mark.parametrize("from_1904", [False, True])
def test_numbers_and_dates_are_those_of_another_reader(tmp_path, from_1904):
    with xlsxwriter.Workbook(path := tmp_path / "m.xlsx", {"date_1904": from_1904}) as book:
        sheet = book.add_worksheet()
        for row, code in enumerate(FORMATS):
            sheet.write_row(
                row, 0, [45678, 45678.5234375, 0.25, 59, 61, 1e-7, 1e15], book.add_format({"num_format": code})
            )
        sheet.write_row(len(FORMATS), 0, [True, False, "a\r\nb", "_x0041_", "1.50", "\x01", "007"])
    theirs = fastexcel.read_excel(path).load_sheet(0, header_row=None, dtypes="string").to_polars()
    assert [row[:6] for row in cells(path)] == [list(row[:6]) for row in theirs.rows()]


@pytest.mark.parametrize("prefix", ["", "x"])
def test_cells_need_no_references_and_strings_may_be_in_runs(tmp_path, prefix):
    name = "<is><r><t>東</t></r><r><t>京</t></r><rPh><t>トウ</t></rPh></is>"
    rows = f"<row><c t='inlineStr'>{name}</c><c/><c><v>1</v></c></row>"
    rows += "<row r='3'><c r='B3'><v>2</v></c><c><v>3</v></c></row>"
    rows += "<row><c t='str'><f>A1</f><v></v></c><c t='str'><f>A1</f><v>a&amp;b</v></c></row>"
    expected = [["東京", "", "1"], ["", "", ""], ["", "2", "3"], ["", "a&b", ""]]
    assert cells(with_rows(tmp_path / "m.xlsx", rows, prefix)) == expected


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("<c t = 'e' ><v>#N/A</v></c>", "cell 2 of row 1 holds an error"),
        ("<c><f t='shared' si='0'/></c>", "no stored result"),
        ("<c r='A1'><v>2</v></c>", "out of place"),
        ("<c t='s'><v>99</v></c>", "not a sound"),
    ],
)
def test_a_cell_that_cannot_be_read_is_refused(tmp_path, cell, expected):
    assert expected in refusal(cells, with_rows(tmp_path / "m.xlsx", f"<row><c><v>1</v></c>{cell}</row>"))


def test_a_formula_with_a_stored_result_is_read(tmp_path):
    path = save_xlsx(
        tmp_path / "m.xlsx", {"s": []}, lambda book: book.worksheets()[0].write_formula("A1", "=1+2", None, 3)
    )
    assert cells(path) == [["3"]]


@pytest.mark.parametrize("text", ["_x0041_", "_x0041_x0042_", "a_x005F_x0041_ ", "<r>_x0041_</r>", "<r>&</r>", "_x_"])
def test_text_like_an_escape_comes_back_in_any_reader(tmp_path, text):
    save_workbook(path := tmp_path / "m.xlsx", {"s": pl.DataFrame({"id": [text]})}, "m.xlsx")
    assert cells(path) == [["id"], [text]]
    assert fastexcel.read_excel(path).load_sheet(0).to_polars()["id"][0].strip() == text.strip()


@pytest.mark.parametrize(
    "cell",
    [
        '<t:table-cell t:formula="=1/0" o:value-type="float" o:value="0"><x:p>#DIV/0!</x:p></t:table-cell>',
        '<t:table-cell t:formula="=X" o:value-type="string"><x:p>Err:502</x:p></t:table-cell>',
        '<t:table-cell c:error-value="#N/A"><x:p>?</x:p></t:table-cell>',
    ],
)
def test_an_ods_error_is_refused_however_it_is_marked(tmp_path, cell):
    assert "row 1: a formula has failed" in refusal(cells, save_ods(tmp_path / "m.ods", {"s": [[cell.encode()]]}))


def test_ods_text_may_be_a_heading_or_a_list_and_a_comment_is_none(tmp_path):
    comment = "<o:annotation><x:p>check</x:p></o:annotation>"
    texts = (
        "<x:h>a</x:h>",
        "<x:list><x:list-item><x:p>b</x:p></x:list-item></x:list>",
        f"{comment}<x:p>c{comment}d</x:p>",
    )
    row = [f"<t:table-cell>{text}</t:table-cell>".encode() for text in texts]
    assert cells(save_ods(tmp_path / "m.ods", {"s": [row]})) == [["a", "b", "cd"]]
