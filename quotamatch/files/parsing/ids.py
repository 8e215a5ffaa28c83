"""The ids of one side of the market, and the cells that refer to them."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from quotamatch.errors import MOST_SHOWN, counted, quoted, suggestion
from quotamatch.files.header_vocabulary import ID_WORDS, VAGUE, names_side
from quotamatch.files.parsing.plain_csv import IdTable
from quotamatch.files.parsing.response_numbers import check_response_numbers, refuse_shared_addresses
from quotamatch.files.parsing.string_index import StringIndex, batches, distinct_lower_bound
from quotamatch.files.parsing.table import Table, filled
from quotamatch.files.read_options import column_hint
from quotamatch.market.arrays import NOBODY, Flags, Ints
from quotamatch.market.tables import limits
from quotamatch.market.tables.values import ERROR_TEXT, as_id, bare_id

_FEW = 5000


def normalize_ids(cells: pl.Series, delimiter: str = "") -> pl.Series:
    """Normalize trimmed cells as `as_id` does. In a file that may have decimal commas, `1,0` also becomes `1`."""
    whole = r"^([0-9]+)(?:\.0+|,00?)$" if delimiter in (";", "\t") else r"^([0-9]+)\.0+$"
    if not cells.str.contains(r"[^ -~]|[.,]0+$").any():
        return cells
    plain = cells.str.normalize("NFC").str.replace_all("\xa0", " ", literal=True).str.strip_chars()
    return plain.str.replace(whole, "${1}")


def are_errors(cells: pl.Series) -> Flags:
    """As `is_error_text`, for a whole column."""
    return cells.str.contains(f"^(?:{ERROR_TEXT})$").fill_null(False).to_numpy()


def is_total(text: str) -> bool:
    return text.casefold().rstrip(":") in ("total", "totals", "grand total")


@dataclass(eq=False)
class AgentIds:
    """The ids of the students or of the colleges. A side with no table of its own is open: unknown ids are added."""

    role: str
    ids: pl.Series = field(default_factory=lambda: pl.Series(dtype=pl.String))
    is_open: bool = False
    # A hint that names the column the ids came from, shown if a table has no known id: it may be the wrong column.
    origin: str = ""
    # What messages call one of them, if not by the role.
    noun: str = ""
    # Ids that several columns make up are found however a cell joins the parts.
    is_compound: bool = False
    # How many ids a new one must not be a slip of.
    established: int = 0
    _index: StringIndex | None = None
    _bytes: IdTable | None = None

    @classmethod
    def of(cls, role: str, ids: Sequence[str]) -> "AgentIds":
        return cls(role, pl.Series(ids, dtype=pl.String))

    def __len__(self) -> int:
        return len(self.ids)

    def name(self, index: int) -> str:
        return quoted(self.ids[int(index)])

    def find(self, cells: pl.Series, delimiter: str = "") -> Ints:
        """The index of each cell's id, or NOBODY."""
        found = self._exactly(cells)
        missed = np.flatnonzero(found == NOBODY)
        if len(missed) and len(self):
            found[missed] = self._exactly(normalize_ids(cells.gather(missed), delimiter))
        if self.is_compound and len(missed := np.flatnonzero(found == NOBODY)):
            texts = cells.gather(missed)
            rows = {text: self._by_bare_id.get(bare_id(text), NOBODY) for text in texts.drop_nulls().unique()}
            found[missed] = (
                texts.replace_strict(rows, default=NOBODY, return_dtype=pl.Int32).fill_null(NOBODY).to_numpy()
            )
        return found

    def as_bytes(self) -> IdTable:
        """For cells that are still in the bytes of a file."""
        if self._bytes is None:
            self._bytes = IdTable.of(self.ids)
        return self._bytes

    @cached_property
    def _by_bare_id(self) -> dict[str, int]:
        """Without those that two ids share. Compound ids come from a table of their own, so none is added later."""
        keys = list(map(bare_id, self.ids))
        spellings = Counter(keys)
        return {key: row for row, key in enumerate(keys) if spellings[key] == 1}

    def share(self, cells: pl.Series | Sequence[str], delimiter: str = "") -> float:
        """The fraction of the first non-empty cells that are known ids."""
        head = pl.Series(cells, dtype=pl.String).drop_nulls().head(_FEW)
        return float(np.mean(self.find(head, delimiter) != NOBODY)) if len(head) else 0.0

    def fills(self, table: Table, column: int) -> bool:
        """Whether most of a column's first cells are known ids."""
        return self.share(table.columns[column], table.delimiter) > 0.5

    def resolve(self, table: Table, cells: pl.Series, rows: Ints, *, may_be_empty: bool = False) -> Ints:
        """Like `find`, but an unknown id is added if the side is open, and otherwise recorded as the table's error."""
        known = len(self)
        if len(cells) > _FEW and len(cells[:_FEW].rle()) < _FEW // 2:
            # A long table repeats each id in consecutive rows, so look up each run only once.
            runs = cells.rle().struct.unnest()
            found = np.repeat(self._find_or_add(table, runs["value"]), runs["len"].to_numpy())
        else:
            found = self._find_or_add(table, cells)
        if len(self) > known:
            self._check_new(table, known, found, rows)
        if (missed := found == NOBODY).any():
            present = filled(cells)
            if not may_be_empty:
                table.problems.add_each(rows, np.flatnonzero(~present), lambda _: f"the {self.role} is empty.")
            self._reject_unknown(table, cells, rows, np.flatnonzero(missed & present))
        return found

    def unknown(self, text: str) -> str:
        """The error message for an unknown id, with the nearest known one."""
        candidates = self.ids
        # Fuzzy matching is slow, so first narrow the ids to those that begin or end like the text.
        for length in range(1, min(len(text), 40) + 1):
            if len(candidates) <= _FEW // 5:
                break
            alike = candidates.filter(
                candidates.str.starts_with(text[:length]) | candidates.str.ends_with(text[-length:])
            )
            if not len(alike):
                break
            candidates = alike
        return f"unknown {self.noun or self.role} {quoted(text)}.{suggestion(as_id(text), candidates.head(_FEW))}"

    def _find_or_add(self, table: Table, cells: pl.Series) -> Ints:
        found = self.find(cells, table.delimiter)
        if self.is_open and len(missed := np.flatnonzero(found == NOBODY)):
            texts = cells if len(missed) == len(cells) else cells.gather(missed)
            if len(texts) > limits.STUDENTS:
                least = distinct_lower_bound(normalize_ids(batch, table.delimiter) for batch in batches(texts))
                limits.enforce(len(self) + least, limits.STUDENTS, "students", table.source)
            texts = normalize_ids(texts, table.delimiter)
            new = texts.drop_nulls().unique(maintain_order=True)
            limits.enforce(len(self) + len(new), limits.STUDENTS, "students", table.source)
            self.ids, self._index, self._bytes = pl.concat([self.ids, new], rechunk=True), None, None
            found[missed] = self._exactly(texts)
        return found

    def _check_new(self, table: Table, first: int, found: Ints, rows: Ints) -> None:
        """The ids from `first` on are new. One that only spells an id of an earlier table otherwise is an error."""
        new, slips = self.ids[first:], {}
        for at in np.flatnonzero(are_errors(new)).tolist():
            slips[first + at] = f"{self.name(first + at)} is a spreadsheet's error and not a {self.role}."
        if len(new) > 1 and is_total(new[-1]):
            slips[len(self) - 1] = f"{quoted(new[-1])} looks like a sum and not a {self.role}. Delete it."
        if self.established:
            spelt = {bare_id(each): each for each in self.ids[: self.established]}
            for at, text in enumerate(new, first):
                if (ours := spelt.get(bare_id(text))) is not None:
                    slips[at] = f"is {quoted(text)} the {self.role} {quoted(ours)}? Write the id in one way."
        elif (lower := new.str.to_lowercase()).n_unique() < len(new):
            one, other = new.filter(lower == lower.filter(lower.is_duplicated())[0])[:2]
            table.notice(f"{quoted(one)} and {quoted(other)} count as two {self.role}s, since case matters.")
        if slips:
            ids, firsts = np.unique(found, return_index=True)
            table.problems.add_each(rows, firsts[np.isin(ids, list(slips))], lambda at: slips[int(found[at])])

    def _exactly(self, cells: pl.Series) -> Ints:
        if self._index is None:
            self._index = StringIndex.of(self.ids)
        return self._index.find(cells)

    def _reject_unknown(self, table: Table, cells: pl.Series, rows: Ints, faulty: Ints) -> None:
        """Record one error for each unknown id, at its first row."""
        uses = pl.DataFrame({"id": cells.gather(faulty), "row": rows[faulty]})
        firsts = uses.group_by("id", maintain_order=True).agg(pl.col("row").min(), pl.len()).sort("row", "id")
        if self.origin and 0 < len(faulty) == cells.count():
            table.problems.add(table.header_row, f"no {self.role} here is known. {self.origin}")
        for text, row, count in firsts.head(MOST_SHOWN).iter_rows():
            again = f" It stands in {counted(count - 1, 'more place')}." if count > 1 else ""
            table.problems.add(row, self.unknown(text) + again)
        table.problems.total += max(0, len(firsts) - MOST_SHOWN)


def id_column(
    table: Table,
    role: str,
    known: AgentIds | None = None,
    besides: Sequence[int | None] = (),
    rather_not: Collection[int] = (),
) -> int | None:
    """The column whose header names the ids of a side. Those that it is `rather_not` lose a tie."""
    if named := table.named(role):
        return table.only(named, role)
    tiers = ID_WORDS[role]
    taken = {*besides, *table.all_named()}
    tier = {i: tiers[table.key(i)] for i in table.indices if table.key(i) in tiers and i not in taken}
    if not tier:
        return None
    if min(tier.values()) >= VAGUE and len(tier) > 1 and known is not None:
        # In a survey, `ID` numbers the responses while a name or address identifies the person: go by the cells.
        tier = {i: each for i, each in tier.items() if known.fills(table, i)} or tier
        if len(tier) > 1 and len(known):
            table.only(list(tier), role)
    best = min(tier.values())
    rivals = [index for index, each in tier.items() if each == best]
    chosen = table.only([index for index in rivals if index not in rather_not] or rivals, role)
    if chosen is not None and best >= VAGUE and len(tier) > 1:
        if known is not None:
            refuse_shared_addresses(table, role, chosen, list(tier))
        table.notice(f"the {role} ids are in {table.listed([chosen])}. For another column, give {column_hint(role)}.")
    if chosen is not None and role == "student":
        check_response_numbers(table, chosen)
    return chosen


def explicit_id_column(table: Table, side: AgentIds) -> int | None:
    """Like `id_column`, but without headers such as `id` or `name` that could mean either side."""
    return id_column(table, side.role, side, [i for i in table.indices if not names_side(table.names[i], side.role)])


def match_case(labels: Sequence[str], ids: pl.Series) -> list[str]:
    """The labels, each replaced by the one id that equals it ignoring case, if any: `OAK` becomes `Oak`."""
    spellings = defaultdict(list)
    for each in ids.filter(ids.str.to_lowercase().is_in([label.lower() for label in labels])).unique():
        spellings[each.lower()].append(each)
    return [found[0] if len(found := spellings[label.lower()]) == 1 else label for label in labels]


def require_header(table: Table, column: int, known: AgentIds | None = None) -> None:
    """Refuse a table whose first row is data: taking it for the header would lose it."""
    name, cells = table.names[column], table.columns[column].drop_nulls()
    pattern = re.sub("[0-9]+", "0", name)
    like_data = "0" in pattern and any(re.sub("[0-9]+", "0", cell) == pattern for cell in cells.head(5))
    if table.header_row and (like_data or (cells == name).any() or (known is not None and known.share([name]))):
        raise table.error(
            f"row {table.header_row} begins with {quoted(name)}, which looks like data. "
            "Add a header row that names the columns."
        )
