"""Notices of the options, choices and listings that play no part in a market."""

from collections.abc import Iterator

import numpy as np

from quotamatch.errors import counted, some
from quotamatch.hints import option
from quotamatch.market.arrays import owners, paired
from quotamatch.market.listed import ListedMarket

_FILL = option("fill_empty_lists", True)


def on_options(market: ListedMarket) -> Iterator[str]:
    options = market.options
    if options.master_list == "lottery" and market.student_table.column("master_rank") is not None:
        yield "The master list is a lottery, so the students' master_rank does not decide it."
    if options.complete_lists and len(vetoing := market.origin.vetoing):
        yield (
            f"{option('complete_lists', True)} also adds the colleges that {counted(len(vetoing), 'student')} "
            f"marked as unacceptable. {_FILL} completes only the lists of those who did not answer."
        )
    if not options.fill_empty_lists:
        return
    if filled := int(market.filled.sum()):
        yield f"{counted(filled, 'empty list')} filled: those students take only what the others leave."
    else:
        yield f"{_FILL} changes nothing: no student's list is waiting to be filled."
    if unranked := int((market.filled & market.unranked).sum()):
        yield f"{unranked:,} of them are on no college's list, and were added at the end of each."
    if vetoing_only := int((market.without_list & ~market.filled).sum()):
        yield f"{counted(vetoing_only, 'empty list')} not filled: those students marked colleges as unacceptable."


def on_one_sided_listings(market: ListedMarket) -> Iterator[str]:
    contracts, rankings, applicants = market.contracts, market.rankings, market.applicants
    lost = np.diff(market.choices.start) - np.diff(contracts.start)
    lost[market.filled] = lost[applicants.jointly] = 0
    unused, members = int(lost.sum()), applicants.joint.members
    lost = np.diff(applicants.couples.lists.start)[members[:, 0]] - np.diff(applicants.joint.start) + 1
    if names := [" and ".join(market.students[s] for s in each) for each in members[lost > 0].tolist()]:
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
