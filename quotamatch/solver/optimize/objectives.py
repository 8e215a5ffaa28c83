"""What `optimize` can ask for, and where. Each objective is one or more levels, which are minimised in turn."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quotamatch.evaluation.matching import ENVY
from quotamatch.features import HARD_RULES, JOINT_LISTS, OF_A_RUN, SEAT_RULES, SINGLE_OR_JOINT, SINGLE_STUDENTS, Support
from quotamatch.problem import Problem
from quotamatch.solver.optimize import levels
from quotamatch.solver.optimize.levels import ContractLevel, EnvyLevel, Level, ScoreLevel, borda

# Ends the name of an objective that leaves out the filled lists, so that no bound on the whole is taken for its own.
OF_ANSWERS = " of answers"

_ANYWHERE = Support(SINGLE_OR_JOINT)
_OF_SINGLES = Support(
    SINGLE_STUDENTS,
    is_a_definition=True,
    advice=dict.fromkeys(
        JOINT_LISTS, "Use placed, borda, rank-maximal or generous. `match` seeks the fewest blocking entries."
    ),
)
_BY_ENVY_OR_CLAIMS = replace(ENVY, advice=dict.fromkeys(JOINT_LISTS, "Require stable or everyone-placed."))


class Objective(NamedTuple):
    levels: Callable[[Problem], list[Level]]
    supports: Support = _ANYWHERE


class Requirement(NamedTuple):
    """It holds if all its `parts` do. Where it has no support, it may be defined `otherwise`."""

    parts: tuple[str, ...]
    supports: Support
    otherwise: "Requirement | None" = None


def _placed(problem: Problem) -> list[Level]:
    last = problem.market.no_place_rank
    return [Level("placed", "students placed", -1, last, 0, last - 1)]


def _later_ranks(problem: Problem) -> list[int]:
    return list((np.flatnonzero(np.bincount(problem.applicants.ranks())[1:]) + 1).tolist())


def _rank_maximal(problem: Problem) -> list[Level]:
    name, last = "rank-maximal", problem.market.no_place_rank
    later = (Level(name, f"students at rank {rank + 1}", -1, last, rank, rank) for rank in _later_ranks(problem))
    return [Level(name, "students at their first choice", -1, last, 0, min(0, last - 1)), *later]


def _generous(problem: Problem) -> list[Level]:
    name, last = "generous", problem.market.no_place_rank
    later = (Level(name, f"students at rank {rank + 1}", 1, last, rank, rank) for rank in _later_ranks(problem)[::-1])
    return [Level(name, "students unplaced", 1, last, last, last), *later]


OBJECTIVES = {
    "placed": Objective(_placed),
    "borda": Objective(lambda problem: [borda(problem.market.no_place_rank)]),
    "score": Objective(lambda problem: [levels.score(problem)], _OF_SINGLES),
    "rank-maximal": Objective(_rank_maximal),
    "generous": Objective(_generous),
    "envy": Objective(
        lambda problem: [EnvyLevel("envy", "students with justified envy", 1, problem.market.m)], _OF_SINGLES
    ),
}
_NO_ENTRY_BLOCKS = Requirement(
    ("stable",),
    Support(
        JOINT_LISTS | OF_A_RUN,
        needs=JOINT_LISTS,
        is_a_definition=True,
        advice=dict.fromkeys(HARD_RULES | SEAT_RULES, "With couples, stable is defined on capacities only."),
    ),
)
REQUIREMENTS = {
    **{name: Requirement((name,), _BY_ENVY_OR_CLAIMS) for name in ("fair", "nonwasteful", "weakly-nonwasteful")},
    "stable": Requirement(("fair", "nonwasteful"), ENVY, _NO_ENTRY_BLOCKS),
    "everyone-placed": Requirement(("everyone-placed",), _ANYWHERE),
}


def levels_of(problem: Problem, objectives: Sequence[str]) -> list[Level]:
    """The levels of some objectives, in order. With no objective, one on which all matchings are equally good."""
    for name in objectives:
        OBJECTIVES[name].supports.demand(f"The objective {name}", problem.features)
    found = [level for name in objectives for level in OBJECTIVES[name].levels(problem)]
    return found or [Level("", "", 1, problem.market.no_place_rank)]


def answers_first(problem: Problem, objectives: Sequence[str]) -> list[Level]:
    """The levels, with filled lists counting for nothing in them. Then come the ranks of those who answered, and only
    then the number of the others who are placed.
    """
    market, contracts, m = problem.market, problem.contracts, problem.market.m
    if not market.fills_lists:
        return levels_of(problem, objectives)
    is_filled = np.append(market.filled[contracts.student], False)
    rank = np.append(contracts.rank, m)

    def of_answers(level: Level) -> Level:
        if not level.is_separable or isinstance(level, ScoreLevel):  # A filled list scores 0 already.
            return level
        # The number unplaced would count the others too. The number placed orders matchings in the same way.
        counted = _placed(problem)[0] if level.costs[m] else level
        costs, unit = np.where(is_filled, 0, counted.costs[rank]), f"{counted.unit}, among those who answered"
        return ContractLevel(level.objective + OF_ANSWERS, unit, counted.sign, m, by_contract=costs)

    others = ContractLevel(
        "filled", "students with filled lists placed", -1, m, by_contract=-is_filled.astype(np.int64)
    )
    return [*map(of_answers, levels_of(problem, list(dict.fromkeys([*objectives, "borda"])))), others]


def basic(problem: Problem, require: Collection[str]) -> frozenset[str]:
    """The parts of the requirements, each as it is defined on this problem."""
    parts: set[str] = set()
    for name in require:
        found = REQUIREMENTS[name]
        if found.otherwise is not None and not found.supports.covers(problem.features):
            found = found.otherwise
        found.supports.demand(f"The requirement {name}", problem.features)
        parts.update(found.parts)
    return frozenset(parts)
