"""Which rules, as they are written, stand against a student's move."""

from functools import cache

from quotamatch.constraints.formula import Linear
from quotamatch.constraints.incremental.move_evaluator import MoveEvaluator
from quotamatch.constraints.policy import Policy
from quotamatch.constraints.slack.activity import use_of
from quotamatch.constraints.slack.shortfalls import share
from quotamatch.market.arrays import NOBODY, Ints

# Indices of a policy's clauses, ascending.
Clauses = tuple[int, ...]


class BindingRules:
    """`of(into, *out)` gives the clauses that a move breaks, or breaks further. `described` words one of them."""

    def __init__(self, policy: Policy, counts: Ints) -> None:
        self._policy, self.clauses = policy, policy.clauses
        self.counts: list[int] = counts.tolist()
        self._moves = MoveEvaluator(policy.written_rules, counts)
        self.of = self._moves.violated
        self.of_entering = cache(self.of)
        self.of_leaving = cache(lambda cell: self.of(NOBODY, cell))
        self.is_least_intake = cache(self._is_least_intake)
        self.described, self._heaviest = cache(self._described), cache(self._greatest_weight)

    def labels(self, clauses: Clauses) -> tuple[str, ...]:
        return tuple(dict.fromkeys([self.clauses[index].label for index in clauses]))

    def counting(self, cell: int) -> set[int]:
        return self._moves.counting[cell]

    def of_move(self, into: int, out: int) -> Clauses:
        """The same as `of`. Most pairs of cells share no clause, and then each cell's answer is known."""
        if not self.counting(into).isdisjoint(self.counting(out)):
            return self.of(into, out)
        entering, leaving = self.of_entering(into), self.of_leaving(out)
        return tuple(sorted(entering + leaving)) if leaving else entering

    def _is_least_intake(self, index: int) -> bool:
        """Whether the clause is about one college and is no cap, as "closed, or at least three" is."""
        formula = self.clauses[index].formula
        colleges = {int(self._policy.cells.college[cell]) for cell in formula.support()}
        return len(colleges) == 1 and not isinstance(formula, Linear) and not formula.is_monotone()

    def with_her_size(self, index: int, into: int) -> str:
        """As `described`, with what a student of this cell adds, if the cap does more than count heads."""
        text, row = self.described(index), self.clauses[index].formula
        if not isinstance(row, Linear) or not row.is_monotone() or self._policy.cells.student_type[into] == NOBODY:
            return text
        if row.weight_of(into) == row.scale == self._heaviest(index):
            return text
        return f"{text.removesuffix(')')}; she would add {round(row.weight_of(into) / row.scale, 6):,.15g})"

    def _greatest_weight(self, index: int) -> int:
        """Sparse cells have it too, whoever applies."""
        return max(max(row.weights) for row in self.clauses[index].formula.inequalities())

    def _described(self, index: int) -> str:
        clause = self.clauses[index]
        name = f"the rule on {clause.label}" if clause.rule == f"line {clause.line}" else clause.label
        if not isinstance(clause.formula, Linear):
            return name
        if plainly := share(self._policy, clause.formula, self.counts):
            return f"{name} ({plainly})"
        use = use_of(self._policy, clause, self.counts)
        return f"{name} ({use.kind} {use.bound:,}, now {use.used:,})"
