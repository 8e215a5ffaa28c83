"""Where each table comes from, and its cells, whatever the format."""

import difflib
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from quotamatch.diagnostics import Diagnostic, notice
from quotamatch.errors import InputError, quoted, some, suggestion
from quotamatch.files import discovery
from quotamatch.files.discovery import is_named_after
from quotamatch.files.error_list import error_in
from quotamatch.files.formats import access, glasgow
from quotamatch.files.formats.csv import count_rows, read_delimited
from quotamatch.files.formats.dataframes import is_frame, read_frame, read_parquet
from quotamatch.files.formats.encoding import as_utf8
from quotamatch.files.formats.hidden import Hidden
from quotamatch.files.formats.workbook import Sheet, Sheets, open_workbook
from quotamatch.files.header_vocabulary import header_key
from quotamatch.files.parsing.grid import Grid
from quotamatch.files.parsing.table import Table, as_table
from quotamatch.files.read_options import ReadOptions, as_path
from quotamatch.hints import option
from quotamatch.market.tables import limits

# The rows of a file larger than this are counted before it is loaded. A smaller one is counted exactly, afterwards.
_COUNT_FIRST = 1 << 24
_LARGEST_FILE = 1 << 34
_MOST_NEIGHBOURS = 20_000
_SETTLE_HIDDEN = "Unhide it, and give its name to the sheet that should count; or save that sheet as a file of its own."
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as .xlsx with no password",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF. Export the table as CSV or .xlsx",
}


@dataclass(frozen=True)
class WorkbookSheet:
    """A table's source that is a sheet of the market's workbook, read on demand."""

    read: Callable[[], Grid]
    is_hidden: bool = False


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
    hidden = {name for name, each in inside.items() if isinstance(each, WorkbookSheet) and each.is_hidden}
    visible = discovery.by_table([name for name in unread if name not in hidden])
    for table, named in discovery.by_table(unread).items():
        names = visible.get(table, named) if hidden.issuperset(named) else named
        reading.ledger.protected += [os.path.abspath(home / name) for name in names if isinstance(inside[name], Path)]
        unread = [name for name in unread if name not in (*named, *names)]
        if table in sources:
            continue
        if table == "colleges" and len(names) > 1:
            names = _innermost({name: inside[name] for name in names}, reading) or names
        if not hidden.issuperset(names):
            names = [name for name in names if name not in hidden]
            for name in filter(hidden.__contains__, named):
                del others[name]
                reading.notices.append(_passed_over(home, name, names[0]))
        if len(names) > 1:
            raise error_in(home, f"{some(list(map(quoted, names)))} could each be the {table}. Give {option(table)}.")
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
        return dict(_sheets(home, {name: Sheet(partial(_all_shown, x)) for name, x in grids.items()}, reading))
    raise InputError(
        f"{home} is neither a folder, an .xlsx or .ods workbook, nor an instance in the Glasgow format. "
        f"Give single tables with {option('colleges')}, {option('preferences')} and the like."
    )


def _is_instance(source: object) -> bool:
    return (
        isinstance(source, str | os.PathLike)
        and os.path.isfile(as_path(source))
        and glasgow.is_instance(as_path(source))
    )


def _all_shown(grid: Grid) -> tuple[Grid, Hidden]:
    return grid, Hidden()


def _sheets(path: Path, sheets: Sheets, reading: ReadOptions) -> dict[str, WorkbookSheet]:
    """The sheets, each of which tells the ledger when it is read, and says then what it hides."""
    is_read = reading.ledger.sheets[os.path.normpath(path)]
    is_read.update({name: False for name in sheets if name not in is_read})

    def read(name: str) -> Grid:
        is_read[name] = True
        grid, hidden = sheets[name].read()
        if sheets[name].is_hidden and _holds_something(grid):
            _refuse_lookalikes(path, name, grid, sheets)
            text = f"{grid.source} is hidden, and was read. If it should not count, delete it."
            reading.notices.append(notice(text, grid.source, place=""))
        reading.notices.extend(hidden.notices(grid))
        return grid

    return {name: WorkbookSheet(partial(read, name), sheet.is_hidden) for name, sheet in sheets.items()}


def _refuse_lookalikes(path: Path, name: str, grid: Grid, sheets: Sheets) -> None:
    """Refuse a hidden sheet that may be an old copy of a visible one, such as `colleges 2026`."""
    for other in _unclaimed([each for each, sheet in sheets.items() if not sheet.is_hidden], besides=name):
        is_alike = f" {header_key(name)} " in f" {header_key(other)} "
        with suppress(InputError):
            is_alike = is_alike or _headers(sheets[other].read()[0]) == _headers(grid)
        if is_alike:
            raise error_in(
                path,
                f"the sheet {quoted(name)} is hidden, and the visible {quoted(other)} looks like the same "
                f"table. {_SETTLE_HIDDEN}",
            )


def _passed_over(path: Path, hidden: str, visible: str) -> Diagnostic:
    text = f"the sheet {quoted(hidden)} is hidden, so the visible {quoted(visible)} was read in its place."
    return notice(text, str(path))


def _unclaimed(names: Collection[str], besides: str) -> list[str]:
    """Those that bear the name of no table, unless it is the one that `besides` names."""
    own = discovery.by_table([besides]).keys()
    return [name for name in names if discovery.by_table([name]).keys() <= own]


def _headers(grid: Grid) -> list[str]:
    return list(map(header_key, as_table(grid, ReadOptions()).names))


def _holds_something(grid: Grid) -> bool:
    return any(cells.count() for cells in grid.columns)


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
        raise access.refusal("read", path, error) from error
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
    """The sheet that bears the table's name, else the only one with anything in it.

    Hidden sheets are looked at only if each visible one is empty or bears the name of another table.
    """
    sheets = open_workbook(path)
    visible = [name for name, sheet in sheets.items() if not sheet.is_hidden]
    names = _bearing(table, visible)
    if not names and (hidden := _bearing(table, sheets)):
        rivals = [name for name in _unclaimed(visible, table) if _holds_something(sheets[name].read()[0])]
        if len(rivals) > 1:
            raise InputError(
                f"{path} has the sheets {some(list(map(quoted, rivals)))}, and {quoted(hidden[0])}, which is hidden. "
                + _SETTLE_HIDDEN
            )
        reading.notices.extend(_passed_over(path, hidden[0], rival) for rival in rivals)
        names = rivals or hidden
    if table == "matching" and names == ["placements"]:
        # The other sheets of our own output follow from the matching.
        sheets = {"placements": sheets["placements"]}
    offered = _sheets(path, sheets, reading)
    for candidates in [names] if names else [visible, list(sheets)]:
        grids = {name: offered[name].read() for name in candidates}
        if found := [name for name, grid in grids.items() if _holds_something(grid)]:
            break
    if len(found := found or list(grids)[:1]) != 1:
        raise InputError(f"{path} has the sheets {some(list(map(quoted, found)))}. Name the one to read {table!r}.")
    return grids[found[0]]


def _bearing(table: str, names: Collection[str]) -> list[str]:
    if table == "matching":
        return [name for name in names if name.strip().casefold() in ("matching", "placements")]
    return discovery.by_table(names).get(table) or [name for name in names if is_named_after(name, table)]
