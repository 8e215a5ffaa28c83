"""The (owner, item, key) entries that every layout is reduced to, and their conversion to ranked lists."""

from dataclasses import dataclass, field

import numpy as np

from quotamatch.errors import counted, some
from quotamatch.files.parsing.ids import AgentIds
from quotamatch.files.parsing.table import Table
from quotamatch.kernels import Kernel
from quotamatch.market.arrays import NOBODY, Flags, Floats, Ints, is_ascending, paired, starts, tally
from quotamatch.market.lists import Lists
from quotamatch.market.tables import limits


@dataclass(frozen=True)
class Sides:
    """The two sides of the table called `name`: each of the `owners` has a ranked list of `items`.

    Reading it collects the students who have a part in a veto, the `vetoed_items`, and the rows of a long table that a
    later answer `replaced`. Where no table gives the students' order, it adds those whose rows are `scattered` among
    others'.
    """

    name: str
    owners: AgentIds
    items: AgentIds
    vetoes: list[Ints] = field(default_factory=list)
    scattered: list[Ints] = field(default_factory=list)
    vetoed_items: list[Ints] = field(default_factory=list)
    replaced: list[Ints] = field(default_factory=list)

    def note_vetoes(self, entries: "Entries", vetoed: Flags) -> None:
        students = (entries.owner if self.owners.role == "student" else entries.item)[vetoed]
        self.vetoes.append(np.flatnonzero(np.bincount(students[students != NOBODY])))
        self.vetoed_items.append(np.flatnonzero(tally(entries.item[vetoed], len(self.items))))


@dataclass(frozen=True, eq=False)
class Entries:
    """`owner[i]` lists `item[i]` in row `rows[i]`. A lower key is better: it is a rank, or minus a score."""

    owner: Ints
    item: Ints
    key: Floats
    rows: Ints

    def where(self, kept: Flags) -> "Entries":
        return self if kept.all() else Entries(self.owner[kept], self.item[kept], self.key[kept], self.rows[kept])

    def known(self) -> "Entries":
        """Without the entries whose id or key is missing or invalid."""
        return self.where((self.owner != NOBODY) & (self.item != NOBODY) & ~np.isnan(self.key))


def repeats(owner: Ints, item: Ints, sides: Sides) -> tuple[Ints, Ints]:
    """The indices of the entries that repeat an (owner, item) pair, and of the previous occurrence of each."""
    if is_ascending(owner):
        seen = np.full(len(sides.items), NOBODY, np.int32)
        has_repeat = _has_repeat.sized(len(item))(starts(owner, len(sides.owners)), item, seen)
    else:
        pairs = np.sort(paired(owner, item))
        has_repeat = bool((pairs[1:] == pairs[:-1]).any())
    if not has_repeat:
        return owner[:0], owner[:0]
    pairs = paired(owner, item)
    order = np.argsort(pairs, kind="stable")
    again = np.flatnonzero(pairs[order[1:]] == pairs[order[:-1]])
    again = again[np.argsort(order[again + 1])]
    return order[again + 1], order[again]


@Kernel
def _has_repeat(start: Ints, item: Ints, last_owner: Ints) -> bool:
    for owner in range(len(start) - 1):
        for entry in range(start[owner], start[owner + 1]):
            if last_owner[item[entry]] == owner:
                return True
            last_owner[item[entry]] = owner
    return False


def without_repeats(table: Table, entries: Entries, sides: Sides) -> Entries:
    """The entries with only the best-ranked occurrence of each (owner, item) pair, and a notice of the others."""
    later, _ = repeats(entries.owner, entries.item, sides)
    if not len(later):
        return entries
    pairs = paired(entries.owner, entries.item)
    involved = np.flatnonzero(np.isin(pairs, pairs[later]))
    order = involved[np.lexsort((entries.key[involved], pairs[involved]))]
    worse = np.sort(order[1:][pairs[order[1:]] == pairs[order[:-1]]])
    cases = [
        f"{sides.owners.name(entries.owner[at])} lists {sides.items.name(entries.item[at])} (row {entries.rows[at]})"
        for at in worse[:3].tolist()
    ]
    table.notice(
        f"a {sides.items.role} listed twice keeps its first place; {counted(len(worse), 'repeat')} left out: "
        f"{some(cases)}{', ...' if len(worse) > 3 else '.'}"
    )
    kept = np.ones(len(pairs), bool)
    kept[worse] = False
    return entries.where(kept)


def as_lists(table: Table, entries: Entries, sides: Sides) -> Lists:
    table.check()
    limits.enforce(len(entries.key), limits.CONTRACTS, "contracts", table.source)
    key = entries.key
    score = -key if len(key) and key.max() < 0 else None
    # Integer keys save `from_entries` from sorting all the keys to rank them.
    if len(key) and max(key.max(), -key.min()) < 1 << 30 and ((whole := key.astype(np.int32)) == key).all():
        key = np.subtract(whole, whole.min(), out=whole)
    return Lists.from_entries(len(sides.owners), entries.owner, entries.item, key, score)
