"""CSV with commas, semicolons, tabs or bars."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl

from quotamatch.errors import InputError, input_error
from quotamatch.files.error_list import in_row
from quotamatch.files.formats.encoding import as_utf8
from quotamatch.files.parsing.grid import MANY_COLUMNS, Grid, check_extent, columns_of
from quotamatch.files.parsing.header_detection import HEAD_ROWS, find_header
from quotamatch.files.read_options import ReadOptions
from quotamatch.market.tables import limits

# The start of a cell that a spreadsheet would run as a formula, after any apostrophes that already escape it.
FORMULA = r"'*[=+\-@\t\r]"
_LARGE = 1 << 18
_POLARS_FROM = 1 << 16


def read_delimited(data: bytes, source: str, reading: ReadOptions) -> Grid:
    data = as_utf8(data, source, reading)
    head = data[:_LARGE].decode(errors="ignore")
    if declared := re.match(r'"?sep=([,;\t|])"?[,;\t]*\n', head, re.IGNORECASE):
        delimiter, data = declared[1], data[declared.end() - 1 :]
    else:
        delimiter = max(",\t;|", key=lambda each: _fit(head, each, reading))
    if len(data) > 2 * limits.CONTRACTS and max(map(len, _sample(head, delimiter)), default=1) > MANY_COLUMNS:
        _refuse_many_contracts(data, delimiter, source)
    columns = _by_polars(data, head, delimiter, source) if len(data) > _POLARS_FROM else None
    padding = (each.encode() for each in ' \t\v\f"' if each != delimiter)
    trimmed = columns is not None and data.isascii() and not any(each in data for each in padding)
    if columns is None:
        columns = columns_of(_records(data.decode(), delimiter, source), len(data), source)
    if b"'" in data:
        columns = [cells.str.replace(f"^ *'({FORMULA})", "${1}") for cells in columns]
    return Grid(source, columns, delimiter=delimiter, trimmed=trimmed)


def count_rows(path: Path) -> int:
    """A lower bound on the non-empty rows below the header, counted without loading the file."""
    blank = np.zeros(256, bool)
    blank[list(b'\0\r\n,;\t| "')] = True
    rows = quotes = 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 22):
            codes = np.frombuffer(chunk, np.uint8)
            ends = np.flatnonzero(codes == ord("\n" if b"\n" in chunk else "\r"))
            following = codes.take(ends + 1, mode="clip")
            if b'"' in chunk or quotes % 2:
                marks = np.flatnonzero(codes == ord('"'))
                outside = (np.searchsorted(marks, ends) + quotes) % 2 == 0
                following = codes.take(ends + 1 + (following == ord('"')), mode="clip")[outside]
                quotes += len(marks)
            rows += int(np.count_nonzero(~blank[following]))
            if chunk.endswith(b"\n") and not quotes % 2:
                rows += not blank[(file.peek(1) or b"\n")[0]]
    return rows


def _refuse_many_contracts(data: bytes, delimiter: str, source: str) -> None:
    """Count the cells of a wide table or a matrix that are neither empty nor zero, before each takes 16 bytes."""
    cells, first, gap = 0, data.find(b"\n"), ord(delimiter)
    while first >= 0:
        end = data.find(b"\n", first + (1 << 22))
        # Without zeros, marks and padding, a cell that counts is a delimiter with something after it.
        rows = data[first : None if end < 0 else end].translate(None, b'0.," '.replace(delimiter.encode(), b""))
        codes, first = np.frombuffer(rows, np.uint8), end
        cells += int(np.count_nonzero((codes[:-1] == gap) & (codes[1:] != gap) & (codes[1:] != ord("\n"))))
    limits.enforce(cells, limits.CONTRACTS, "contracts", source)


def _sample(head: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(InputError):
        for row in islice((row for row in _records(head, delimiter, "") if any(map(str.strip, row))), HEAD_ROWS):
            rows.append([cell.strip() for cell in row])
    return rows


def _fit(head: str, delimiter: str, reading: ReadOptions) -> tuple[int, ...]:
    """A score for a candidate delimiter. The right one gives a header of known words, and rows of the same width."""
    rows = _sample(head, delimiter) if delimiter in head else []
    header = rows[find_header(rows, reading)] if rows else []
    if len(header) < 2:
        return ()
    known = sum(map(reading.is_header_word, header[:HEAD_ROWS]))
    # In a tie the comma loses, since commas also occur in names and numbers.
    return known, sum(len(row) > 1 for row in rows), Counter(map(len, rows))[len(header)], delimiter in ";\t"


def _records(text: str, delimiter: str, source: str) -> Iterator[list[str]]:
    """Parse rows of cells. Unlike the csv module, allow spaces around a quoted cell yet refuse an unclosed quote."""
    gap = re.escape(delimiter)
    cell = re.compile(rf'(?: *+"((?:[^"]++|"")*+)" *+|(?! *")([^{gap}\n]*+))({gap}|\n|\Z)')
    at = number = 0
    while at < len(text):
        number += 1
        end = text.find("\n", at)
        line = text[at:] if end < 0 else text[at:end]
        if len(line) > _LARGE and '"' not in line:
            check_extent(1, line.count(delimiter) + 1, len(text), source)
        if '"' not in line:
            at += len(line) + 1
            yield line.split(delimiter)
            continue
        row, after = [], delimiter
        while after == delimiter:
            found = cell.match(text, at)
            if not found:
                cause = (
                    "a cell begins with a quotation mark but does not end with one. "
                    'Inside a quoted cell, write " twice.'
                )
                raise input_error(in_row(source, number, cause))
            row.append(found[2] if found[1] is None else found[1].replace('""', '"'))
            at, after = found.end(), found[3]
        yield row


def _by_polars(data: bytes, head: str, delimiter: str, source: str) -> list[pl.Series] | None:
    """The same cells as `_records` gives, by column and much faster. None unless the file is standard CSV."""
    # Polars would unpack text that begins like a zlib stream.
    if data.startswith((b"x^", b"x\x01", b"x\xda")) or (b'"' in data and not _is_standard(data, delimiter)):
        return None
    width = max(map(len, _sample(head, delimiter)), default=1)
    check_extent(data.count(b"\n") if width > 2 else 1, width, len(data), source)
    schema = {str(index): pl.String for index in range(width)}
    try:
        frame = pl.read_csv(data, has_header=False, separator=delimiter, schema=schema, missing_columns="insert")
    except pl.exceptions.PolarsError:  # A later row is wider than the first ones.
        return None
    return frame.get_columns()


def _is_standard(data: bytes, delimiter: str) -> bool:
    gap = f"\\x{ord(delimiter):02x}\\n"
    cell = f'(?:"(?:[^"]|"")*"|[^"{gap}]*)'
    return bool(pl.Series([data]).cast(pl.String).str.contains(f"^(?:{cell}[{gap}])*{cell}$").item())
