"""The text of the rules, from files, sheets or a string. The compiler parses it."""

import os
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from quotamatch.constraints.language.syntax.source import with_written
from quotamatch.constraints.language.syntax.splitting import joined
from quotamatch.diagnostics import notice
from quotamatch.errors import InputError
from quotamatch.files.error_list import error_in
from quotamatch.files.formats.encoding import as_utf8
from quotamatch.files.parsing.grid import Grid
from quotamatch.files.read_options import ReadOptions, as_path
from quotamatch.files.sources import WorkbookSheet, magic_bytes, pick_sheet, read_bytes, reading_file
from quotamatch.market.tables import limits
from quotamatch.market.tables.options import RulesText


def read_rules(source: object, reading: ReadOptions) -> RulesText:
    """A list of files gives the rules of them all, in its order."""
    if isinstance(source, list):
        parts = [read_rules(each, reading) for each in _distinct(source, reading)]
        rules = joined(parts) if len(parts) > 1 else parts[0]
    elif source is None or isinstance(source, RulesText):
        rules = source or RulesText()
    elif isinstance(source, WorkbookSheet):
        rules = _from_sheet(source.read())
    else:
        rules = _from_file(_path(source), reading)
    _check_size(len(rules.text.encode(errors="replace")), rules.source)
    return rules


def _distinct(sources: Sequence[object], reading: ReadOptions) -> list[Path]:
    paths: dict[str, Path] = {}
    for path in map(_path, sources):
        if (real := os.path.realpath(path)) in paths:
            text = f"{path} is given twice as the rules, and was read once."
            reading.notices.append(notice(text, str(path), place=""))
        paths.setdefault(real, path)
    return list(paths.values())


def _path(source: object) -> Path:
    if isinstance(source, str) and ("\n" in source or "count(" in source):
        raise InputError("The rules must be in a file. In Python, rules_text takes the rules themselves.")
    return as_path(source)


def _from_file(path: Path, reading: ReadOptions) -> RulesText:
    if magic_bytes(path).startswith(b"PK\3\4"):
        reading.paths.append(os.path.abspath(path))
        return _from_sheet(pick_sheet(path, "rules", reading))
    with reading_file(path):
        _check_size(path.stat().st_size, str(path))
    text = as_utf8(read_bytes(path, reading), str(path), reading).decode()
    return _plain(text, str(path))


def _from_sheet(grid: Grid) -> RulesText:
    """The rules in a sheet, one line a row. A row that starts in a later column continues the line above."""
    columns = [cells for cells in grid.columns if (cells != "").any()]
    _check_size(sum(int(cells.str.len_bytes().sum()) for cells in columns), grid.source)
    lines = (" ".join(cell or "" for cell in row).rstrip() for row in zip(*columns, strict=True))
    return _plain("\n".join(lines), grid.source)


def _plain(text: str, source: str) -> RulesText:
    """The text with accents and spaces normalized as in the tables, so that a quoted name equals its cells."""
    return with_written(RulesText(unicodedata.normalize("NFC", text).replace("\xa0", " "), source), text)


def _check_size(size: int, source: str) -> None:
    if size > limits.RULES_BYTES:
        raise error_in(source, f"{size:,} bytes of rules are past the limit of 1 MB.", "limit")
