"""How each input of a market was read, and which files were not."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from quotamatch.errors import quoted, some
from quotamatch.market.arrays import Ints

MOST_NAMED = 50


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
