"""A table: a header, and the trimmed cells of the rows that hold something."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from quotamatch.errors import MOST_SHOWN, InputError, counted, quoted, some
from quotamatch.files.error_list import ErrorList, error_in
from quotamatch.files.header_vocabulary import SIDES, SYNONYMS, header_key, is_moodle_column
from quotamatch.files.ledger import LEFT_OUT, Account
from quotamatch.files.parsing import qualtrics
from quotamatch.files.parsing.grid import Grid
from quotamatch.files.parsing.header_detection import HEAD_ROWS, find_header, is_a_title
from quotamatch.files.read_options import ReadOptions, column_hint, column_option, same_name
from quotamatch.hints import option
from quotamatch.market.arrays import Flags, Ints

# Unicode's white space, and the invisible characters that come with text pasted from the web.
PADDING = " \t\n\r\v\f\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000\ufeff" + "".join(map(chr, range(0x2000, 0x200C)))
# Between the parts of an id that several columns make up, and between their headers.
_ID_JOINT, _HEADER_JOINT = " / ", " + "


@dataclass(frozen=True, eq=False)
class Table:
    """A header and its columns. An empty cell is null, a missing name "", and `rows` the spreadsheet row numbers.

    `kind` is which table of the market it is. `aside` gives the use, if any, of each column that has been taken out.
    `unfinished` are the numbers of the rows whose response was broken off.
    """

    source: str
    names: Sequence[str]
    columns: Sequence[pl.Series]
    rows: Ints
    reading: ReadOptions
    delimiter: str = ""
    header_row: int = 0
    problems: ErrorList = field(default_factory=ErrorList)
    kind: str = ""
    aside: Mapping[str, str | None] = field(default_factory=dict)
    unfinished: frozenset[int] = frozenset()

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def indices(self) -> range:
        return range(len(self.names))

    def key(self, index: int) -> str:
        return header_key(self.names[index])

    def notice(self, text: str) -> None:
        self.reading.notice(text, self.source)

    def error(self, text: str) -> InputError:
        return error_in(self.source, text)

    def reject(self, faulty: Flags, text: str) -> None:
        """Record the same error for each flagged row."""
        self.problems.add_each(self.rows, np.flatnonzero(faulty), lambda _: text)

    def check(self) -> None:
        """Raise all the problems found so far."""
        self.problems.check(self.source)

    def listed(self, indices: Sequence[int], most: int = 8) -> str:
        return some([quoted(self.names[index]) if self.names[index] else "one with no name" for index in indices], most)

    def named(self, role: str) -> list[int]:
        """The columns that `column=` gives this role, in the order given. Several for an id have been joined."""
        found = self._given(role)
        joined = _HEADER_JOINT.join(self.names[index] for index in found)
        return [self.names.index(joined)] if role in SIDES and len(found) > 1 and joined in self.names else found

    def _given(self, role: str) -> list[int]:
        given = filter(None, self.reading.columns.get(role, ()))
        return list(dict.fromkeys(i for name in given for i in self.indices if same_name(name, self.names[i])))

    def all_named(self) -> set[int]:
        return {index for role in self.reading.columns for index in (*self._given(role), *self.named(role))}

    def is_compound(self, role: str) -> bool:
        return self.named(role) != self._given(role)

    def are_exclusive(self, parts: Iterable[Sequence[int]]) -> bool:
        """Whether no row fills two of these sets of columns: a form may branch."""
        answered = [np.logical_or.reduce([filled(self.columns[index]) for index in each]) for each in parts]
        return bool(np.sum(answered, axis=0).max(initial=0) <= 1)

    def where(self, kept: Flags) -> "Table":
        return replace(self, columns=[cells.filter(kept) for cells in self.columns], rows=self.rows[kept])

    def without(self, uses: Mapping[int, str | None]) -> "Table":
        if not uses:
            return self
        kept = [index for index in self.indices if index not in uses]
        if not kept:
            raise self.error(f"besides {self.listed(self.indices)}, it has no column for the ids.")
        aside = {**self.aside, **{self.names[index]: uses[index] for index in sorted(uses)}}
        return replace(self, names=[self.names[i] for i in kept], columns=[self.columns[i] for i in kept], aside=aside)

    def column(self, role: str, besides: Collection[int | None] = ()) -> int | None:
        """The column with a role: that which the option `column` names, else one headed by the role or a synonym."""
        found = self.named(role)
        if not found and "" not in self.reading.columns.get(role, ()):
            taken = self.all_named()
            keys = {i: self.key(i) for i in self.indices if i not in besides and i not in taken}
            found = [index for index, key in keys.items() if key == header_key(role)]
            found = found or [index for index, key in keys.items() if key in SYNONYMS[role]]
        return self.only(found, role)

    def only(self, found: Sequence[int], role: str) -> int | None:
        if len(found) > 1:
            raise self.error(
                f"the columns {self.listed(found)} could each be the {role}. "
                f"Say which with {column_hint(role)}, or rename one."
            )
        return found[0] if found else None

    def account(self, shape: str, given: Mapping[int, str]) -> Account:
        """Enter each column's use in the ledger. Cells beyond the header are errors, since their row has shifted."""
        uses = {**dict.fromkeys(self.named("timestamp"), "timestamp"), **given}
        for role in SIDES:
            if self.is_compound(role) and uses.get(self.named(role)[0]) == role:
                uses |= dict.fromkeys(self._given(role), role)
        self.heed(uses)
        shown = [index for index in self.indices if index in uses or self.columns[index].count()]
        last = max((index for index in self.indices if self.names[index]), default=-1)
        for index in [index for index in shown if index > last and index not in uses][:MOST_SHOWN]:
            self._reject_overflow(self.columns[index])
        names = [*(self.names[index] for index in shown), *self.aside]
        account = Account(
            self.kind, self.source, shape, len(self), names, [*map(uses.get, shown), *self.aside.values()]
        )
        self.reading.ledger.accounts.append(account)
        return account

    def heed(self, uses: Mapping[int, str]) -> None:
        """Note which of the `column` options these uses follow."""
        named = ((role, i) for role in self.reading.columns for i in self._given(role) if uses.get(i) == role)
        self.reading.ledger.heeded.update(column_option(role, self.names[index]) for role, index in named)

    def _reject_overflow(self, cells: pl.Series) -> None:
        advice = "Name the column, or put quotes around a cell that holds the delimiter."
        cause = f"stands past the last column of the header. {advice}"
        self.problems.add_each(self.rows, np.flatnonzero(filled(cells)), lambda at: f"{quoted(cells[at])} {cause}")


def filled(cells: pl.Series) -> Flags:
    return cells.is_not_null().to_numpy()


def as_table(grid: Grid, reading: ReadOptions, kind: str = "", *, has_header: bool = True) -> Table:
    columns = list(grid.columns) if grid.trimmed else _trimmed(grid.columns)
    rows = np.arange(1, (len(columns[0]) if columns else 0) + 1, dtype=np.int32)
    if columns and all(cells.has_nulls() for cells in columns):
        kept = np.logical_or.reduce([filled(cells) for cells in columns])
        if not kept.all():
            mask = pl.Series(kept)
            columns, rows = [cells.filter(mask) for cells in columns], rows[kept]
    names, header_row = grid.names, 0
    if not columns or (names is None and not len(rows)):
        raise InputError(f"{grid.source} is empty.")
    own = [] if names is None else [names]
    firsts = zip(*(each[:HEAD_ROWS] for each in columns), strict=True)
    head = [*own, *([cell or "" for cell in row] for row in firsts)]
    codes: Sequence[str] = ()
    if has_header and (span := qualtrics.header_rows(head[:3] if own else head)):
        codes = head[span.start]
        above = ", below a title," if span.start else ""
        reading.notice(f"its {len(span)} rows of headers{above} were read as Qualtrics writes them.", grid.source)
        names, first = qualtrics.header(head[span.start : span.stop], reading), span.stop - len(own)
        header_row = 0 if own else int(rows[span.start + 1])
        columns, rows = [cells[first:] for cells in columns], rows[first:]
    elif names is None and has_header:
        at = find_header(head, reading, kind)
        if at:
            title = quoted(" ".join(filter(None, head[0])))
            reading.notice(f"the header is row {rows[at]}; above it, {title} is a title.", grid.source)
        names, header_row = head[at], int(rows[at])
        columns, rows = [cells[at + 1 :] for cells in columns], rows[at + 1 :]
    elif has_header and is_a_title([list(map(_name, head[0])), *head[1:]], reading, kind):
        reading.notice(f"the header is row {rows[0]}, and the names above it are a title.", grid.source)
        names, columns, rows = head[1], [cells[1:] for cells in columns], rows[1:]
    names = [""] * len(columns) if names is None else list(map(_name, names))
    reading.headers.extend(filter(None, names))
    used = [index for index, name in enumerate(names) if name or columns[index].count()]
    if not used:
        raise InputError(f"{grid.source} is empty.")
    names, columns = [names[index] for index in used], [columns[index] for index in used]
    table = Table(grid.source, names, columns, rows, reading, grid.delimiter, header_row, kind=kind)
    for row, cells in grid.merged:
        if row > header_row:
            table.problems.add(row, f"the cells {cells} are merged. Unmerge them and give each row its own value.")
    left_out = dict.fromkeys(table.named("unused"), "unused")
    table.heed(left_out)
    table = _as_responses(table, [codes[index] for index in used] if codes else (), left_out)
    return _with_joined_ids(table.without(dict.fromkeys(left_out, LEFT_OUT)))


def _as_responses(table: Table, codes: Sequence[str], left_out: Collection[int]) -> Table:
    """A survey's export without its previews and tests, and with its unfinished responses marked."""
    found = qualtrics.own_columns(codes, table.names)
    own = {code: table.columns[index] for code, index in found.items() if index not in left_out}
    complete = [i for i in table.indices[:100] if table.names[i] == "Complete" and i not in left_out]
    if complete and any(map(is_moodle_column, table.names[:100])):
        own["Finished"] = table.columns[complete[0]].replace({"n": "0"})
    if not own:
        return table
    rows = pl.DataFrame({"row": table.rows})
    table = replace(table, unfinished=frozenset(rows.filter(qualtrics.is_unfinished(own))["row"]))
    if not len(trials := rows.filter(qualtrics.is_trial(own))["row"]):
        return table
    if len(trials) == len(table):
        raise table.error(
            "every response is a preview or a test. To try them out all the same, give "
            f"{option('column', {'unused': ['Status', 'DistributionChannel']})}, or delete those columns."
        )
    numbers = some([f"row {row}" for row in trials[:5]], of=len(trials))
    table.notice(f"{counted(len(trials), 'response')} left out, which Qualtrics marks as a preview or test: {numbers}.")
    return table.where(~np.isin(table.rows, trials))


def _with_joined_ids(table: Table) -> Table:
    """With one more column for a side whose id is in several, such as a college and its branch."""
    for role in SIDES:
        parts = table.named(role)
        if len({table.key(index) for index in parts}) == len(parts) > 1:
            cells = [table.columns[index].str.replace(r"^([0-9]+)\.0+$", "${1}").alias(str(index)) for index in parts]
            joined = pl.concat_str(cells, separator=_ID_JOINT, ignore_nulls=True).replace("", None)
            name = _HEADER_JOINT.join(table.names[index] for index in parts)
            table = replace(table, names=[name, *table.names], columns=[pl.select(joined).to_series(), *table.columns])
    return table


def _trimmed(columns: Sequence[pl.Series]) -> list[pl.Series]:
    def trim(cells: pl.Series) -> pl.Series:
        text = pl.first().str.strip_chars(PADDING)
        return cells.to_frame().select(pl.when(text != "").then(text)).to_series()

    if len(columns) < 50:
        return list(map(trim, columns))
    # With many columns, the overhead of a Polars call for each would dominate, so trim them as one.
    height, cells = len(columns[0]), trim(pl.concat(columns, rechunk=True))
    return [cells.slice(index * height, height) for index in range(len(columns))]


def _name(header: str) -> str:
    """A header, normalized. The `Unnamed: 0` that pandas writes for a column with no name becomes empty."""
    name = unicodedata.normalize("NFC", header).strip(PADDING)
    return "" if re.fullmatch(r"Unnamed: \d+", name) else name
