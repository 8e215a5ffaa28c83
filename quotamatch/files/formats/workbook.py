"""A workbook, xlsx or ods, whose sheets are read when they are asked for."""

import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

from quotamatch.errors import InputError, quoted
from quotamatch.files.formats import access, ods, xlsx
from quotamatch.files.formats.hidden import Hidden
from quotamatch.files.parsing.grid import Grid
from quotamatch.market.tables import limits

_DAMAGE = (zipfile.BadZipFile, zlib.error, ParseError, ExpatError, EOFError, LookupError, ValueError, RuntimeError)


@dataclass(frozen=True)
class Sheet:
    read: Callable[[], tuple[Grid, Hidden]]
    is_hidden: bool = False


Sheets = Mapping[str, Sheet]


def open_workbook(path: Path) -> Sheets:
    with _archive(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > limits.WORKBOOK_BYTES:
            raise InputError(f"{path} unpacks to {size:,} bytes, past the limit of 1 GB. Save its sheets as CSV.")
        # The archive may understate its sizes. A part that unpacks to more than it declares fails its checksum here.
        if archive.testzip() is not None:
            raise zipfile.BadZipFile("a checksum is wrong")
        if "content.xml" in archive.namelist():
            sheets = ods.read(archive, partial(sheet_name, path))
            return {name: Sheet(partial(sheet.grid, size), sheet.is_hidden) for name, sheet in sheets.items()}
        book = xlsx.Book(archive)
        return {name: Sheet(partial(_xlsx_sheet, path, book, name), name in book.hidden_sheets) for name in book.sheets}


def sheet_name(path: Path, sheet: str) -> str:
    return f"{path}, sheet {quoted(sheet)}"


def _xlsx_sheet(path: Path, book: xlsx.Book, name: str) -> tuple[Grid, Hidden]:
    with _archive(path) as archive:
        return book.read(archive, name, sheet_name(path, name))


@contextmanager
def _archive(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except PermissionError as error:
        raise access.refusal("read", path, error) from error
    except (*_DAMAGE, OSError) as error:
        raise InputError(f"{path} is not a sound .xlsx or .ods workbook: {quoted(str(error))}.") from error
