"""The integer program for the `ExchangeWitness` with the fewest students x. The stage size is then |x| + 1."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress, count

from quotamatch.errors import UndecidedError
from quotamatch.market.arrays import NOBODY
from quotamatch.solver.convexity.residual import ExchangeWitness, ResidualRule, ResidualRules
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import require
from quotamatch.solver.milp.model import Model, ones

WORK = 10.0
_SINGLE_PAIRS = 3
_EASY_ROWS = 500


def largest(residual: ResidualRules) -> tuple[int, ExchangeWitness | None]:
    """The largest size that is proven safe, and a witness if no larger one is.

    The likeliest pairs of rules get a small program each. Their witness mostly makes the program for the rest needless.
    """
    pairs, rules = residual.collisions(), residual.rules
    searches: list[tuple[int, Sequence[ResidualRule], Sequence[ResidualRule]]] = []
    if pairs is None:
        searches.append((min(rule.fewest for rule in rules) - 2, rules, rules))
    else:
        searches += [(least, [rules[first]], [rules[second]]) for least, first, second in pairs[:_SINGLE_PAIRS]]
        searches += [(pairs[_SINGLE_PAIRS][0], [], [])] if len(pairs) > _SINGLE_PAIRS else []
    best, proven, witness = residual.left - 1, residual.left - 1, None
    for least, firsts, seconds in searches:
        least = max(least, 0)
        if least >= min(best, proven):
            break
        if not firsts:
            rest = [pair for pair in (pairs or [])[_SINGLE_PAIRS:] if pair[0] < best]
            firsts = [rules[each] for each in dict.fromkeys(first for _, first, _ in rest)]
            seconds = [rules[each] for each in dict.fromkeys(second for _, _, second in rest)]
        program = _Program(residual, firsts, seconds, least, best - 1)
        solution = cpsat.solve(program.model, work=WORK, is_easy=len(program.model.rows) < _EASY_ROWS)
        if solution.values is not None and solution.value is not None:
            best, witness = solution.value, program.witness(solution.values)
        if solution.status in ("feasible", "unknown"):
            proven = min(proven, max(least, solution.bound or 0))
    if proven < best:
        return max(proven + 1, residual.slack_size()), None
    return best + 1, witness and _verified(witness, residual, best)


def _verified(witness: ExchangeWitness, residual: ResidualRules, size: int) -> ExchangeWitness:
    laminar = residual.laminar
    if sum(witness.x.values()) != size or not witness.holds(laminar, residual.counts):
        raise UndecidedError("The solver's witness for a stage size failed the exact check.")
    broken = [laminar.labels[laminar.broken(vector)[0]] for vector in witness.vectors(residual.counts)[2:]]
    return replace(witness, rules=tuple(dict.fromkeys(broken)))


@dataclass(frozen=True)
class _Branch:
    """The variables of a node: by how much x raises its need, how many of i, j and k pass through it, and whether x
    fills its floor. Students raise a need only once the floor is filled.
    """

    root: int
    raised: int
    extra: Sequence[int]
    filled: int | None = None


class _Program:
    """The search for a witness with |x| from `least` to `most`, in which x + i + j breaks one of the rules `firsts`,
    and x + i + k one of the `seconds`.
    """

    def __init__(
        self,
        residual: ResidualRules,
        firsts: Sequence[ResidualRule],
        seconds: Sequence[ResidualRule],
        least: int,
        most: int,
    ) -> None:
        self.residual, self.children = residual, residual.laminar.family.children
        self.model = model = Model()
        near_j, near_k = ({root for rule in rules for root in rule.roots} for rules in (firsts, seconds))
        # Students in any other tree would only take up room.
        x = {root: model.integer(0, residual.room[root]) for root in sorted(near_j | near_k)}
        touched = residual.counting(x)
        self.picks = i, j, k = [
            {root: model.binary() for root in sorted(near)} for near in (near_j & near_k, near_j, near_k)
        ]
        for pick in self.picks:
            model.equal(ones(pick.values()), 1)
        for root in i:
            model.at_most(ones([i[root], j[root]]), 1)
            model.at_most(ones([i[root], k[root]]), 1)

        def counts(*parts: dict[int, int]) -> dict[int, list[int]]:
            return defaultdict(list, {root: [part[root] for part in parts if root in part] for root in x})

        for vector in (counts(x, i), counts(x, j, k)):
            for rule in touched:
                require(model, rule.formula, vector)
        for rules, inside, outside in ((firsts, j, k), (seconds, k, j)):
            vector, broken = counts(x, i, inside), [model.binary() for _ in rules]
            model.equal(ones(broken), 1)
            for rule, chosen in zip(rules, broken, strict=True):
                require(model, rule.formula.negated(), vector, chosen)
                for pick in (i, inside):
                    model.at_least([*_within(pick, rule), (chosen, -1)], 0)
                if rule.is_cap:
                    model.at_most([*_within(outside, rule), (chosen, 1)], 1)

        extras = counts(i, j, k)
        self.branches = self._branches({root: _Branch(root, x[root], extras[root]) for root in x})
        size = ones(x.values())
        size += [(each.filled, residual.unfilled[node]) for node, each in self.branches.items() if each.filled]
        model.at_least(size, least)
        model.at_most(size, most)
        model.minimise(size)

    def _branches(self, tops: dict[int, _Branch]) -> dict[int, _Branch]:
        """The variables for the nodes of each tree, which go down only as far as there are floors not yet filled."""
        model, residual, family = self.model, self.residual, self.residual.laminar.family
        opened: set[int] = set()
        for node in compress(count(), residual.unfilled):
            while node != NOBODY and node not in opened:
                opened.add(node)
                node = int(family.parent[node])
        branches, waiting = {}, list(tops.items())
        for node, branch in waiting:
            through = ones([branch.raised, *branch.extra])
            if node not in opened:
                model.at_most(through, residual.room[node])
                branches[node] = branch
                continue
            branches[node] = replace(branch, filled=(filled := model.binary()))
            model.at_most([*through, (filled, -residual.room[node])], 0)
            below = {
                child: _Branch(branch.root, model.integer(0, residual.room[child]), [model.integer(0, 2)])
                for child in self.children[node]
            }
            if below:
                passed = [(branch.raised, -1), (filled, -residual.unfilled[node])]
                model.equal([*ones(each.raised for each in below.values()), *passed], 0)
                model.equal([*ones(each.extra[0] for each in below.values()), *((v, -1) for v in branch.extra)], 0)
            waiting += below.items()
        return branches

    def witness(self, values: Sequence[int]) -> ExchangeWitness:
        x: Counter[int] = Counter()
        extras: dict[int, list[int]] = {}
        for node, branch in self.branches.items():
            if branch.filled is not None and self.children[node]:
                continue
            extra = sum(values[variable] for variable in branch.extra)
            placed = self._spread(node, values[branch.raised] + extra)
            for _ in range(extra):
                cell = next(iter(+placed))
                placed[cell] -= 1
                extras.setdefault(branch.root, []).append(cell)
            x += placed + Counter({node: values[branch.filled] * self.residual.unfilled[node]} if branch.filled else {})
        i, j, k = (extras[next(root for root, v in pick.items() if values[v])].pop() for pick in self.picks)
        return ExchangeWitness(dict(sorted(x.items())), i, j, k)

    def _spread(self, top: int, students: int) -> Counter[int]:
        placed: Counter[int] = Counter()
        waiting = [(top, students)]
        for node, amount in waiting:
            if node < self.residual.laminar.family.size:
                placed[node] = amount
            for child in self.children[node] if amount else ():
                waiting.append((child, min(amount, self.residual.room[child])))
                amount -= waiting[-1][1]
        return placed


def _within(pick: dict[int, int], rule: ResidualRule) -> Iterable[tuple[int, int]]:
    return ones(pick[root] for root in sorted(rule.roots) if root in pick)
