"""What a workbook hides, where it keeps its parts, and the tables in it that are no sheets."""

import zipfile
from pathlib import Path

import pytest

from quotamatch import audit, load, match
from quotamatch.files.formats.workbook import open_workbook
from tests.files.samples import CLEAN, TABLES, load_with, refusal, said, save, save_ods, save_xlsx

REPORTS = Path(__file__).parents[1] / "reports"
OLD = [["college", "capacity", "cost"], ["École", 9, 1], ["Oak Hill", 9, 1], ["1", 9, 1]]
NOTES = [["Ask Kim before changing this"]]
HIDING_STYLE = (
    '<o:automatic-styles xmlns:s="urn:oasis:names:tc:opendocument:xmlns:style:1.0">'
    '<s:style s:name="ta2"><s:table-properties t:display="false"/></s:style></o:automatic-styles><o:body>'
)


def rewritten(path, *replacements, rename=str):
    """The archive with the first of each text replaced in every part. Each must occur in some part."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in replacements:
        assert any(old in text for text in parts.values()), old
        parts = {name: text.replace(old, new, 1) for name, text in parts.items()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            # Set afterwards, since on Windows the constructor turns backslashes into slashes.
            member = zipfile.ZipInfo()
            member.filename = rename(name)
            archive.writestr(member, text)
    return path


@pytest.fixture(params=["hidden", "veryHidden", "ods"])
def book(request, tmp_path):
    """Save sheets as a workbook, with some of them hidden."""

    def saved(sheets, *hidden):
        if request.param == "ods":
            marks = [(f't:name="{name}"', f't:name="{name}" t:style-name="ta2"') for name in hidden]
            return rewritten(save_ods(tmp_path / "book.ods", sheets), ("<o:body>", HIDING_STYLE), *marks)
        marks = [(f'<sheet name="{name}"', f'<sheet state="{request.param}" name="{name}"') for name in hidden]
        return rewritten(save_xlsx(tmp_path / "book.xlsx", sheets), *marks)

    return saved


def with_colleges(path):
    return load_with(path.parent, {"colleges": path}, colleges=None)


@pytest.mark.parametrize("folder", ["xlsx-workbook-part", "xlsx-backslash", "ods-dde", "xlsx-hidden-sheet"])
def test_the_reported_workbooks_give_each_college_one_seat(folder):
    assert match(load(REPORTS / folder)).matching == {"Ana": "Oak", "Ben": "Elm"}


def test_the_reported_date_is_refused_and_the_hidden_row_named():
    assert "row 2 ('Oak'): capacity must be a whole number" in refusal(load, REPORTS / "xlsx-ja-date")
    assert "1 hidden or filtered row read like the visible ones: row 2 ('Gone')" in said(
        load(REPORTS / "xlsx-hidden-row")
    )


def test_the_date_formats_of_every_locale(tmp_path):
    dates = [*range(27, 37), *range(50, 59), *range(71, 82), '[$-411]ggge"年"', "aaaa", "bbbb"]
    numbers = [*range(1, 14), *range(37, 45), 48, 49, *range(59, 63), *range(67, 71), "0.0e-00", "G/標準", "Geral"]

    def fill(book):
        for column, code in enumerate(dates + numbers):
            book.worksheets()[0].write(0, column, 46024, book.add_format({"num_format": code}))

    path = save_xlsx(tmp_path / "m.xlsx", {"s": []}, fill)
    with zipfile.ZipFile(path) as archive:
        styles = archive.read("xl/styles.xml").decode()
    # XlsxWriter spells out the built-in formats that it does not know as General.
    spelled = [f'<numFmt numFmtId="{code}" formatCode="General"/>' for code in dates]
    grid, _ = open_workbook(rewritten(path, *((each, "") for each in spelled if each in styles)))["s"].read()
    assert [cells[0] for cells in grid.columns] == ["2026-01-02 00:00:00"] * len(dates) + ["46024"] * len(numbers)


def test_hidden_rows_and_columns_of_an_xlsx_are_read_and_named(tmp_path):
    def hide(book):
        sheet = book.get_worksheet_by_name("colleges")
        sheet.set_row(1, None, None, {"hidden": True})
        sheet.set_row(20, None, None, {"hidden": True})
        sheet.set_column("C:XFD", None, None, {"hidden": True})

    market = load(rewritten(save_xlsx(tmp_path / "m.xlsx", TABLES, hide), ('<row r="7"', '<row ht="0" r="7"')))
    assert market.digest == CLEAN.digest
    assert "'colleges': 1 hidden or filtered row read like the visible ones: row 2 ('École')." in said(market)
    assert "'colleges': 1 hidden column read like the visible ones: C ('cost')." in said(market)
    assert "'preferences': 1 hidden or filtered row read like the visible ones: row 7 ('007')." in said(market)
    assert "'students': 1 hidden" not in said(market)


@pytest.mark.parametrize(
    "hiding",
    [
        '<t:table-row t:visibility="collapse">{}</t:table-row>',
        '<t:table-row t:visibility="filter">{}</t:table-row>',
        '<t:table-row-group t:display="false"><t:table-row>{}</t:table-row></t:table-row-group>',
    ],
)
def test_hidden_rows_and_columns_of_an_ods_are_read_and_named(tmp_path, hiding):
    row = "<t:table-cell><x:p>Gone</x:p></t:table-cell>"
    columns = '<t:table-column t:number-columns-repeated="2"/>'
    columns += '<t:table-column t:visibility="collapse" t:number-columns-repeated="16000"/>'
    path = rewritten(
        save_ods(tmp_path / "c.ods", {"s": TABLES["colleges"]}),
        ("</t:table-row>", "</t:table-row>" + hiding.format(row)),
        ('t:name="s">', 't:name="s">' + columns),
    )
    market = with_colleges(path)
    assert market.colleges[0] == "Gone"
    assert "1 hidden or filtered row read like the visible ones: row 2 ('Gone')." in said(market)
    assert "1 hidden column read like the visible ones: C ('cost')." in said(market)


def test_a_hidden_row_of_a_matching_is_named(tmp_path):
    rows = [["student", "college"], ["Zoë", "Oak Hill"]]
    path = save_xlsx(tmp_path / "m.xlsx", {"s": rows}, lambda book: book.worksheets()[0].set_row(1, 0))
    assert "row 2 ('Zoë')" in "".join(audit(CLEAN, path, time_limit=0).notices)


@pytest.mark.parametrize(("visible", "hidden"), [("2026", "colleges"), ("schools", "colleges"), ("2026", "lists")])
def test_a_visible_sheet_wins_in_the_file_of_one_table(book, visible, hidden):
    market = with_colleges(book({hidden: OLD, visible: TABLES["colleges"], "empty": []}, hidden))
    assert market.digest == CLEAN.digest
    assert f"not read: '{hidden}'" in said(market)


def test_a_hidden_sheet_does_not_settle_which_visible_one_is_meant(book):
    path = book({"colleges": OLD, "2025": OLD, "2026": TABLES["colleges"]}, "colleges")
    assert "has the sheets '2025', '2026', and 'colleges', which is hidden" in refusal(with_colleges, path)


@pytest.mark.parametrize(
    ("sheets", "hidden"),
    [({"colleges": TABLES["colleges"], "students": TABLES["students"]}, "colleges"), ({"b": [], "a": OLD}, "a")],
)
def test_a_hidden_sheet_with_no_visible_rival_is_read_with_a_notice(book, sheets, hidden):
    market = with_colleges(book(sheets, hidden))
    assert market.capacity.tolist() == [row[1] for row in sheets[hidden][1:]]
    assert f"sheet '{hidden}' is hidden, and was read" in said(market)


@pytest.mark.parametrize("hidden", ["colleges", "hospitals"])
def test_a_visible_sheet_wins_in_the_workbook_of_a_market(book, hidden):
    others = {name: rows for name, rows in TABLES.items() if name != "colleges"}
    market = load(book({hidden: OLD, "schools": TABLES["colleges"], **others}, hidden))
    assert market.digest == CLEAN.digest
    assert f"the sheet '{hidden}' is hidden, so the visible 'schools' was read in its place" in said(market)


@pytest.mark.parametrize(("name", "rows"), [("2026", OLD), ("Colleges (2)", [["school", "seats"], ["École", 1]])])
def test_a_hidden_sheet_of_a_market_is_refused_beside_its_like(book, name, rows):
    assert f"'colleges' is hidden, and the visible '{name}' looks like" in refusal(
        load, book(TABLES | {name: rows}, "colleges")
    )
    market = load(book(TABLES | {"notes": NOTES}, "colleges"))
    assert market.digest == CLEAN.digest and "sheet 'colleges' is hidden, and was read" in said(market)


@pytest.mark.parametrize(
    ("rename", "replacements"),
    [
        (lambda name: name.replace("xl/", "book/"), [('"xl/workbook.xml"', '"/book/workbook.xml"')]),
        (lambda name: name.replace("xl/", ""), [('"xl/workbook.xml"', '"workbook.xml"')]),
        (lambda name: name.replace("/", "\\"), [('"worksheets/sheet1', '"worksheets\\sheet1')]),
        (lambda name: "/" + name, []),
        (str.upper, []),
        (lambda name: name.replace("sheet1", "sheet 1"), [('"worksheets/sheet1', '"worksheets/sheet%201')]),
        (lambda name: name.replace("_rels/.rels", "lost"), []),
    ],
)
def test_the_parts_are_found_through_their_links(tmp_path, rename, replacements):
    assert load(rewritten(save_xlsx(tmp_path / "m.xlsx", TABLES), *replacements, rename=rename)).digest == CLEAN.digest


def test_a_document_of_another_kind_is_no_workbook(tmp_path):
    path = rewritten(save_xlsx(tmp_path / "c.xlsx", {"s": OLD}), ("<sheet name", "<!--"), ("</sheets>", "--></sheets>"))
    assert "has no worksheet" in refusal(with_colleges, path)


@pytest.mark.parametrize(
    ("place", "around"),
    [
        ("</o:spreadsheet>", "<t:dde-links><t:dde-link><t:table>{}</t:table></t:dde-link></t:dde-links>"),
        ("</o:spreadsheet>", "<t:table t:name=\"'file:///x.ods'#Sheet1\"><t:table-source/>{}</t:table>"),
        ("</t:table-cell>", '<t:table t:name="inner">{}</t:table>'),
    ],
)
def test_only_the_sheets_of_an_ods_are_read(tmp_path, place, around):
    table = around.format("<t:table-row><t:table-cell><x:p>3</x:p></t:table-cell></t:table-row>")
    path = rewritten(save_ods(tmp_path / "colleges.ods", {"s": TABLES["colleges"]}), (place, table + place))
    market = load(save(tmp_path, **TABLES | {"colleges": None}))
    assert list(open_workbook(path)) == ["s"] and market.digest == CLEAN.digest
