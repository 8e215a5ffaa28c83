"""Priority lists over all contracts, in place of the default one: by score, by master list, or as the user supplies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quotamatch.errors import quoted, raise_problems
from quotamatch.market.arrays import Floats, Ints, inverse, owners, paired
from quotamatch.market.contracts import Contracts
from quotamatch.market.lists import Lists


@dataclass(frozen=True, eq=False)
class Weights:
    """One weight for each of some distinct (student, college) pairs. A higher weight comes first."""

    student: Ints
    college: Ints
    weight: Floats
    source: str = "weights"


def by_score(score: Floats, place_in_a_tie: NDArray[Any]) -> Ints:
    """The order of each entry of the colleges' lists, with the highest score first whatever the college."""
    return inverse(np.lexsort((place_in_a_tie, -score)))


def by_master_list(rankings: Lists, master_place: Ints) -> Ints:
    """The order of each entry of the colleges' lists. A college's k-th student competes with the k-th best place on the
    master list of all whom it lists: her own, if it follows the master list. So its priorities are never overruled.
    """
    return (np.sort(paired(owners(rankings.start), master_place[rankings.item])) & 0xFFFFFFFF).astype(np.int32)


def reweighted(contracts: Contracts, weights: Weights, students: Sequence[str], colleges: Sequence[str]) -> Contracts:
    """Order the contracts by the weights. Endowments stay first; equal weights keep their default order."""

    def named(x: int) -> str:
        return f"{quoted(students[contracts.student[x]])} at {quoted(colleges[contracts.college[x]])}"

    given = np.append(paired(weights.student, weights.college), -1)
    wanted = paired(contracts.student, contracts.college)
    by_pair = np.argsort(given)
    row = by_pair[np.minimum(np.searchsorted(given, wanted, sorter=by_pair), len(given) - 1)]
    endowment = contracts.order < 0
    missing = np.flatnonzero((given[row] != wanted) & ~endowment)
    raise_problems([f"{weights.source}: there is no weight for {named(x)}." for x in missing[:20]], len(missing))

    weight = np.append(weights.weight, 0.0)[row]
    heaviest_first = np.lexsort((contracts.college, contracts.order, -weight))
    others = heaviest_first[~endowment[heaviest_first]]
    others = others[np.argsort(contracts.college[others], kind="stable")]
    above, below = others[:-1], others[1:]
    at_odds = np.flatnonzero(
        (contracts.college[above] == contracts.college[below]) & (contracts.priority[above] > contracts.priority[below])
    )
    raise_problems(
        [
            f"{weights.source}: {named(above[i])} weighs more than {named(below[i])}, against that college's "
            "priorities (the master list, where there is no priorities table)."
            for i in at_odds[:20]
        ],
        len(at_odds),
    )
    return replace(contracts, order=np.where(endowment, contracts.order, inverse(heaviest_first)))
