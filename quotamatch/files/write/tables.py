"""CSV and Excel writers that never let text become a formula, and the conversion of a market to tables."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from quotamatch.errors import InputError, quoted
from quotamatch.files.formats.csv import FORMULA
from quotamatch.files.header_vocabulary import SYNONYMS, header_key
from quotamatch.market.arrays import NOBODY, owners
from quotamatch.market.market import Market
from quotamatch.market.tables.roles import ROSTER_ROLES
from quotamatch.market.tables.roster import Roster

# The most rows that an Excel sheet holds below its header.
SHEET_ROWS = 1_048_575
_EXCEL_COLUMNS, _EXCEL_TEXT = 16_384, 32_767
# Text that XlsxWriter takes for its own markup, and text like Excel's escapes, which it escapes wrongly if they touch.
_MISTAKEN = re.compile(r"\A<r>.*</r>\Z|_x[0-9A-Fa-f]{4}[_\0-\x1f]", re.DOTALL)
# In a string of several runs, it escapes these twice.
_CONTROL = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]")


def save_csv(path: Path, table: pl.DataFrame) -> None:
    """Write a CSV, with an apostrophe before text that a spreadsheet would run as a formula. Our reader removes it."""
    names = pl.Series(table.columns, dtype=pl.String)
    columns, splittable = [], False
    for name, cells in zip(_escape_formulas(names), table, strict=True):
        if isinstance(cells.dtype, pl.Enum):
            # Ids repeat, so escape each distinct one only once.
            texts = cells.dtype.categories
            cells = _escape_formulas(texts).gather(cells.to_physical())
        elif cells.dtype in (pl.String, pl.Categorical):
            texts = cells.cast(pl.String)
            cells = _escape_formulas(texts)
        else:
            texts = names
        # Where semicolons are the custom, a spreadsheet would split `a;=1+1` unless it is quoted.
        splittable = splittable or bool(texts.str.contains("[;\t|]").any())
        columns.append(cells.alias(name))
    pl.DataFrame(columns).write_csv(path, quote_style="non_numeric" if splittable else "necessary")


def _escape_formulas(texts: pl.Series) -> pl.Series:
    if not texts.str.contains(f"^{FORMULA}").any():
        return texts
    return texts.str.replace(f"^({FORMULA})", "'${1}")


def save_workbook(path: Path, tables: Mapping[str, pl.DataFrame], shown: str) -> None:
    import xlsxwriter

    for name, table in tables.items():
        if table.height > SHEET_ROWS or table.width > _EXCEL_COLUMNS:
            raise InputError(
                f"Cannot write {shown}: {quoted(name)} has {table.height:,} rows and {table.width:,} columns, and a "
                f"sheet holds {SHEET_ROWS:,} by {_EXCEL_COLUMNS:,}. Write a .csv or .parquet file."
            )
    try:
        with TemporaryDirectory() as scratch:
            book = xlsxwriter.Workbook(path, {"tmpdir": scratch, "nan_inf_to_errors": True})
            bold = book.add_format({"bold": True})
            for name, table in tables.items():
                _fill(book.add_worksheet(name), table, bold, shown)
            book.close()
    except xlsxwriter.exceptions.XlsxWriterException as error:
        raise InputError(f"Cannot write {shown}: {error}") from error


def _fill(sheet: Any, table: pl.DataFrame, bold: Any, shown: str) -> None:
    def write_text(row: int, column: int, text: str, *style: Any) -> None:
        if len(text) > _EXCEL_TEXT:
            raise InputError(f"Cannot write {shown}: {quoted(text)} is too long for a cell. Write a .csv file.")
        if not _MISTAKEN.search(text):
            sheet.write_string(row, column, text, *style)
        elif _CONTROL.search(text):
            raise InputError(f"Cannot write {shown}: {quoted(text)} would not be read back. Write a .csv file.")
        else:
            # In runs, none of which holds a whole tag or escape. XlsxWriter wants at least three.
            runs = filter(None, [text[0], text[1], *re.split("(?<=_)(?=x)", text[2:])])
            sheet.write_rich_string(row, column, *runs, *style)

    sheet.freeze_panes(1, 0)
    for column, cells in enumerate(table):
        write_text(0, column, cells.name, bold)
        values = cells.to_list()
        sheet.set_column(column, column, min(60, 2 + max(len(str(each)) for each in [cells.name, *values[:1000]])))
        for row, value in enumerate(values, 1):
            if isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif isinstance(value, float) or (isinstance(value, int) and abs(value) < 10**15):
                sheet.write_number(row, column, value)
            elif value is not None:
                write_text(row, column, str(value))


def market_tables(market: Market) -> Iterator[tuple[str, pl.DataFrame]]:
    """The tables in the long shape, one at a time to spare memory."""
    yield "students", _roster_table(market.student_table, "student")
    yield "colleges", _roster_table(market.college_table, "college")
    ids = {
        side: pl.Series(names, dtype=pl.Enum(pl.Series(names, dtype=pl.String)))
        for side, names in (("student", market.students), ("college", market.colleges))
    }
    for name, lists, owner, item in (
        ("preferences", market.preferences, "student", "college"),
        ("priorities", market.priorities, "college", "student"),
    ):
        if lists is not None:
            pairs = {owner: ids[owner].gather(owners(lists.start)), item: ids[item].gather(lists.item)}
            # A score of 0 would be read back as unacceptable.
            has_scores = lists.score is not None and (lists.score > 0).all()
            yield name, pl.DataFrame(pairs | ({"score": lists.score} if has_scores else {"rank": lists.rank + 1}))
    if (couples := market.couples) is not None:
        places = pl.Series([None, *market.colleges], dtype=pl.String)
        columns = [
            *(ids["student"].gather(x) for x in couples.students.T),
            *(places.gather(x + 1) for x in couples.colleges.T),
        ]
        names = ("student", "partner", "college", "partner_college")
        yield "couples", pl.DataFrame({**dict(zip(names, columns, strict=True)), "rank": couples.lists.rank + 1})
    if (weights := market.weights) is not None:
        pairs = {"student": ids["student"].gather(weights.student), "college": ids["college"].gather(weights.college)}
        yield "weights", pl.DataFrame({**pairs, "weight": weights.weight})


def _roster_table(roster: Roster, side: str) -> pl.DataFrame:
    keys = {header_key(name): name for name in roster.columns}
    id_name = f"{side} id" if keys.keys() & {side, f"{side}id"} else side
    meanings = {f"{side} id": "the id"} | {
        word: role for role in ROSTER_ROLES[side] if header_key(role) not in keys for word in SYNONYMS[role]
    }
    for word in sorted(keys.keys() & meanings.keys()):
        raise InputError(f"The column {quoted(keys[word])} would be read back as {meanings[word]}. Rename it.")
    table = {id_name: pl.Series(roster.ids, dtype=pl.String)}
    for name, column in roster.columns.items():
        values = pl.Series([*column.values, None], dtype=pl.String)
        table[name] = values.gather(column.codes + (column.codes == NOBODY) * len(values))
    return pl.DataFrame(table)
