"""The sheets of an OpenDocument workbook.

fastexcel is not used: it reads an error cell as empty, and expands repeated cells before their number can be checked.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, repeat
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from quotamatch.errors import raise_problems
from quotamatch.files.parsing.grid import Grid, check_extent, columns_of

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_STORED = {"float": "value", "currency": "value", "percentage": "value", "date": "date-value"}
_STORED["boolean"] = "boolean-value"

Runs = list[tuple[str, int]]


@dataclass
class OdsSheet:
    """A sheet, run-length encoded as in the file: each row and each cell comes with its number of repeats."""

    rows: list[tuple[Runs, int]] = field(default_factory=list)
    height: int = 0
    failed: list[int] = field(default_factory=list)
    merged: list[tuple[int, str]] = field(default_factory=list)

    def add(self, row: Element) -> None:
        runs, number = [], self.height + 1
        for cell in row:
            text = _value(cell)
            if cell.get(_CALC_TYPE) == "error" or (cell.get(_TABLE + "formula") and not len(cell) and not text):
                self.failed.append(number)
            if (span := _count(cell, _TABLE + "number-rows-spanned")) > 1:
                self.merged.append((number, f"from here to row {number + span - 1}"))
            runs.append((text, _count(cell, _TABLE + "number-columns-repeated")))
        while runs and not runs[-1][0]:
            runs.pop()
        self.rows.append((runs, _count(row, _TABLE + "number-rows-repeated")))
        self.height += self.rows[-1][1]

    def grid(self, source: str, size: int) -> Grid:
        cause = "a formula has failed or has no stored result. Mend or clear it."
        raise_problems([f"{source}, row {row}: {cause}" for row in self.failed[:20]], len(self.failed))
        rows = self.rows[: max((index + 1 for index, (runs, _) in enumerate(self.rows) if runs), default=0)]
        width = max((sum(times for _, times in runs) for runs, _ in rows), default=0)
        check_extent(sum(times for _, times in rows), width, 0, source)
        expanded = (repeat([text for text, count in runs for _ in range(count)], times) for runs, times in rows)
        return Grid(source, columns_of(chain.from_iterable(expanded), size, source), merged=self.merged)


def read(archive: ZipFile) -> dict[str, OdsSheet]:
    sheets, sheet = {}, OdsSheet()
    with archive.open("content.xml") as file:
        for _, element in iterparse(file):
            if element.tag == _TABLE + "table-row":
                sheet.add(element)
                element.clear()
            elif element.tag == _TABLE + "table":
                sheets[element.get(_TABLE + "name", "")], sheet = sheet, OdsSheet()
                element.clear()
    return sheets


def _count(element: Element, attribute: str) -> int:
    return max(1, int(element.get(attribute, 1)))


def _value(cell: Element) -> str:
    stored = cell.get(_OFFICE + _STORED.get(cell.get(_OFFICE + "value-type", ""), "string-value"))
    return stored or "\n".join("".join(_text(line)) for line in cell.findall(_TEXT + "p"))


def _text(element: Element) -> Iterator[str]:
    if element.tag == _TEXT + "s":
        yield " " * min(_count(element, _TEXT + "c"), 100)
    yield {_TEXT + "tab": "\t", _TEXT + "line-break": "\n"}.get(element.tag, element.text or "")
    for child in element:
        yield from _text(child)
        yield child.tail or ""
