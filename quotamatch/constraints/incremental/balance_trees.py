"""The least and the greatest term of each balance, kept up to date in a segment tree as counts change."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quotamatch.constraints.balance import Balance
from quotamatch.constraints.formula import Formula
from quotamatch.constraints.incremental.slack_circuit import Circuit, add_slack
from quotamatch.kernels import helper
from quotamatch.market.arrays import Ints, offsets


class BalanceTrees(NamedTuple):
    """Node v of a tree is at `base + v` in `least` and `greatest`. Node 1 is the root, and the leaves are the terms.

    Cell c has the entries `start[c]` to `start[c + 1]`. Each gives its `weight` in one `leaf`, with that tree's `base`,
    the balance's `item` in the circuit, and its `Balance.whole_numbers`.
    """

    least: Ints
    greatest: Ints
    start: Ints
    weight: Ints
    leaf: Ints
    base: Ints
    item: Ints
    up: Ints
    down: Ints
    bound: Ints


def balances_in(formulas: Sequence[Formula]) -> dict[int, Balance]:
    """The balances, by their items in the circuit of these formulas."""
    return {item: formula for item, formula in enumerate(formulas, 1) if isinstance(formula, Balance)}


def balance_trees(balances: dict[int, Balance], counts: Ints) -> BalanceTrees:
    least: list[int] = []
    greatest: list[int] = []
    entries = []
    for item, balance in balances.items():
        k, about = len(balance.terms), (len(least), item, *balance.whole_numbers)
        entries += [(*term, leaf, *about) for leaf, each in enumerate(balance.terms, k) for term in each.terms()]
        leaves = balance.values(counts)
        for extremes, pick in ((least, min), (greatest, max)):
            tree = [0] * k + leaves
            for node in reversed(range(1, k)):
                tree[node] = pick(tree[2 * node], tree[2 * node + 1])
            extremes += tree
    cell, *columns = np.array(sorted(entries), np.int64).reshape(-1, 8).T.copy()
    start = offsets(np.bincount(cell, minlength=len(counts)))
    return BalanceTrees(np.array(least, np.int64), np.array(greatest, np.int64), start, *columns)


@helper
def shift_balances(trees: BalanceTrees, circuit: Circuit, cell: int, amount: int) -> None:
    """Add `amount` to a cell's count in every balance that counts it, and set their slacks in the circuit."""
    least, greatest = trees.least, trees.greatest
    for e in range(trees.start[cell], trees.start[cell + 1]):
        base, node = trees.base[e], trees.leaf[e]
        least[base + node] = greatest[base + node] = least[base + node] + amount * trees.weight[e]
        while node > 1:
            node >>= 1
            least[base + node] = min(least[base + 2 * node], least[base + 2 * node + 1])
            greatest[base + node] = max(greatest[base + 2 * node], greatest[base + 2 * node + 1])
        slack = trees.bound[e] - trees.up[e] * greatest[base + 1] + trees.down[e] * least[base + 1]
        add_slack(circuit, trees.item[e], slack - circuit.slack[trees.item[e]])
