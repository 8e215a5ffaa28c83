"""From any rules on whole colleges to a shape that implies them, and that allows some given counts.

1. Settle each choice in favour of an alternative that the counts meet, and turn each balance into floors and caps.
2. Keep the quotas that nest, rule by rule.
3. Cut every other inequality into pieces that nest. Each piece's share starts at its count, and all shares are then
   widened alike for as long as they still add up to no more than the inequality allows.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from quotamatch.constraints.balance import Balance
from quotamatch.constraints.formula import TRUE, AtLeast, Formula, Linear
from quotamatch.constraints.laminar import as_quota
from quotamatch.constraints.policy import Policy
from quotamatch.deadline import checkpoint
from quotamatch.market.arrays import UNLIMITED, Ints
from quotamatch.mechanisms.nested.shape import Shape, by_weight

_FINEST = 1 << 24


def shape_around(policy: Policy, reference: Ints, first: str = "") -> Shape:
    """The `reference` counts meet the rules. Where quotas cross, those of the rule named `first` are kept whole."""
    counts: list[int] = reference.tolist()
    shape, rules = own_bounds(policy), {clause.label: clause.rule for clause in policy.clauses}
    rows = []
    for label, formula in sorted(policy.presolved.coupling, key=lambda rule: rules[rule[0]] != first):
        rows += [(label, row) for row in settled(formula, counts, shape)]
        if not isinstance(formula, Linear):
            shape.settled[label] = None
    crossing = []
    for label, row in rows:
        if (quota := as_quota(row)) is not None and len(shape.pieces(quota[0])) == 1:
            shape.add(*quota, label)
        else:
            crossing.append((label, row))
    for label, row in crossing:
        checkpoint()
        if not shape.ensures(row):
            _share_out(shape, row, counts, label)
    return shape


def shape_of_nested(policy: Policy) -> Shape | None:
    """The shape that some rules are; None unless they are quotas that nest."""
    shape = Shape(len(policy.cells), policy.n)
    for clause in policy.clauses:
        quota = as_quota(clause.formula)
        if quota is not None and len(shape.pieces(quota[0])) == 1:
            shape.add(*quota, clause.label)
        elif clause.formula != TRUE:
            return None
    return shape


def own_bounds(policy: Policy) -> Shape:
    """The shape with each college's own floor and cap. Under caps alone, it assumes no number of students."""
    shape, rules = Shape(len(policy.cells), UNLIMITED if policy.presolved.is_monotone else policy.n), policy.presolved
    for clause in policy.clauses:
        if (quota := as_quota(clause.formula)) is not None and len(quota[0]) == 1:
            # The quota of a group with one college has no line either, but it is not in the colleges table.
            shape.add(*quota, clause.label if clause.line or clause.rule not in ("capacity", "minimum") else "")
    for c, (floor, cap) in enumerate(zip(rules.floor.tolist(), rules.cap.tolist(), strict=True)):
        shape.add((c,), floor, cap, "implied")
    return shape


def settled(formula: Formula, counts: Sequence[int], shape: Shape) -> Iterator[Linear]:
    """Inequalities that the counts meet, and that together imply the formula."""
    if isinstance(formula, Linear):
        yield formula
    elif isinstance(formula, Balance):
        yield from formula.between(_least_term(formula, counts, shape)).inequalities()
    elif isinstance(formula, AtLeast):
        holding = [part for part in formula.parts if part.holds(counts)]
        for part in sorted(holding, key=lambda part: -part.negated().distance(counts))[: formula.k]:
            yield from settled(part, counts, shape)


def _least_term(balance: Balance, counts: Sequence[int], shape: Shape) -> int:
    """The lowest floor for the terms that does not make their cap any tighter than it is under the highest floor."""
    (up, down, bound), values = balance.whole_numbers, balance.values(counts)
    reach = max(
        sum(w * shape.most(cells) for w, cells in by_weight(x).items() if w > 0) - x.bound for x in balance.terms
    )

    def is_wide(least: int) -> bool:
        return (bound + down * least) // up >= min(reach, sum(values) - (len(values) - 1) * least)

    lowest = -((bound - up * max(values)) // down)
    return lowest + bisect_left(range(lowest, min(values)), True, key=is_wide)


def _share_out(shape: Shape, row: Linear, counts: Sequence[int], label: str) -> None:
    pieces = [(weight, piece) for weight, cells in by_weight(row).items() for piece in shape.pieces(cells)]
    starts = [sum(counts[c] for c in piece) for _, piece in pieces]
    ends = [
        max(x, shape.most(piece)) if w > 0 else shape.least(piece) for (w, piece), x in zip(pieces, starts, strict=True)
    ]
    ends = [end if end < UNLIMITED else start + row.bound for start, end in zip(starts, ends, strict=True)]

    def shares_at(part: int) -> list[int]:
        return [start + (end - start) * part // _FINEST for start, end in zip(starts, ends, strict=True)]

    def slack(shares: Sequence[int]) -> int:
        return row.bound - sum(weight * share for (weight, _), share in zip(pieces, shares, strict=True))

    shares = shares_at(bisect_left(range(1, _FINEST + 1), True, key=lambda part: slack(shares_at(part)) < 0))
    left = slack(shares)
    for index in sorted(range(len(pieces)), key=lambda index: -abs(ends[index] - shares[index])):
        weight = pieces[index][0]
        if shares[index] != ends[index] and abs(weight) <= left:
            shares[index] += 1 if weight > 0 else -1
            left -= abs(weight)
    for (weight, piece), share in zip(pieces, shares, strict=True):
        shape.add(piece, *((0, share) if weight > 0 else (share, UNLIMITED)), label)
    shape.split[label] = None
