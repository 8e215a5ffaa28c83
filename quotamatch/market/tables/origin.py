"""How each input of a market was read, and which files were not."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from quotamatch.diagnostics import Diagnostic, notice
from quotamatch.errors import counted, quoted, some
from quotamatch.market.arrays import Ints
from quotamatch.market.tables.values import column_key

MOST_NAMED = 50
# The shape of a table with a row for each id, and no lists.
ROSTER = "roster"


@dataclass(frozen=True)
class TableUse:
    """`columns` gives the headers that were put to each use, and `highest_first` those of marks for the master list."""

    table: str
    source: str
    shape: str
    rows: int
    columns: Mapping[str, Sequence[str]]
    unused: Sequence[str]
    highest_first: Sequence[str] = ()

    def under(self, rules: str) -> "TableUse":
        """Its account under other rules, which read those of a roster's further columns whose names stand in them."""
        if self.shape != ROSTER:
            return self
        further, words = [*self.columns.get("rules", ()), *self.unused], column_key(re.sub("#.*", "", rules))
        read = [name for name in further if name and re.search(rf"(?<!\w){re.escape(column_key(name))}(?!\w)", words)]
        columns = {use: names for use, names in {**self.columns, "rules": read}.items() if names}
        return replace(self, columns=columns, unused=[name for name in further if name not in read])


def _nobody() -> Ints:
    return np.zeros(0, np.int32)


@dataclass(frozen=True, eq=False)
class Origin:
    tables: tuple[TableUse, ...] = ()
    # The files of the market's folder that were not read: each one's name and absolute path.
    unread: tuple[tuple[str, str], ...] = ()
    # A sentence for each column that looks like a quota on some group, in a market that was given no rules.
    idle_quotas: tuple[str, ...] = ()
    # The students who marked some college as unacceptable, and those whom some college did.
    vetoing: Ints = field(default_factory=_nobody)
    vetoed: Ints = field(default_factory=_nobody)
    # Whether a student's list can move her in the order of the students, or change which colleges there are.
    lists_give_order: bool = False
    lists_give_colleges: bool = False
    # The column of the colleges whose groups gave the priorities.
    priorities_by: str | None = None

    def unread_notices(self, own: Iterable[str] = ()) -> list[str]:
        """`own` are the files that the command itself reads or writes."""
        known = {os.path.realpath(os.path.expanduser(each)) for each in own if "\0" not in each}
        known |= set(map(os.path.dirname, known))  # A forecast may be a folder in the folder.
        names = [quoted(name) for name, path in self.unread if os.path.realpath(path) not in known]
        return [f"Not read, in the market's folder: {some(names, MOST_NAMED)}."] if names else []


def on_unused(source: str, columns: Sequence[str]) -> Iterator[Diagnostic]:
    if names := [quoted(name) if name else "one with no name" for name in columns]:
        yield notice(f"{counted(len(names), 'column')} not used: {some(names, MOST_NAMED)}.", source, code="unused")


def under_rules(origin: Origin, notices: Sequence[Diagnostic], rules: str) -> tuple[Origin, tuple[Diagnostic, ...]]:
    """The account and its notices under other rules, so that none calls a column idle that they read."""
    tables = tuple(each.under(rules) for each in origin.tables)
    for old, new in zip(origin.tables, tables, strict=True):
        if old.unused != new.unused:
            stale, read = list(on_unused(old.source, old.unused)), list(map(quoted, new.columns.get("rules", ())))
            own = (x for x in notices if (x.code, x.source) == ("unused", old.source))
            stale += [each for each in own if any(name in each.message for name in read)]
            notices = [*(each for each in notices if each not in stale), *on_unused(new.source, new.unused)]
    return replace(origin, tables=tables, idle_quotas=()), tuple(notices)
