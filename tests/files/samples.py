"""One small market as rows, and ways to save rows as people do."""

import csv
import io
import zipfile
from inspect import signature
from xml.sax.saxutils import escape

import pytest
import xlsxwriter

from quotamatch.errors import InputError
from quotamatch.files.load import load
from quotamatch.files.read_options import KEYWORDS, ReadOptions
from quotamatch.hints import NUMBER, hints_in, spelled
from quotamatch.market.market import Market
from quotamatch.market.tables.options import MarketOptions

TABLES = {
    "students": [["student", "gender"], ["Zoë", "F"], ["NA", "M"], ["007", "F"]],
    "colleges": [["college", "capacity", "cost"], ["École", 1, 1.5], ["Oak Hill", 2, 2.25], ["1", 0, 3]],
    "preferences": [
        ["student", "college", "rank"],
        ["Zoë", "Oak Hill", 1],
        ["Zoë", "École", 2],
        ["NA", "École", 1],
        ["007", "1", 1],
        ["007", "École", 2],
        ["007", "Oak Hill", 3],
    ],
    "priorities": [
        ["college", "student", "rank"],
        ["École", "007", 1],
        ["École", "Zoë", 1],
        ["École", "NA", 3],
        ["Oak Hill", "Zoë", 1],
        ["Oak Hill", "007", 2],
        ["1", "007", 1],
    ],
}
CLEAN = Market.from_dicts(
    {"Zoë": ["Oak Hill", "École"], "NA": ["École"], "007": ["1", "École", "Oak Hill"]},
    {"École": [["007", "Zoë"], "NA"], "Oak Hill": ["Zoë", "007"], "1": ["007"]},
    {name: {"capacity": capacity, "cost": cost} for name, capacity, cost in TABLES["colleges"][1:]},
    {name: {"gender": gender} for name, gender in TABLES["students"][1:]},
)


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue()


def save(folder, **tables):
    """Write each table, given as rows, text or bytes, to its CSV file. None leaves it out."""
    for name, content in tables.items():
        if content is not None:
            text = as_csv(content) if isinstance(content, list) else content
            (folder / f"{name}.csv").write_bytes(text.encode() if isinstance(text, str) else text)
    return folder


def load_with(folder, options=None, **tables):
    """The sample market, with some tables replaced."""
    return load(save(folder, **{**TABLES, **tables}), **(options or {}))


def load_only(folder, options=None, **tables):
    return load(save(folder, **tables), **(options or {}))


def with_flags(message):
    """As the command line shows it. `load` takes each option as the message spells it for Python."""
    for hint in hints_in(message):
        assert hint.options.keys() <= {*signature(load).parameters, *MarketOptions.__annotations__}
        given = {name: x for name, x in hint.options.items() if name in KEYWORDS and x not in (None, NUMBER)}
        if "ROLE" not in given.get("column", ()):
            ReadOptions.of(**given)
    return spelled(message)


def refusal(function, *arguments, **options):
    with pytest.raises(InputError) as caught:
        function(*arguments, **options)
    return with_flags(str(caught.value))


def stated(market, table="preferences"):
    """Each owner's list as {id: rank from 1}."""
    lists = getattr(market, table)
    owners, items = (market.students, market.colleges)[:: 1 if table == "preferences" else -1]
    return {
        owner: {items[lists.item[at]]: int(lists.rank[at]) + 1 for at in range(lists.start[i], lists.start[i + 1])}
        for i, owner in enumerate(owners)
    }


def said(market):
    return with_flags("\n".join(map(str, market.input_notices)))


def save_xlsx(path, sheets, change=None):
    with xlsxwriter.Workbook(path, {"strings_to_formulas": False}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        if change:
            change(book)
    return path


def save_ods(path, sheets):
    """Cells are values, or XML if they are bytes. Rows and sheets end in a run of empty cells, as LibreOffice's do."""

    def cell(value):
        if isinstance(value, bytes):
            return value.decode()
        if isinstance(value, str):
            return f'<t:table-cell o:value-type="string"><x:p>{escape(value)}</x:p></t:table-cell>'
        return f'<t:table-cell o:value-type="float" o:value="{value}"><x:p>{value:.0f}</x:p></t:table-cell>'

    rest = '<t:table-cell t:number-columns-repeated="16000"/></t:table-row>'
    body = "".join(
        f'<t:table t:name="{name}">'
        + "".join("<t:table-row>" + "".join(map(cell, row)) + rest for row in rows)
        + f'<t:table-row t:number-rows-repeated="1048000">{rest}</t:table>'
        for name, rows in sheets.items()
    )
    spaces = {"o": "office", "t": "table", "x": "text"}
    names = " ".join(f'xmlns:{a}="urn:oasis:names:tc:opendocument:xmlns:{b}:1.0"' for a, b in spaces.items())
    names += ' xmlns:c="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        content = f"<o:body><o:spreadsheet>{body}</o:spreadsheet></o:body>"
        archive.writestr("content.xml", f"<o:document-content {names}>{content}</o:document-content>")
    return path
