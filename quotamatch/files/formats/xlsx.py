"""The sheets of an Excel workbook, read by fastexcel after a scan of the XML for cells that it would misread."""

import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

import polars as pl

from quotamatch.errors import InputError, raise_problems
from quotamatch.files.parsing.grid import Grid, check_extent

_TAG = rb"<(?:\w+:)?"
_FILLED = re.compile(_TAG + rb"""c\s(?:[^<>]*\s)?r=["']([A-Za-z]{1,7})([0-9]{1,12})["'][^<>]*(?<!/)>(?!</)""")
_FAILED = re.compile(_TAG + rb"""c(\s[^<>]*\bt=["']e["'][^<>]*)>""")
# A formula whose result was never stored. With t="str", an empty result is a result.
_UNCALCULATED = re.compile(
    _TAG + rb"""c(\s(?![^<>]*t=["']str)[^<>]*)>\s*""" + _TAG + rb"f\b[^<>]*(?:/>|>[^<]*</[^<>]*>)\s*"
    rb"(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></[^<>]*>)?\s*</(?:\w+:)?c>"
)
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+([0-9]+):[A-Z]+([0-9]+))""")
_LARGEST_INDEX = 1 << 24


def sheet_parts(archive: ZipFile) -> dict[str, str]:
    """Each worksheet's name, and the part of the archive that holds it."""

    def elements(part: str) -> Iterator[dict[str, str]]:
        if archive.getinfo(part).file_size > _LARGEST_INDEX:
            raise ValueError("the list of sheets is too long")
        for element in ElementTree.fromstring(archive.read(part)).iter():
            yield {name.rpartition("}")[2]: value for name, value in element.attrib.items()}

    links = (each for each in elements("xl/_rels/workbook.xml.rels") if each.get("Type", "").endswith("/worksheet"))
    parts = {link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"]))[1:] for link in links}
    return {each["name"]: parts[each["id"]] for each in elements("xl/workbook.xml") if each.get("id") in parts}


def read(path: Path, archive: ZipFile, name: str, part: str, source: str) -> Grid:
    import fastexcel

    merged = _inspect(archive, part, source)
    try:
        book = fastexcel.read_excel(path.read_bytes())
        texts, numbers = (
            book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind).to_polars() for kind in ("string", "float")
        )
    except BaseException as error:
        # A panic in the Rust code arrives as a class that cannot be imported and is no Exception.
        if not isinstance(error, fastexcel.FastExcelError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{source} cannot be read: {str(error).splitlines()[0]}") from error
    return Grid(source, list(map(_exact, texts, numbers)), merged=merged)


def _exact(texts: pl.Series, numbers: pl.Series) -> pl.Series:
    """The cells as text at full precision. fastexcel's text rounds to nine decimals, which could tie two scores."""
    rounded = (texts.cast(pl.Float64, strict=False) != numbers).fill_null(False)
    return numbers.cast(pl.String).zip_with(rounded, texts) if rounded.any() else texts


def _inspect(archive: ZipFile, part: str, source: str) -> list[tuple[int, str]]:
    """The ranges merged across rows. Refuses error cells, formulas with no result, and a sheet too large to hold."""
    height, letters, problems, merged = 0, {b"A"}, [], []
    for chunk in _chunks(archive, part):
        if cells := _FILLED.findall(chunk):
            letters.update(cell[0] for cell in cells)
            height = max(height, *(int(row) for row in {cell[1] for cell in cells}))
        if b'"e"' in chunk or b"'e'" in chunk:
            problems += [(each, "holds an error, such as #N/A. Mend or clear it") for each in _FAILED.findall(chunk)]
        if b"<f" in chunk or b":f" in chunk:
            cause = "is a formula with no stored result. Open the workbook in a spreadsheet and save it"
            problems += [(each, cause) for each in _UNCALCULATED.findall(chunk)]
        merged += [(int(top), ref.decode()) for ref, top, bottom in _MERGED.findall(chunk) if top != bottom]
    raise_problems([f"{source}: cell {_reference(each)} {cause}." for each, cause in problems[:20]], len(problems))
    last = max((each.upper() for each in letters), key=lambda each: (len(each), each))
    width = sum((code - ord("A") + 1) * 26**power for power, code in enumerate(reversed(last)))
    check_extent(height, width, archive.getinfo(part).file_size // 20, source)
    return merged


def _reference(attributes: bytes) -> str:
    found = re.search(rb"""\br=["'](\w+)""", attributes)
    return found[1].decode() if found else "?"


def _chunks(archive: ZipFile, part: str) -> Iterator[bytes]:
    """The XML in pieces that end between rows."""
    rest = b""
    with archive.open(part) as file:
        while chunk := file.read(1 << 22):
            whole, end, rest = (rest + chunk).rpartition(b"row>")
            if len(rest) > 1 << 26:
                raise ValueError("a row is too long")
            yield whole + end
    yield rest
