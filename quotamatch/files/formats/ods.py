"""The sheets of an OpenDocument workbook. Repeated cells are expanded only once their number has been checked."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain, repeat
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from quotamatch.errors import raise_problems
from quotamatch.files.error_list import in_row
from quotamatch.files.formats.hidden import Hidden
from quotamatch.files.parsing.grid import Grid, check_extent, columns_of
from quotamatch.market.tables.values import is_error_text

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_STORED = {"float": "value", "currency": "value", "percentage": "value", "date": "date-value"}
_STORED["boolean"] = "boolean-value"
# What stands in a cell without being its text: the reading above a Japanese name, a comment, a footnote, a drawing.
_ASIDES = (
    _TEXT + "ruby-text",
    _OFFICE + "annotation",
    _TEXT + "note",
    "{urn:oasis:names:tc:opendocument:xmlns:drawing",
)
_ROW_END = re.compile(rb"</([\w.-]{0,99}:?)table-row>")
# The name under which the cells that formulas take from another file are kept: 'file:///last-year.ods'#Sheet1.
_CACHE_NAME = re.compile(r"'.+'#")
_ROW, _COLUMN, _SHEET, _LINK = (_TABLE + name for name in ("table-row", "table-column", "table", "dde-link"))
_GROUPS = (_ROW + "-group", _COLUMN + "-group")

Runs = list[tuple[str, int]]


@dataclass
class OdsSheet:
    """A sheet, run-length encoded as in the file: each row and each cell comes with its number of repeats.

    It is known beforehand to be at least `least_height` rows high.
    """

    source: str
    least_height: int = 0
    is_hidden: bool = False
    hidden: Hidden = field(default_factory=Hidden)
    rows: list[tuple[Runs, int]] = field(default_factory=list)
    height: int = 0
    # The columns that have been declared, and the groups of rows or columns that are now open and collapsed.
    declared: int = 0
    collapsed: int = 0
    failed: list[int] = field(default_factory=list)
    merged: list[tuple[int, str]] = field(default_factory=list)

    def add(self, row: Element) -> None:
        runs, number = [], self.height + 1
        for cell in row:
            text = _value(cell)
            if _has_failed(cell, text):
                self.failed.append(number)
            if (span := _count(cell, _TABLE + "number-rows-spanned")) > 1:
                self.merged.append((number, f"from here to row {number + span - 1}"))
            runs.append((text, _count(cell, _TABLE + "number-columns-repeated")))
        while runs and not runs[-1][0]:
            runs.pop()
        self.rows.append((runs, _count(row, _TABLE + "number-rows-repeated")))
        self.height += self.rows[-1][1]
        if runs and self._hides(row):
            self.hidden.rows.append(slice(number - 1, self.height))
        if runs:
            # Parsing all of a sheet that is past the limit would take minutes.
            check_extent(self.least_height, sum(times for _, times in runs), 0, self.source)

    def declare(self, column: Element) -> None:
        first = self.declared
        self.declared += _count(column, _TABLE + "number-columns-repeated")
        if self._hides(column):
            self.hidden.columns.append(slice(first, self.declared))

    def _hides(self, element: Element) -> bool:
        return self.collapsed > 0 or element.get(_TABLE + "visibility") in ("collapse", "filter")

    def grid(self, size: int) -> tuple[Grid, Hidden]:
        source, cause = self.source, "a formula has failed or has no stored result. Mend or clear it."
        raise_problems([in_row(source, row, cause) for row in self.failed[:20]], len(self.failed))
        rows = self.rows[: max((index + 1 for index, (runs, _) in enumerate(self.rows) if runs), default=0)]
        width = max((sum(times for _, times in runs) for runs, _ in rows), default=0)
        check_extent(sum(times for _, times in rows), width, 0, source)
        expanded = (repeat([text for text, count in runs for _ in range(count)], times) for runs, times in rows)
        return Grid(source, columns_of(chain.from_iterable(expanded), size, source), merged=self.merged), self.hidden


def read(archive: ZipFile, source_of: Callable[[str], str]) -> dict[str, OdsSheet]:
    """A table within a cell or a drawing is no sheet, and neither is the one in which a link keeps its last values."""
    heights, sheets, hiding_styles = iter(_least_heights(archive)), {}, set()
    # The tables and links that are open, innermost last, above a stand-in for what is outside them all.
    within = [OdsSheet("")]
    with archive.open("content.xml") as file:
        for event, element in iterparse(file, ("start", "end")):
            tag, sheet, starts = element.tag, within[-1], event == "start"
            if tag == _ROW and not starts:
                sheet.add(element)
                element.clear()
            elif tag == _ROW and not sheet.rows:
                sheet.least_height = next(heights, 0)
            elif tag in (_SHEET, _LINK) and starts:
                name = element.get(_TABLE + "name", "")
                is_hidden = _is_off(element) or element.get(_TABLE + "style-name") in hiding_styles
                within.append(OdsSheet(source_of(name), is_hidden=is_hidden))
                if tag == _SHEET and len(within) == 2 and not _CACHE_NAME.match(name):
                    sheets[name] = within[-1]
            elif tag in (_SHEET, _LINK):
                within.pop()
            elif tag == _COLUMN and starts:
                sheet.declare(element)
            elif tag in _GROUPS and _is_off(element):
                sheet.collapsed += 1 if starts else -1
            elif tag == _STYLE + "style" and not starts and any(map(_is_off, element)):
                hiding_styles.add(element.get(_STYLE + "name", ""))
    return sheets


def _is_off(element: Element) -> bool:
    return element.get(_TABLE + "display") == "false"


def _least_heights(archive: ZipFile) -> list[int]:
    """For each sheet with rows, how many are written out before its last text. Found in the bytes, without parsing."""
    heights, rows, height, prefix, rest = [], 0, 0, None, b""
    with archive.open("content.xml") as file:
        while chunk := file.read(1 << 22):
            whole, end, rest = (rest[-200:] + chunk).rpartition(b">")
            if prefix is None and (found := _ROW_END.search(whole + end)):
                prefix = found[1]
            row_end, sheet_end = (b"</%b%b>" % (prefix or b"", tag) for tag in (b"table-row", b"table"))
            for index, part in enumerate((whole + end).split(sheet_end)):
                if index:
                    heights += [height] if rows else []
                    rows = height = 0
                if (last := max(part.rfind(b":p>"), part.rfind(b":value="))) >= 0:
                    height = rows + part.count(row_end, 0, last) + 1
                rows += part.count(row_end)
    return heights


def _has_failed(cell: Element, text: str) -> bool:
    if "error" in (cell.get(_CALC_TYPE), cell.get(_OFFICE + "value-type")):
        return True
    if any(name.endswith("}error-value") for name in cell.attrib):
        return True
    if not cell.get(_TABLE + "formula"):
        return False
    # Some programs store the value 0 and show the error only in the text.
    return is_error_text(text) or is_error_text(_shown(cell)) or not (text or len(cell))


def _count(element: Element, attribute: str) -> int:
    return max(1, int(element.get(attribute, 1)))


def _value(cell: Element) -> str:
    stored = cell.get(_OFFICE + _STORED.get(cell.get(_OFFICE + "value-type", ""), "string-value"))
    return stored or _shown(cell)


def _shown(element: Element) -> str:
    """The paragraphs and headings, a line each, also where they stand in a list."""
    parts = (each for each in element if each.tag.startswith(_TEXT))
    return "\n".join("".join(_text(x)) if x.tag in (_TEXT + "p", _TEXT + "h") else _shown(x) for x in parts)


def _text(element: Element) -> Iterator[str]:
    if element.tag.startswith(_ASIDES):
        return
    if element.tag == _TEXT + "s":
        yield " " * min(_count(element, _TEXT + "c"), 100)
    yield {_TEXT + "tab": "\t", _TEXT + "line-break": "\n"}.get(element.tag, element.text or "")
    for child in element:
        yield from _text(child)
        yield child.tail or ""
