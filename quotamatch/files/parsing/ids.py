"""The ids of one side of the market, and the cells that refer to them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from quotamatch.errors import counted, quoted, suggestion
from quotamatch.files.error_list import WORDED
from quotamatch.files.parsing import header_vocabulary
from quotamatch.files.parsing.string_index import Lookup, batches, least_distinct
from quotamatch.files.parsing.table import Table, filled
from quotamatch.market import limits
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.market.values import as_id

_FEW = 5000


def tidy(cells: pl.Series, delimiter: str = "") -> pl.Series:
    """`as_id` on trimmed cells. Where commas are decimal marks, `1,0` is the id `1` too."""
    whole = r"^([0-9]+)(?:\.0+|,00?)$" if delimiter in (";", "\t") else r"^([0-9]+)\.0+$"
    if not cells.str.contains(r"[^ -~]|[.,]0+$").any():
        return cells
    plain = cells.str.normalize("NFC").str.replace_all("\xa0", " ", literal=True).str.strip_chars()
    return plain.str.replace(whole, "${1}")


@dataclass(eq=False)
class Side:
    """The students or the colleges. A side with no table of its own is open: an id that is new to it joins it."""

    role: str
    ids: pl.Series = field(default_factory=lambda: pl.Series(dtype=pl.String))
    is_open: bool = False
    # What to say if no cell at all is known: the ids may have been taken from the wrong column.
    origin: str = ""
    _lookup: Lookup | None = None

    @classmethod
    def of(cls, role: str, ids: Sequence[str]) -> "Side":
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
            found[missed] = self._exactly(tidy(cells.gather(missed), delimiter))
        return found

    def share(self, cells: pl.Series | Sequence[str], delimiter: str = "") -> float:
        """How many of the first cells are known ids, from 0 to 1."""
        head = pl.Series(cells, dtype=pl.String).drop_nulls().head(_FEW)
        return float(np.mean(self.find(head, delimiter) != NOBODY)) if len(head) else 0.0

    def resolve(self, table: Table, cells: pl.Series, rows: Ints, *, may_be_empty: bool = False) -> Ints:
        """Like `find`, but an unknown id is a problem of the table, or else joins an open side."""
        if len(cells) > _FEW and len(cells[:_FEW].rle()) < _FEW // 2:
            # A long table repeats each owner, row after row.
            runs = cells.rle().struct.unnest()
            found = np.repeat(self._admit(table, runs["value"]), runs["len"].to_numpy())
        else:
            found = self._admit(table, cells)
        if (missed := found == NOBODY).any():
            present = filled(cells)
            if not may_be_empty:
                table.problems.add_each(rows, np.flatnonzero(~present), lambda _: f"the {self.role} is empty.")
            self._complain(table, cells, rows, np.flatnonzero(missed & present))
        return found

    def unknown(self, text: str) -> str:
        """The sentence for an id that is not on this side."""
        candidates = self.ids
        # Only so many can be compared: keep those that begin or end like the text.
        for length in range(1, min(len(text), 40) + 1):
            if len(candidates) <= _FEW // 5:
                break
            alike = candidates.filter(
                candidates.str.starts_with(text[:length]) | candidates.str.ends_with(text[-length:])
            )
            if not len(alike):
                break
            candidates = alike
        return f"unknown {self.role} {quoted(text)}.{suggestion(as_id(text), candidates.head(_FEW))}"

    def _admit(self, table: Table, cells: pl.Series) -> Ints:
        found = self.find(cells, table.delimiter)
        if self.is_open and len(missed := np.flatnonzero(found == NOBODY)):
            texts = cells if len(missed) == len(cells) else cells.gather(missed)
            if len(texts) > limits.STUDENTS:
                least = least_distinct(tidy(batch, table.delimiter) for batch in batches(texts))
                limits.enforce(len(self) + least, limits.STUDENTS, "students", table.source)
            texts = tidy(texts, table.delimiter)
            new = texts.drop_nulls().unique(maintain_order=True)
            limits.enforce(len(self) + len(new), limits.STUDENTS, "students", table.source)
            self.ids, self._lookup = pl.concat([self.ids, new], rechunk=True), None
            found[missed] = self._exactly(texts)
        return found

    def _exactly(self, cells: pl.Series) -> Ints:
        if self._lookup is None:
            self._lookup = Lookup.of(self.ids)
        return self._lookup.find(cells)

    def _complain(self, table: Table, cells: pl.Series, rows: Ints, faulty: Ints) -> None:
        """One problem for each unknown id, at its first row."""
        uses = pl.DataFrame({"id": cells.gather(faulty), "row": rows[faulty]})
        firsts = uses.group_by("id", maintain_order=True).agg(pl.col("row").min(), pl.len()).sort("row", "id")
        if self.origin and 0 < len(faulty) == cells.count():
            table.problems.add(table.header_row, f"no {self.role} here is known. {self.origin}")
        for text, row, count in firsts.head(WORDED).iter_rows():
            again = f" It stands in {counted(count - 1, 'more place')}." if count > 1 else ""
            table.problems.add(row, self.unknown(text) + again)
        table.problems.total += max(0, len(firsts) - WORDED)


def id_column(table: Table, role: str, known: Side | None = None, besides: Sequence[int | None] = ()) -> int | None:
    """The column whose header names the ids of a side."""
    if named := table.named(role):
        return table.only(named, role)
    tiers = header_vocabulary.ID_WORDS[role]
    taken = {*besides, *(index for other in table.reading.columns for index in table.named(other))}
    tier = {
        i: tiers[key]
        for i in table.indices
        if (key := header_vocabulary.key(table.names[i])) in tiers and i not in taken
    }
    if not tier:
        return None
    if min(tier.values()) >= header_vocabulary.VAGUE and len(tier) > 1 and known is not None:
        # A survey numbers its responses under `ID`, and knows people by name or address.
        tier = {i: each for i, each in tier.items() if known.share(table.columns[i], table.delimiter) > 0.5} or tier
        if len(tier) > 1 and len(known):
            table.only(list(tier), role)
    best = min(tier.values())
    chosen = table.only([index for index, each in tier.items() if each == best], role)
    if chosen is not None and best >= header_vocabulary.VAGUE and len(tier) > 1:
        if known is not None:
            _refuse_response_numbers(table, role, chosen, list(tier))
        table.notice(f"the {role} ids are in {table.listed([chosen])}. For another column, give --column {role}=NAME.")
    return chosen


def _refuse_response_numbers(table: Table, role: str, chosen: int, rivals: list[int]) -> None:
    """Ids that only number a survey's responses would hide that somebody answered twice."""
    for index in rivals:
        sent = pl.DataFrame({"id": table.columns[chosen], "address": table.columns[index], "row": table.rows})
        if index == chosen or not sent["address"].head(_FEW).str.contains("@").any():
            continue
        sent = sent.filter(pl.col("address").str.contains("@")).unique(["id", "address"], keep="first").sort("row")
        if len(shared := sent.filter(pl.col("address").is_duplicated())):
            first, second = shared.filter(pl.col("address") == shared["address"][0])["row"][:2]
            raise table.error(
                f"rows {first} and {second} both come from {quoted(shared['address'][0])}, but differ in "
                f"{table.listed([chosen])}. Which of {table.listed(rivals)} is the {role}? Give --column {role}=NAME."
            )


def in_their_case(labels: Sequence[str], ids: pl.Series) -> list[str]:
    """Headers may be in any case, so `OAK` heads the column of `Oak` if it can be no other id."""
    spellings = defaultdict(list)
    for each in ids.filter(ids.str.to_lowercase().is_in([label.lower() for label in labels])).unique():
        spellings[each.lower()].append(each)
    return [found[0] if len(found := spellings[label.lower()]) == 1 else label for label in labels]


def require_header(table: Table, column: int, known: Side | None = None) -> None:
    """Refuse a table whose first row is data: taking it for the header would lose it."""
    name, cells = table.names[column], table.columns[column].drop_nulls()
    pattern = re.sub("[0-9]+", "0", name)
    like_data = "0" in pattern and any(re.sub("[0-9]+", "0", cell) == pattern for cell in cells.head(5))
    if table.header_row and (like_data or (cells == name).any() or (known is not None and known.share([name]))):
        raise table.error(
            f"row {table.header_row} begins with {quoted(name)}, which looks like data. "
            "Add a header row that names the columns."
        )
