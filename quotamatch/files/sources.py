"""Where each table comes from, and its cells, whatever the format."""

import difflib
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from quotamatch.errors import InputError, quoted, some, suggestion
from quotamatch.files import discovery
from quotamatch.files.discovery import is_named_after
from quotamatch.files.formats import glasgow
from quotamatch.files.formats.csv import count_rows, read_delimited
from quotamatch.files.formats.dataframes import is_frame, read_frame, read_parquet
from quotamatch.files.formats.encoding import as_utf8
from quotamatch.files.formats.workbook import Sheets, open_workbook
from quotamatch.files.parsing.grid import Grid
from quotamatch.files.parsing.table import Table, as_table
from quotamatch.files.read_options import ReadOptions, as_path
from quotamatch.market import limits

# The rows of a file larger than this are counted before it is loaded. A smaller one is counted exactly, afterwards.
_COUNT_FIRST = 1 << 24
_LARGEST_FILE = 1 << 34
_MOST_NEIGHBOURS = 20_000
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as .xlsx with no password",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF. Export the table as CSV or .xlsx",
}


@dataclass(frozen=True)
class WorkbookSheet:
    """A table's source that is a sheet of the market's workbook, read on demand."""

    read: Callable[[], Grid]


@dataclass
class Sources:
    """The source of each table and of the rules, and by name all the `others` that the market's `home` holds."""

    tables: dict[str, object]
    home: str = ""
    others: dict[str, object] = field(default_factory=dict)


def locate(path: object, given: Mapping[str, object], reading: ReadOptions) -> Sources:
    """A table's source is the one given, else the one in the folder or workbook."""
    sources = {table: source for table, source in given.items() if source is not None}
    if path is None and "colleges" not in sources and _is_instance(sources.get("preferences")):
        path = sources.pop("preferences")
    if path is None:
        return Sources(sources)
    home = as_path(path)
    inside = _contents(home, reading)
    taken = {os.path.abspath(each) for each in sources.values() if isinstance(each, str | Path)}
    unread = [name for name in inside if os.path.abspath(home / name) not in taken]
    # The priorities of groups may stand in the groups' own table.
    shared = os.path.abspath(lists) if isinstance(lists := sources.get("priorities"), str | Path) else None
    others = {name: x for name, x in inside.items() if name in unread or os.path.abspath(home / name) == shared}
    for table, names in discovery.by_table(unread).items():
        reading.ledger.protected += [os.path.abspath(home / name) for name in names if isinstance(inside[name], Path)]
        unread = [name for name in unread if name not in names]
        if table in sources:
            continue
        if table == "colleges" and len(names) > 1:
            names = _innermost({name: inside[name] for name in names}, reading) or names
        if len(names) > 1:
            raise InputError(f"{home}: {some(list(map(quoted, names)))} could each be the {table}. Give --{table}.")
        sources[table] = others.pop(names[0])
    if "rules" in given and "rules" not in sources:
        discovery.refuse_unread_rules(str(home), unread)
    discovery.refuse_near_misses(str(home), unread, [table for table in given if table not in sources])
    return Sources(sources, str(home), others)


def _contents(home: Path, reading: ReadOptions) -> dict[str, object]:
    if os.path.isdir(home):
        tables = discovery.file_names(home)
        names = dict.fromkeys([*tables, *discovery.all_names(home)])
        reading.ledger.files.update(
            {name + "/" * os.path.isdir(home / name): os.path.abspath(home / name) for name in names}
        )
        return {name: home / name for name in tables}
    if magic_bytes(home).startswith(b"PK\3\4"):
        reading.paths.append(os.path.abspath(home))
        return dict(_sheets(home, open_workbook(home), reading))
    if _is_instance(home):
        text = as_utf8(read_bytes(home, reading), str(home), reading).decode()
        grids = glasgow.read_instance(text, str(home), reading.notices)
        return dict(_sheets(home, {name: partial(grids.__getitem__, name) for name in grids}, reading))
    raise InputError(
        f"{home} is neither a folder, an .xlsx or .ods workbook, nor an instance in the Glasgow format. "
        "Give single tables with --colleges, --preferences and the like."
    )


def _is_instance(source: object) -> bool:
    return (
        isinstance(source, str | os.PathLike)
        and os.path.isfile(as_path(source))
        and glasgow.is_instance(as_path(source))
    )


def _sheets(path: Path, sheets: Sheets, reading: ReadOptions) -> dict[str, WorkbookSheet]:
    """The sheets, each of which tells the ledger when it is read."""
    is_read = reading.ledger.sheets[os.path.normpath(path)]
    is_read.update({name: False for name in sheets if name not in is_read})

    def read(name: str) -> Grid:
        is_read[name] = True
        return sheets[name]()

    return {name: WorkbookSheet(partial(read, name)) for name in sheets}


def _innermost(rivals: Mapping[str, object], reading: ReadOptions) -> list[str]:
    """Of `programs` and `hospitals`, the one with a column for each other, whose table then describes its groups."""
    found = []
    for name, source in rivals.items():
        scratch = ReadOptions(encoding=reading.encoding)
        with suppress(InputError):
            headers = read_table(source, "colleges", scratch).names
            others = [other for other in rivals if other != name]
            if all(any(is_named_after(x, each) and not is_named_after(name, each) for each in headers) for x in others):
                found.append(name)
    return found


@contextmanager
def reading_file(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        neighbours = os.listdir(path.parent) if os.path.isdir(path.parent) else []
        # Compare names without their suffixes, which would make any two look alike.
        stems = {name: Path(name).stem.casefold() for name in neighbours[:_MOST_NEIGHBOURS]}
        near = difflib.get_close_matches(path.stem.casefold(), stems.values(), cutoff=0.7)
        alike = [name for name, stem in stems.items() if stem in near]
        raise InputError(f"There is no file or folder {path}.{suggestion(path.name, alike)}") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except MemoryError:
        raise InputError(f"{path} is too large for the memory of this machine.") from None


def magic_bytes(path: Path) -> bytes:
    """A file's first bytes, which identify its format. Empty for a pipe, where reading them would consume them."""
    with reading_file(path):
        if path.is_fifo():
            return b""
        if path.is_char_device() or path.is_block_device():
            raise InputError(f"{path} is not an ordinary file.")
        with path.open("rb") as file:
            start = file.read(8)
    for mark, cause in _UNREADABLE.items():
        if start.startswith(mark):
            raise InputError(f"{path} is {cause}.")
    return start


def read_bytes(path: Path, reading: ReadOptions) -> bytes:
    magic_bytes(path)
    with reading_file(path):
        limits.enforce(path.stat().st_size, _LARGEST_FILE, "bytes", str(path))
        reading.paths.append(os.path.abspath(path))
        return path.read_bytes()


def read_table(source: object, table: str, reading: ReadOptions) -> Table:
    return as_table(read_grid(source, table, reading), reading, table)


def read_grid(source: object, table: str, reading: ReadOptions) -> Grid:
    if isinstance(source, WorkbookSheet):
        return source.read()
    if is_frame(source):
        return read_frame(source, f"the {table} frame")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{table} must be the name of a file or a data frame, not a {type(source).__name__}.")
    path = as_path(source)
    most, noun = {
        "students": (limits.STUDENTS, "students"),
        "matching": (limits.STUDENTS, "students"),
        "colleges": (limits.COLLEGES, "colleges"),
    }.get(table, (limits.CONTRACTS, "rows of contracts"))
    start = magic_bytes(path)
    reading.paths.append(os.path.abspath(path))
    with reading_file(path):
        if start.startswith(b"PK\3\4"):
            return pick_sheet(path, table, reading)
        if start.startswith(b"PAR1") and not start[4:].decode("latin-1").isprintable():
            return read_parquet(path, most, noun)
        if path.stat().st_size > max(_COUNT_FIRST, 2 * most):
            limits.enforce(count_rows(path), most, noun, str(path))
        return read_delimited(read_bytes(path, reading), str(path), reading)


def pick_sheet(path: Path, table: str, reading: ReadOptions) -> Grid:
    """The sheet that bears the table's name, else the only one with anything in it."""
    sheets = open_workbook(path)
    names = discovery.by_table(sheets).get(table) or [name for name in sheets if is_named_after(name, table)]
    if table == "matching":
        names = [name for name in sheets if name.strip().casefold() in ("matching", "placements")]
        # The other sheets of our own output follow from the matching.
        sheets = {name: sheets[name] for name in names} if names == ["placements"] else sheets
    offered = _sheets(path, sheets, reading)
    grids = {name: offered[name].read() for name in names or sheets}
    names = [name for name, grid in grids.items() if any(cells.count() for cells in grid.columns)] or list(grids)[:1]
    if len(names) != 1:
        raise InputError(f"{path} has the sheets {some(list(map(quoted, names)))}. Name the one to read {table!r}.")
    return grids[names[0]]
