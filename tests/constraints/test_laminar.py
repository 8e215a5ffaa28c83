"""A laminar family and the rules that it leaves over, against the rules that it was made from."""

import numpy as np
from hypothesis import given

from quotamatch.constraints.formula import Linear
from quotamatch.constraints.laminar import LaminarFamily
from tests.markets import dice, examples
from tests.random_rules import vectors

N, M = 4, 5


def quota(rng):
    cells, weight = tuple(sorted(rng.sample(range(M), rng.randint(1, M)))), rng.choice([1, 1, 2, -1, -3])
    return Linear(cells, (weight,) * len(cells), rng.randint(1, 5) if weight > 0 else -rng.randint(1, 2))


@examples(60)
@given(dice())
def test_nesting_in_two_steps_loses_no_rule(rng):
    rules = [quota(rng) for _ in range(rng.randint(1, 5))]
    family, rest = LaminarFamily.of_cells(np.zeros(M, np.int64), np.full(M, N), N).nested(rules[:2])
    family, rest = family.nested([*rest, *rules[2:]])
    for counts in vectors(N, M):
        totals = family.totals(np.array(counts))
        assert totals.tolist() == [sum(counts[cell] for cell in cells) for cells in family.cells]
        is_within = ((family.floor <= totals) & (totals <= family.cap)).all()
        assert (is_within and all(each.holds(counts) for each in rest)) == all(each.holds(counts) for each in rules)
    order, first, place = family.subtrees
    for node, cells in enumerate(family.cells):
        subtree = order[first[node] : place[node] + 1].tolist()
        assert (subtree[-1], tuple(sorted(each for each in subtree if each < M))) == (node, cells)
