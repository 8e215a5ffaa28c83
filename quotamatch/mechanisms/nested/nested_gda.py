"""Generalized deferred acceptance on a nested shape that lies inside the rules.

1. Cut the rules down to a shape: split each crossing cap into shares that nest, and settle each choice in advance.
2. Run GDA on the shape, in one stage.

It is fair and strategyproof, because the shape follows from the tables, the rules and a forecast, never from the lists.
"""

import math
from collections.abc import Iterator
from copy import copy

import numpy as np

from quotamatch import progress
from quotamatch.constraints.policy import Policy
from quotamatch.engines.gda_oracle import gda_engine
from quotamatch.errors import MechanismError, counted, some
from quotamatch.market.arrays import NOBODY, UNLIMITED, Ints, tally
from quotamatch.market.matching import Matching
from quotamatch.mechanisms.base import Allocation, Brief, Request
from quotamatch.mechanisms.cutoffs.adjustment import Adjustment
from quotamatch.mechanisms.hereditary import gda
from quotamatch.mechanisms.nested import reference
from quotamatch.mechanisms.nested.forecast import Forecast
from quotamatch.mechanisms.nested.shape import Shape
from quotamatch.mechanisms.nested.shares import shape_around
from quotamatch.remembered import remembered
from quotamatch.solver.convexity.classify import is_m_natural_convex

# Of the rules that get split, so many are tried as the one to keep whole.
_MOST_RULES = 4
# A college's own cap is tried at its forecast count plus these multiples of that count's square root.
_MARGINS = (0, 1)


def check(brief: Brief) -> None:
    if brief.policy.cells.is_split and not is_m_natural_convex(brief.policy):
        raise MechanismError("it shares out whole colleges, and a rule counts some of the students only.")


def run(request: Request) -> Allocation:
    if (shape := shape_of(request)) is None:
        return Allocation(gda.run(request).matching, details=described(request, shape))
    nested = shape.in_place_of(request.policy)
    assert nested.closed_form is not None
    engine = gda_engine(request.offers(), nested.closed_form, request.market.m)
    with progress.task("Running deferred acceptance"):
        engine.admit(np.arange(request.market.n, dtype=np.int32))
    matching = request.problem.at(engine.placed)
    details = described(request, shape) | _cost(request, matching)
    return Allocation(matching, details=details, shape=nested, by_solver=shape.by_solver)


def shape_of(request: Request) -> Shape | None:
    """None if the rules need none."""
    market, policy = request.setting, request.policy
    if is_m_natural_convex(policy):
        return None
    endowed = np.zeros(market.m, np.int64) if market.endowment is None else tally(market.endowment, market.m)
    with progress.task("Designing the shares"):
        if request.forecast is None:
            return _by_capacity(policy, endowed.tobytes())
        forecast = Forecast(market, policy, request.forecast)
        shapes = [_by_capacity(policy, endowed.tobytes())]
        by_solver = shapes[0].by_solver
        for counts, is_chosen in forecast.good_counts():
            by_solver |= is_chosen
            if (counts < endowed).any() or not policy.allows(counts):
                counts, is_chosen = reference.in_proportion(policy, counts, endowed)
                by_solver |= is_chosen
            shapes += [*_shapes(policy, counts), *(_capped(policy, counts, margin) for margin in _MARGINS)]
        return _marked(max(shapes, key=forecast.score), by_solver)


def described(request: Request, shape: Shape | None) -> dict[str, str]:
    if shape is None:
        return {"shares": "none, since the rules are M♮-convex already"}
    rules = {clause.label: clause.rule for clause in request.policy.clauses}
    split, settled = (list(dict.fromkeys(rules[label] for label in each)) for each in (shape.split, shape.settled))
    singles = sum(quota.cap_label == "forecast" for quota in shape.quotas())
    parts = [f"{some(split)} cut into shares"] * bool(split) + [f"{some(settled)} settled in advance"] * bool(settled)
    parts += [f"a cap of its own for {counted(singles, 'college')}"] * bool(singles)
    by = "the capacities" if request.forecast is None else "what does best on the forecast"
    return {"shares": f"{'; '.join(parts) or 'the rules as they are'}, following {by}"}


@remembered
def _by_capacity(policy: Policy, packed_endowed: bytes) -> Shape:
    """Demand strays from a share by about its square root, so the shape with the least sum of those loses least."""
    endowed = np.frombuffer(packed_endowed, np.int64)
    counts, by_solver = reference.in_proportion(policy, reference.usable_seats(policy), endowed)

    def straying(shape: Shape) -> int:
        sizes = (
            int(counts[list(each.colleges)].sum()) for each in shape.quotas() if each.cap < UNLIMITED or each.floor
        )
        return sum(math.isqrt(size << 16) for size in sizes)

    return _marked(min(_shapes(policy, counts), key=straying), by_solver)


def _marked(shape: Shape, by_solver: bool) -> Shape:
    marked = copy(shape)  # The shape by capacity is kept for later runs.
    marked.by_solver = by_solver
    return marked


def _shapes(policy: Policy, counts: Ints) -> Iterator[Shape]:
    yield (plain := shape_around(policy, counts))
    rules = dict.fromkeys(clause.rule for clause in policy.clauses if clause.label in plain.split)
    yield from (shape_around(policy, counts, rule) for rule in list(rules)[:_MOST_RULES])


def _capped(policy: Policy, counts: Ints, margin: int) -> Shape:
    shape = shape_around(policy, counts)
    for c, count in enumerate(counts.tolist()):
        shape.add((c,), 0, count + margin * math.isqrt(count + 1), "forecast")
    return shape


@progress.task("Counting the seats that the shares leave empty")
def _cost(request: Request, matching: Matching) -> dict[str, str]:
    """What lowering the cutoffs from here, under the rules as written, would add."""
    adjustment, held = Adjustment(request.contracts, request.counted), matching.contract
    if not adjustment.meets_the_rules(held):
        return {}
    better = adjustment.improved(held)
    more, moving = int((better != NOBODY).sum() - (held != NOBODY).sum()), int((better != held).sum())
    lost = f"{more:,}. Without the shares, {counted(moving, 'student')} could do better and none worse"
    return {"seats left empty by the shares": lost if moving else "none"}
