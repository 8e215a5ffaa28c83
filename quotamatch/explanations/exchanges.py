"""Which of a college's holders to test a student against, where they have too many sizes to test them all.

Under linear rules, whether a student could take a holder's place depends only on which of the holder's weights are too
small to make room for hers. So one holder of each such pattern tells all that there is to say.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from quotamatch.constraints.formula import Linear
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.explanations.binding_rules import BindingRules
from quotamatch.explanations.seat_holders import Holders, Peers
from quotamatch.market.arrays import Ints

# So few groups are quicker to try one by one.
_FEW_GROUPS = 12
# A pattern has a bit for each rule.
_MOST_RULES = 62


@dataclass(frozen=True, eq=False)
class _Weighed:
    """A college's holders, weakest first, each with her group and her weight in the rules that count any of them."""

    rows: list[Linear]
    spare: list[int]
    negated: Ints
    stage: Ints
    group: Ints
    weights: Ints


class Exchanges:
    def __init__(self, matching: EvaluatedMatching, holders: Holders, binding: BindingRules, stage: Ints) -> None:
        self._matching, self._holders, self._binding, self._stage = matching, holders, binding, stage
        self._weighed = cache(self._weigh)
        self._spare = cache(lambda index: max((row := self._row(index)).bound - row.used(binding.counts), 0))

    def telling(self, student: int, college: int, priority: int, into: int, out: int) -> list[Peers]:
        """Of the college's groups, in order: the first with each pattern, and the first that has none to defend it and
        was placed no earlier than she was.
        """
        groups = self._holders.at(college)
        if len(groups) <= _FEW_GROUPS or (at := self._weighed(college)) is None:
            return groups
        below = int(np.searchsorted(at.negated, -priority))
        needed = [
            row.weight_of(into) - max(row.weight_of(out), 0) - spare
            for row, spare in zip(at.rows, at.spare, strict=True)
        ]
        pattern = (at.weights[:below] < needed) @ (1 << np.arange(len(needed)))
        chosen = set(at.group[np.unique(pattern, return_index=True)[1]].tolist())
        if len(exposed := at.group[:below][(pattern == 0) & (at.stage[:below] >= self._stage[student])]):
            chosen.add(int(exposed.min()))
        return [groups[index] for index in sorted(chosen)]

    def _row(self, index: int) -> Linear:
        row = self._binding.clauses[index].formula
        assert isinstance(row, Linear)
        return row

    def _weigh(self, college: int) -> _Weighed | None:
        """None where more than linear rules can defend a seat."""
        matching, policy, groups = self._matching, self._matching.policy, self._holders.at(college)
        cells = matching.cell[[each.students[0] for each in groups]].tolist()
        clauses = sorted(set[int]().union(*map(self._binding.counting, cells)))
        is_linear = all(isinstance(policy.clauses[index].formula, Linear) for index in clauses)
        if policy.seat_rules or not is_linear or len(clauses) > _MOST_RULES:
            return None
        rows = list(map(self._row, clauses))
        students = np.concatenate([each.students for each in groups])
        order = np.argsort(-matching.priority[students], kind="stable")
        group = np.repeat(np.arange(len(groups)), [len(each.students) for each in groups])[order]
        weights = np.array([[row.weight_of(cell) for row in rows] for cell in cells], np.int64)[group]
        students = students[order]
        spare = list(map(self._spare, clauses))
        return _Weighed(rows, spare, -matching.priority[students], self._stage[students], group, weights)
