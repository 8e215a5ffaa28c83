"""The exact test of a matching that a search proposes, apart from any model. No solver is believed without it."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from quotamatch.deadline import NEVER
from quotamatch.evaluation.couples import CoupledMatching
from quotamatch.evaluation.justified_envy import envious_students
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import Ints, offsets
from quotamatch.solver.optimize.objectives import Level


class Candidate(EvaluatedMatching):
    """Local searches test thousands of these on markets too small to compile kernels for, so they look up by NumPy."""

    @cached_property
    def contract(self) -> Ints:
        return self.market.contracts.find(self.colleges)

    def end_of_better(self, rank: Ints) -> Ints:
        contracts = self.market.contracts
        return contracts.start[:-1] + np.diff(offsets(contracts.rank < rank.take(contracts.student))[contracts.start])

    @cached_property
    def _coupled(self) -> CoupledMatching:
        return CoupledMatching(self.market, self.colleges, self.policy)

    @property
    def _as_listed(self) -> EvaluatedMatching:
        """The view in which partners have the ranks of their entries."""
        return self if self.market.couples is None else self._coupled

    @cached_property
    def is_allowed(self) -> bool:
        return bool(self._as_listed.is_rational.all()) and self.is_feasible

    def meets(self, require: Collection[str]) -> bool:
        """Whether a matching that is allowed has the required properties too."""
        return not (
            ("everyone-placed" in require and not self.placed.all())
            or ("stable" in require and len(self._coupled.blocking))
            or ("fair" in require and self.envious)
            or ("nonwasteful" in require and self.claims.any())
            or ("weakly-nonwasteful" in require and self.strong_claim(NEVER) is not None)
        )

    def cost(self, level: Level) -> int:
        return self.envious if level.is_envy else int(level.of(self.contract, self._as_listed.rank).sum())

    @cached_property
    def envious(self) -> int:
        """How many students have justified envy."""
        return len(envious_students(self, NEVER))
