"""The sheets of an Excel workbook. Each is parsed as a stream, so one that is too large is refused on the way."""

import posixpath
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from string import ascii_letters
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from quotamatch.diagnostics import mistake
from quotamatch.errors import raise_problems
from quotamatch.files.formats.hidden import Hidden
from quotamatch.files.formats.xlsx_values import date_text, is_date_format, number_text, unescaped
from quotamatch.files.parsing.grid import Grid, check_extent, columns_of

_LARGEST_INDEX, _LARGEST_STYLES = 1 << 24, 1 << 26
_TRUE = ("1", "true")
_FAILED = "holds an error, such as #N/A. Mend or clear it"
_UNCALCULATED = "is a formula with no stored result. Open the workbook in a spreadsheet and save it"
_PLACEHOLDER = (
    "is a formula that was never calculated, so its 0 is a placeholder. "
    "Open the workbook in a spreadsheet, recalculate and save it"
)


class Book:
    """What the sheets share. `sheets` gives each worksheet's name the part of the archive that holds it."""

    def __init__(self, archive: ZipFile) -> None:
        parts = _Parts(archive)
        main = parts.workbook()
        links, elements = parts.links(main), _attributes(archive, main)
        worksheets = {name: part for name, (kind, part) in links.items() if kind == "worksheet"}
        sheets = [each for each in elements if each.get("id") in worksheets]
        if not sheets:
            raise ValueError("it has no worksheet")
        self.sheets = {each["name"]: worksheets[each["id"]] for each in sheets}
        self.hidden_sheets = {each["name"] for each in sheets if each.get("state") in ("hidden", "veryHidden")}
        flags = {name for each in elements for name, value in each.items() if value in _TRUE}
        self.counts_from_1904 = "date1904" in flags
        # Programs that write formulas but cannot evaluate them store 0, and ask for a calculation on opening.
        self.awaits_calculation = "fullCalcOnLoad" in flags
        shared = {name: parts.named(f"xl/{name}.xml") for name in ("sharedStrings", "styles")} | dict(links.values())
        strings, styles = (shared[x] if shared[x] in archive.namelist() else None for x in ("sharedStrings", "styles"))
        self.strings = [] if strings is None else _shared_strings(archive, strings)
        self.date_styles = set() if styles is None else _date_styles(_tree(archive, styles, _LARGEST_STYLES))

    def read(self, archive: ZipFile, name: str, source: str) -> tuple[Grid, Hidden]:
        size = archive.getinfo(self.sheets[name]).file_size // 20
        sheet = _Sheet(self, size, source)
        columns = columns_of(sheet.rows(archive, self.sheets[name]), size, source)
        raise_problems(
            [mistake("bad-row", f"cell {cell} {cause}.", source) for cell, cause in sheet.faults[:20]],
            len(sheet.faults),
        )
        return Grid(source, columns, merged=sheet.merged), sheet.hidden


class _Parts:
    """The parts of an archive. Their names may differ in case, slashes and escapes from the links that lead to them."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive, self._names = archive, set(archive.namelist())
        self._by_key = {self._key(name): name for name in archive.namelist()}

    def named(self, name: str) -> str:
        """The archive's own spelling, if it has such a part."""
        return name if name in self._names else self._by_key.get(self._key(name), name)

    def workbook(self) -> str:
        """The part that the archive names as its document, else the usual one."""
        with suppress(KeyError, ElementTree.ParseError):
            if (part := dict(self.links("").values())["officeDocument"]) in self._names:
                return part
        return self.named("xl/workbook.xml")

    def links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the target of each relationship of a part, by its id. The archive itself is the part ""."""
        folder, name = posixpath.split(part.replace("\\", "/"))
        links = {}
        for each in _attributes(self._archive, self.named(posixpath.join(folder, "_rels", f"{name}.rels"))):
            if "Target" in each:
                target = posixpath.normpath(posixpath.join("/", folder, each["Target"].replace("\\", "/")))
                links[each["Id"]] = each.get("Type", "").rpartition("/")[2], self.named(target[1:])
        return links

    @staticmethod
    def _key(name: str) -> str:
        return unquote(name).replace("\\", "/").lstrip("/").lower()


def _tree(archive: ZipFile, part: str, largest: int = _LARGEST_INDEX) -> ElementTree.Element:
    if archive.getinfo(part).file_size > largest:
        raise ValueError(f"{part} is too long")
    return ElementTree.fromstring(archive.read(part))


def _attributes(archive: ZipFile, part: str) -> list[dict[str, str]]:
    return [{name.rpartition("}")[2]: text for name, text in x.attrib.items()} for x in _tree(archive, part).iter()]


def _date_styles(styles: ElementTree.Element) -> set[str]:
    """The numbers of the cell styles that show a number as a date or a time."""
    codes = {each.get("numFmtId"): each.get("formatCode") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    formats = (each.get("numFmtId", "0") for each in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(style) for style, number in enumerate(formats) if is_date_format(number, codes.get(number))}


class _Texts:
    """Gathers the text of a string from its runs, without the readings (`rPh`) that Japanese names carry."""

    def __init__(self) -> None:
        self.characters: list[str] = []
        self._runs: list[str] = []
        self._is_reading = False

    def start(self, tag: str) -> None:
        self.characters.clear()
        self._is_reading |= tag == "rPh"

    def end(self, tag: str) -> None:
        if tag == "t" and not self._is_reading:
            self._runs.append(unescaped("".join(self.characters)))
        self._is_reading &= tag != "rPh"

    def take(self) -> str:
        text = "".join(self._runs)
        self._runs.clear()
        return text

    def parse(
        self, archive: ZipFile, part: str, start: Callable[[str, dict[str, str]], None], end: Callable[[str], None]
    ) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler = self.characters.append
        with archive.open(part) as file:
            while chunk := file.read(1 << 20):
                parser.Parse(chunk)
        parser.Parse(b"", True)


def _shared_strings(archive: ZipFile, part: str) -> list[str]:
    texts, found = _Texts(), []

    def end(name: str) -> None:
        if (tag := _local(name)) == "si":
            found.append(texts.take())
        else:
            texts.end(tag)

    texts.parse(archive, part, lambda name, _: texts.start(_local(name)), end)
    return found


class _Sheet:
    """A row's number and a cell's reference are optional: without one, it follows the one before."""

    def __init__(self, book: Book, size: int, source: str) -> None:
        self.faults: list[tuple[str, str]] = []
        self.merged: list[tuple[int, str]] = []
        self.hidden = Hidden()
        self._book, self._size, self._source, self._texts = book, size, source, _Texts()
        self._rows: dict[int, list[str]] = {}
        self._row = self._column = self._height = self._width = 0
        self._cell: dict[str, str] = {}
        self._stored: str | None = None
        self._is_formula = False

    def rows(self, archive: ZipFile, part: str) -> Iterator[list[str]]:
        """Every row up to the last that holds something."""
        self._texts.parse(archive, part, self._start, self._end)
        return (self._rows.pop(row, []) for row in range(1, self._height + 1))

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if (tag := _local(name)) == "c":
            self._cell, self._stored, self._is_formula = attributes, None, False
            if (reference := attributes.get("r")) is None:
                self._column += 1
            else:
                letters = reference.rstrip("0123456789")
                self._row, self._column = int(reference[len(letters) :] or self._row), _column_number(letters)
        elif tag == "v":
            self._texts.characters.clear()
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            if _is_hidden(attributes, "ht"):
                self.hidden.rows.append(slice(self._row - 1, self._row))
        elif tag == "col" and _is_hidden(attributes, "width"):
            first = int(attributes.get("min", 1))
            self.hidden.columns.append(slice(max(first - 1, 0), int(attributes.get("max", first))))
        elif tag == "f":
            self._is_formula = True
        elif tag == "mergeCell":
            top, _, bottom = (each.lstrip(ascii_letters) for each in attributes["ref"].partition(":"))
            self.merged += [(int(top), attributes["ref"])] if bottom and top != bottom else []
        else:
            self._texts.start(tag)

    def _end(self, name: str) -> None:
        if (tag := _local(name)) == "v":
            self._stored = "".join(self._texts.characters)
        elif tag == "c":
            if text := self._text():
                self._put(text)
        elif tag == "is":
            self._stored = self._texts.take()
        else:
            self._texts.end(tag)

    def _text(self) -> str:
        kind, stored = self._cell.get("t", "n"), self._stored
        if kind == "e":
            return self._fault(_FAILED)
        if self._is_formula:
            # Where the result is text, an empty one is a result.
            if stored is None or (not stored and kind not in ("str", "inlineStr")):
                return self._fault(_UNCALCULATED)
            if self._book.awaits_calculation and stored in ("0", "0.0") and kind in ("n", "str"):
                return self._fault(_PLACEHOLDER)
        if not stored:
            return ""
        if kind == "s":
            return self._book.strings[int(stored)]
        if kind == "n":
            is_date = self._cell.get("s", "0") in self._book.date_styles
            return date_text(stored, self._book.counts_from_1904) if is_date else number_text(stored)
        if kind == "b":
            return "false" if stored.strip() in ("0", "false") else "true"
        return unescaped(stored) if kind == "str" else stored

    def _fault(self, cause: str) -> str:
        self.faults.append((self._cell.get("r") or f"{self._column} of row {self._row}", cause))
        return ""

    def _put(self, text: str) -> None:
        row, column = self._row, self._column
        if row > self._height or column > self._width:
            self._height, self._width = max(row, self._height), max(column, self._width)
            check_extent(self._height, self._width, self._size, self._source)
        cells = self._rows.setdefault(row, [])
        if column == len(cells) + 1 and row > 0:
            cells.append(text)
            return
        cells += [""] * (column - len(cells))
        if row < 1 or column < 1 or cells[column - 1]:
            raise ValueError(f"cell {column} of row {row} is out of place")
        cells[column - 1] = text


def _is_hidden(attributes: dict[str, str], size: str) -> bool:
    """By hand, by a filter or in a collapsed group; or dragged to no size at all."""
    return attributes.get("hidden") in _TRUE or attributes.get(size) in ("0", "0.0")


@lru_cache(1024)
def _local(name: str) -> str:
    return name.rpartition(":")[2]


@lru_cache(1 << 15)
def _column_number(letters: str) -> int:
    if not (letters.isascii() and letters.isalpha() and len(letters) < 8):
        raise ValueError(f"{letters} is no column")
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters.upper())))
