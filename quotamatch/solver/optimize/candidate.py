"""The exact test of a matching that a search proposes, apart from any model. No solver is believed without it."""

from collections.abc import Collection
from functools import cached_property

from quotamatch.deadline import NEVER
from quotamatch.evaluation.justified_envy import envious_students
from quotamatch.evaluation.matching import EvaluatedMatching


class Candidate(EvaluatedMatching):
    @cached_property
    def is_allowed(self) -> bool:
        return bool(self.is_rational.all()) and self.is_feasible

    def meets(self, require: Collection[str]) -> bool:
        """Whether a matching that is allowed has the required properties too."""
        return not (
            ("everyone-placed" in require and not self.placed.all())
            or ("stable" in require and len(self.blocking))
            or ("fair" in require and self.envious)
            or ("nonwasteful" in require and self.claims.any())
            or ("weakly-nonwasteful" in require and self.strong_claim(NEVER) is not None)
        )

    @cached_property
    def envious(self) -> int:
        """How many students have justified envy."""
        return len(envious_students(self, NEVER))
