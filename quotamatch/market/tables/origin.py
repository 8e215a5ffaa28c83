"""What became of the inputs of a market: how each was read, and notices of whatever plays no part."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from quotamatch.errors import counted, quoted, some
from quotamatch.market.arrays import Ints, owners, paired

if TYPE_CHECKING:
    from quotamatch.market.market import Market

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


def on_options(market: "Market") -> Iterator[str]:
    options = market.options
    if options.master_list == "lottery" and market.student_table.column("master_rank") is not None:
        yield "The master list is a lottery, so the students' master_rank does not decide it."
    if options.complete_lists and len(vetoing := market.origin.vetoing):
        yield (
            f"--complete-lists also adds the colleges that {counted(len(vetoing), 'student')} marked as unacceptable. "
            "--fill-empty-lists completes only the lists of those who did not answer."
        )
    if not options.fill_empty_lists:
        return
    if filled := int(market.filled.sum()):
        yield f"{counted(filled, 'empty list')} filled: those students take only what the others leave."
    else:
        yield "--fill-empty-lists changes nothing: no student's list is waiting to be filled."
    if unranked := int((market.filled & market.unranked).sum()):
        yield f"{unranked:,} of them are on no college's list, and were added at the end of each."
    if vetoing_only := int((market.without_list & ~market.filled).sum()):
        yield f"{counted(vetoing_only, 'empty list')} not filled: those students marked colleges as unacceptable."


def on_one_sided_listings(market: "Market") -> Iterator[str]:
    contracts, choices, rankings, filled = market.contracts, market.choices, market.rankings, market.filled
    unused = len(choices.item) - len(contracts)
    if market.fills_lists:
        unused = int(np.diff(choices.start)[~filled].sum() - np.diff(contracts.start)[~filled].sum())
    if (joint := market.joint_choices) is not None:
        entries = market.entries
        unused = len(market.preferences.item) - int(np.count_nonzero(~joint.is_partner[contracts.student]))
        first = entries.members[:, 0]
        lost = (np.diff(joint.lists.start)[first] - np.diff(entries.start) + 1) * joint.is_partner[first]
        if names := [" and ".join(market.students[s] for s in each) for each in entries.members[lost > 0].tolist()]:
            what = f"{counted(int(lost.sum()), 'joint choice')} left out"
            yield f"{what}: a college does not list the partner who would go there ({some(names, 3)})."
    if unused:
        below = "" if market.endowment is None else ", or it is below the student's endowment"
        yield f"{counted(unused, 'choice')} left out: the college does not list the student{below}."
    if rankings is None:
        return
    unused, who, what = len(rankings.item) - len(contracts), "colleges", "does not list the college"
    if (by := market.origin.priorities_by) is not None:
        group = market.college_table.columns[by].codes
        listings = (
            paired(group[owners(rankings.start)], rankings.item),
            paired(group[contracts.college], contracts.student),
        )
        unused, who, what = len(np.setdiff1d(*listings)), by, f"lists no college of that {by}"
    if unused > 0:
        above = "" if market.endowment is None else " above her endowment"
        yield f"{counted(unused, 'listing')} by {who} unused: the student {what}{above}."
