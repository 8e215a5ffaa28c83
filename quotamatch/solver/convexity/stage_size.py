"""How many students a stage of MS-GDA may take: the largest d for which the counts of size at most d are M♮-convex.

A size depends only on the counts of the earlier stages, and solvers are limited by work and never by the clock.
"""

from dataclasses import dataclass

import numpy as np

from quotamatch.constraints.incremental.laminar_oracle import as_laminar
from quotamatch.constraints.oracle import Oracle
from quotamatch.market.arrays import Ints
from quotamatch.solver.convexity import witness_enumeration, witness_milp
from quotamatch.solver.convexity.crossing_caps import residual_rules
from quotamatch.solver.convexity.residual import ExchangeWitness
from quotamatch.solver.convexity.sparse_cells import SizedRows
from quotamatch.solver.convexity.witness_enumeration import box_size

# How many vectors a direct test may ask an oracle about, if each may need the solver and if none does.
_SOLVER_QUERIES = 150
_CHEAP_QUERIES = 100_000


@dataclass(frozen=True)
class StageSize:
    """`exact` says that no larger size is safe: the stage takes all who are left, or it has a witness.

    A size `by_solver` is as much as the solver proved within its limit of work.
    """

    size: int
    exact: bool
    witness: ExchangeWitness | None = None
    by_solver: bool = False


@dataclass
class StageSizer:
    """Sizes the stages of one run, in order. `cap` bounds each cell.

    It sees no list. Sparse cells would tell of them, so there the sizes follow from the `outline` alone.
    """

    oracle: Oracle
    cap: Ints
    outline: SizedRows | None = None
    _last: tuple[bytes, StageSize] | None = None
    _open: Ints | None = None
    _patience: int = 0
    _waiting: int = 0

    def exact(self, counts: Ints, left: int, most: int | None = None) -> StageSize:
        """The largest safe size, or the largest proven so, of at most `most`."""
        wanted = min(left, most or left)
        if wanted <= 1:
            return StageSize(wanted, wanted == left)
        if self.outline is not None:
            return self._by_outline(self.outline, counts, left, wanted)
        found = self._reused(counts) or self._searched(counts, min(left, wanted + 1))
        self._last = counts.tobytes(), found
        if found.size >= left or found.size > wanted:
            return StageSize(wanted, wanted == left)
        return found

    def slack(self, counts: Ints, left: int) -> StageSize:
        """The conservative size of Kimura et al.: so few that no rule outside a nested family can be broken."""
        if self.outline is not None:
            return self._by_outline(self.outline, counts, left, None)
        if (laminar := as_laminar(self.oracle)) is not None:
            size = residual_rules(laminar, counts, left).slack_size()
        else:
            size = 1 if self._rests() else self._noted(self._box(counts, left))
        return StageSize(size, size == left)

    def _by_outline(self, rows: SizedRows, counts: Ints, left: int, wanted: int | None) -> StageSize:
        """So few that no rule on sizes can be broken. Within that, the rules on whole colleges decide: by their exact
        size up to `wanted`, or else by their slack.
        """
        whole = rows.whole
        assert whole.closed_form is not None
        placed = np.add.reduceat(counts, rows.first_cell)
        room = np.minimum(whole.presolved.cap - placed, left)
        size = min(wanted or left, max(rows.harmless(counts, room), 1))
        sizer = StageSizer(whole.closed_form, whole.presolved.cap)
        found = (sizer.slack if wanted is None else sizer.exact)(placed, size)
        return StageSize(found.size, found.size == left, by_solver=found.by_solver)

    def _reused(self, counts: Ints) -> StageSize | None:
        """The last stage's size, if the counts are the same or its witness for a stage of one still holds."""
        if self._last is None or self._last[1].witness is None:
            return None
        before, stage = self._last
        assert stage.witness is not None
        same = before == counts.tobytes() or (stage.size == 1 and stage.witness.holds(self.oracle, counts))
        return stage if same else None

    def _searched(self, counts: Ints, left: int) -> StageSize:
        if (laminar := as_laminar(self.oracle)) is not None:
            size, witness = witness_milp.largest(residual_rules(laminar, counts, left))
            return StageSize(size, witness is not None, witness, by_solver=witness is None and size < left)
        if self._rests():
            size, witness = 1, None
        else:
            cells = self._with_room(counts)
            size, witness = box_size(self.oracle, counts, cells, self.cap, left), None
            if size < left:
                budget = _SOLVER_QUERIES if self.oracle.is_asked_sparingly else _CHEAP_QUERIES
                proven, witness = witness_enumeration.largest(self.oracle, counts, cells, left, budget)
                size = max(size, proven)
            self._noted(size if witness is None else left)
        return StageSize(size, witness is not None, witness)

    def _box(self, counts: Ints, left: int) -> int:
        return box_size(self.oracle, counts, self._with_room(counts), self.cap, left)

    def _with_room(self, counts: Ints) -> Ints:
        """A cell that has no room never gets any, since counts only grow."""
        self._open = self.oracle.with_room(counts, np.arange(len(counts)) if self._open is None else self._open)
        return self._open

    def _rests(self) -> bool:
        """Whether to skip the search. Each time that one proves only a stage of one, the pause after it doubles."""
        self._waiting -= 1
        return self._waiting >= 0

    def _noted(self, size: int) -> int:
        """Record a search's size for `_rests`, and return it."""
        self._patience = 2 * self._patience + 1 if size == 1 and self.oracle.is_asked_sparingly else 0
        self._waiting = self._patience
        return size
