"""Choosing a shape by how it does on a forecast: an earlier market's lists for the same colleges."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from random import Random

import numpy as np

from quotamatch.constraints.laminar import LaminarFamily
from quotamatch.constraints.policy import Policy
from quotamatch.deadline import NEVER, Stop, checkpoint
from quotamatch.engines.deferred_acceptance import offers_of
from quotamatch.engines.gda_oracle import gda_engine
from quotamatch.errors import InputError, some
from quotamatch.features import JOINT_LISTS, SINGLE_STUDENTS, Support
from quotamatch.market.arrays import NOBODY, Ints, offsets, owners, ranges, tally
from quotamatch.market.contracts import Contracts
from quotamatch.market.lists import Lists
from quotamatch.market.market import Market
from quotamatch.market.matching import Matching
from quotamatch.market.tables.setting import Setting
from quotamatch.mechanisms.base import Request
from quotamatch.mechanisms.cutoffs import lower_bounds
from quotamatch.mechanisms.cutoffs.adjustment import Adjustment
from quotamatch.mechanisms.nested.shape import Shape
from quotamatch.mechanisms.nested.shares import own_bounds, settled
from quotamatch.solver.optimize.flow import min_cost
from quotamatch.solver.optimize.formulation.arcs import AssignmentArcs

_YEARS = 4
# The optimum is sought by so many flows, with prices in this many parts of a rank, on at most so many contracts.
_FLOWS, _PARTS, _MOST_CONTRACTS = 10, 16, 300_000
# Among fewer students, most lists can be the same by chance.
_FEW_STUDENTS = 30


_FORECASTS = Support(SINGLE_STUDENTS, advice=dict.fromkeys(JOINT_LISTS, "Give one without them."))


def check(market: Market, forecast: object) -> None:
    if not isinstance(forecast, Market):
        raise InputError(
            f"The forecast must be a Market, not a {type(forecast).__name__}. Read it with quotamatch.load(path)."
        )
    lacks = [name for name in market.colleges if name not in forecast.college_table.index]
    adds = [name for name in forecast.colleges if name not in market.college_table.index]
    if faults := [f"{verb} {some(names)}" for verb, names in (("lacks", lacks), ("also has", adds)) if names]:
        raise InputError(
            f"{forecast.college_table.source or 'The forecast'}: a forecast must have this market's colleges, but it "
            f"{' and '.join(faults)}. Give it the same colleges table and only lists of those, or leave it out."
        )
    own = {feature: words for feature, words in forecast.features.items() if feature not in market.features}
    _FORECASTS.demand("A forecast", own)
    if not len(forecast.contracts):
        raise InputError("The forecast has no lists. Give an earlier market with its preferences, or leave it out.")


def own_lists(request: Request) -> str | None:
    """A caveat: the forecast has these students' lists, or nearly all of them."""
    market, forecast = request.market, request.forecast
    if forecast is None or request.is_blind:
        return None
    ours, theirs = market.preferences, forecast.preferences
    rows = np.array([forecast.student_table.index.get(name, NOBODY) for name in market.students])
    lengths = np.diff(ours.start)
    alike = np.flatnonzero((rows != NOBODY) & (lengths > 0) & (lengths == np.diff(theirs.start)[rows]))
    ours, theirs = (each.untied(lambda _, college: college) for each in (ours, _relabelled(market, forecast)))
    one, other = (x.item[ranges(x.start[at], x.start[at + 1])] for x, at in ((ours, alike), (theirs, rows[alike])))
    same = len(alike) - len(np.unique(owners(offsets(lengths[alike]))[one != other]))
    listing = min(np.count_nonzero(lengths), np.count_nonzero(np.diff(theirs.start)))
    is_own = same >= 0.9 * listing if listing >= _FEW_STUDENTS else same == np.count_nonzero(lengths) > 0
    return "The forecast holds this market's own lists, so a student's list can change the shares." if is_own else None


class Forecast:
    """The forecast's students are drawn with replacement, to make `years` of as many as the market has.

    Caps that fit the forecast exactly do best on it and badly on anyone else, so shapes are judged on those years.
    """

    def __init__(self, market: Setting, policy: Policy, forecast: Market) -> None:
        self._policy, self._m = policy, market.m
        given, random = forecast.contracts, Random(0)
        college = _rows_here(market, forecast)[given.college]
        contracts = Contracts(given.start, college, given.rank, given.priority, np.maximum(given.order, 0))
        self._expected = _of_students(contracts, np.arange(market.n) * forecast.n // market.n)
        draws = ([random.randrange(forecast.n) for _ in range(market.n)] for _ in range(_YEARS))
        self._years = [_of_students(contracts, np.array(each)) for each in draws]

    def score(self, shape: Shape) -> tuple[int, int]:
        """Minus how far GDA's matchings are from the rules, and then their Borda scores. The greater, the better."""
        nested, distance, borda = shape.in_place_of(self._policy), 0, 0
        assert nested.closed_form is not None
        for year in self._years:
            engine = gda_engine(offers_of(year, year.college), nested.closed_form, self._m)
            engine.admit(np.arange(nested.n, dtype=np.int32))
            held, counts = Matching(year, engine.placed).contract, tally(engine.placed, self._m).tolist()
            borda += int((self._m - year.rank[held[held != NOBODY]]).sum(dtype=np.int64))
            distance += sum(each.distance(counts) for each in self._policy.presolved_rules.formulas)
        return -distance, borda

    def good_counts(self) -> Iterator[tuple[Ints, bool]]:
        """Those of its cutoff matching, and of a matching near its best Borda score; each with whether a solver chose
        them. They may miss the rules.
        """
        adjustment = Adjustment(self._expected, self._policy)
        held = None if self._policy.presolved.is_monotone else lower_bounds.within_the_rules(adjustment)
        counts = adjustment.counts(adjustment.relaxed(adjustment.seats) if held is None else held)
        yield counts, False
        if len(self._expected) <= _MOST_CONTRACTS and self._policy.allows(counts):
            with suppress(Stop):
                yield from ((each, True) for each in self._near_the_optimum(counts.tolist()))

    def _near_the_optimum(self, settling: list[int]) -> Iterator[Ints]:
        """Min-cost flows within the quotas that nest. Each other inequality has a price, found by bisection."""
        policy, contracts, m, shape = self._policy, self._expected, self._m, own_bounds(self._policy)
        rows = [row for formula in policy.presolved.formulas for row in settled(formula, settling, shape)]
        family, others = LaminarFamily.of_cells(policy.presolved.floor, policy.presolved.cap, policy.n).nested(rows)
        priced = [row for formula in others for row in formula.inequalities()]
        arcs, prices = AssignmentArcs.of(contracts, policy.cells, np.ones(policy.n, bool), m), [0] * len(priced)
        for turn in range(1, _FLOWS + 1):
            checkpoint()
            toll = np.zeros(m + 1, np.int64)
            for row, price in zip(priced, prices, strict=True):
                toll[list(row.cells)] += [price * weight // max(map(abs, row.weights)) for weight in row.weights]
            taken = min_cost.cheapest(arcs, family, _PARTS * arcs.rank + toll[arcs.cell], NEVER)
            if taken is None:
                return
            counts, step = tally(arcs.cell[taken], m), _PARTS * m >> turn
            excess = [row.used(counts.tolist()) - row.bound for row in priced]
            before, prices = prices, [max(0, x + step * np.sign(e).item()) for x, e in zip(prices, excess, strict=True)]
            if prices == before:
                break
        yield counts


def _rows_here(market: Setting, forecast: Market) -> Ints:
    return np.array([market.college_table.index[name] for name in forecast.colleges], np.int32)


def _relabelled(market: Market, forecast: Market) -> Lists:
    return replace(forecast.preferences, item=_rows_here(market, forecast)[forecast.preferences.item])


def _of_students(contracts: Contracts, students: Ints) -> Contracts:
    first, end = contracts.start[students], contracts.start[students + 1]
    kept = ranges(first, end)
    columns = (contracts.college, contracts.rank, contracts.priority, contracts.order)
    return Contracts(offsets(end - first), *(column[kept] for column in columns))
