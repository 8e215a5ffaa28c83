"""A shape: floors and caps on sets of colleges that nest. The counts that it allows are M♮-convex."""

from bisect import insort
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from quotamatch.constraints.balance import Balance
from quotamatch.constraints.clauses import Clause
from quotamatch.constraints.formula import AtLeast, Formula, Linear
from quotamatch.constraints.policy import Policy
from quotamatch.market.arrays import UNLIMITED

Colleges = tuple[int, ...]


@dataclass(eq=False)
class Quota:
    """Each bound comes with the label of the clause that it stands for; with none, it is the colleges table's."""

    colleges: Colleges
    floor: int = 0
    cap: int = UNLIMITED
    floor_label: str = ""
    cap_label: str = ""


class Shape:
    """For n students. `split` lists the clauses that were cut into shares, and `settled` those that were choices.

    It is `by_solver` if it was made around counts that a solver chose, or was preferred to one that was.
    """

    def __init__(self, m: int, n: int) -> None:
        self.n, self.by_solver = n, False
        self.split: dict[str, None] = {}
        self.settled: dict[str, None] = {}
        self._quotas: dict[Colleges, Quota] = {(c,): Quota((c,)) for c in range(m)}
        # The sets around each college, smallest first.
        self._chains = [[quota] for quota in self._quotas.values()]

    def add(self, colleges: Colleges, floor: int, cap: int, label: str) -> None:
        """The set must nest with those that are there."""
        if colleges not in self._quotas:
            self._quotas[colleges] = Quota(colleges)
            for c in colleges:
                insort(self._chains[c], self._quotas[colleges], key=_size)
        quota = self._quotas[colleges]
        if floor > quota.floor:
            quota.floor, quota.floor_label = floor, label
        if cap < quota.cap:
            quota.cap, quota.cap_label = cap, label

    def pieces(self, colleges: Colleges) -> list[Colleges]:
        """The set cut into as few parts as nest with the others: itself, if it does."""
        inside = self._shared(colleges)
        pieces = defaultdict(list)
        for c in colleges:
            pieces[next((each for each in self._chains[c] if inside[each] < _size(each)), None)].append(c)
        return list(map(tuple, pieces.values()))

    def most(self, colleges: Colleges) -> int:
        """A bound on how many students these colleges can hold together."""
        under: dict[Quota | None, int] = defaultdict(int)
        for quota in sorted(self._shared(colleges), key=_size):
            under[self._parent(quota)] += min(quota.cap, under.get(quota, UNLIMITED))
        return min(under[None], self.n)

    def least(self, colleges: Colleges) -> int:
        """And on how few they must."""
        inside = self._shared(colleges)
        under: dict[Quota | None, int] = defaultdict(int)
        for quota in sorted(inside, key=_size):
            under[self._parent(quota)] += max(under[quota], quota.floor * (inside[quota] == _size(quota)))
        return under[None]

    def ensures(self, formula: Formula) -> bool:
        """Whether those bounds prove, in exact arithmetic, that all counts within the shape meet the formula."""
        if isinstance(formula, AtLeast):
            return sum(map(self.ensures, formula.parts)) >= formula.k
        if isinstance(formula, Balance):
            up, down, bound = formula.whole_numbers
            greatest = max(self._extreme(term, 1) - term.bound for term in formula.terms)
            return up * greatest - down * min(self._extreme(term, -1) - term.bound for term in formula.terms) <= bound
        assert isinstance(formula, Linear)
        return self._extreme(formula, 1) <= formula.bound

    def quotas(self) -> list[Quota]:
        """Largest sets first, without the bounds that follow from the others or that the colleges table states."""
        ordered = sorted(self._quotas.values(), key=_size, reverse=True)
        above: dict[Quota | None, int] = {None: self.n + 1}
        caps = {}
        for quota in ordered:
            outer = above[self._parent(quota)]
            caps[quota] = quota.cap if quota.cap < outer or not quota.cap_label else UNLIMITED
            above[quota] = min(outer, quota.cap)
        needs: dict[Quota | None, int] = defaultdict(int)
        holds: dict[Quota | None, int] = defaultdict(int)
        kept = []
        for quota in reversed(ordered):
            parent, inner = self._parent(quota), holds.get(quota, UNLIMITED)
            floor = quota.floor if quota.floor > needs[quota] and quota.floor_label else 0
            cap = caps[quota] if caps[quota] < inner and quota.cap_label else UNLIMITED
            needs[parent] += max(needs[quota], quota.floor)
            holds[parent] += min(inner, caps[quota])
            kept += [replace(quota, floor=floor, cap=cap)] if floor or cap < UNLIMITED else []
        return kept[::-1]

    def in_place_of(self, policy: Policy) -> Policy:
        """The policy with this shape for its rules file and for the quotas of groups."""
        table = [clause for clause in policy.clauses if not clause.line and len(clause.formula.support()) <= 1]
        return Policy(policy.n, policy.cells, (*table, *_clauses(self.quotas())))

    def _shared(self, colleges: Colleges) -> Counter[Quota]:
        """How many of these colleges each set has."""
        return Counter(quota for c in colleges for quota in self._chains[c])

    def _parent(self, quota: Quota) -> Quota | None:
        chain = self._chains[quota.colleges[0]]
        return None if quota is chain[-1] else chain[chain.index(quota) + 1]

    def _extreme(self, inequality: Linear, sign: int) -> int:
        """A bound on its left side: from above (sign 1), or from below (sign -1)."""
        groups = by_weight(inequality).items()
        return sum(weight * (self.most if weight * sign > 0 else self.least)(cells) for weight, cells in groups)


def by_weight(inequality: Linear) -> dict[int, Colleges]:
    groups = defaultdict(list)
    for cell, weight in inequality.terms():
        groups[weight].append(cell)
    return {weight: tuple(cells) for weight, cells in groups.items()}


def _size(quota: Quota) -> int:
    return len(quota.colleges)


def _clauses(quotas: Iterable[Quota]) -> Iterator[Clause]:
    for each in quotas:
        if each.floor:
            yield Clause("shape", each.floor_label, 1, Linear(each.colleges, (-1,) * _size(each), -each.floor))
        if each.cap < UNLIMITED:
            yield Clause("shape", each.cap_label, 1, Linear(each.colleges, (1,) * _size(each), each.cap))
