"""What each kind of page shows besides its result's own fields: charts, gauges and listings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from quotamatch.audits.metrics import measure
from quotamatch.deadline import Deadline
from quotamatch.report import charts, gauges, listings, words
from quotamatch.results.audit import AuditResult
from quotamatch.results.compare import CompareResult, TradeOffPoint
from quotamatch.results.match import MatchResult
from quotamatch.results.parts.placement import Placements
from quotamatch.results.stages import Stage

Curve = Sequence[TradeOffPoint]

_BANDS = (*range(1, 9), 10, 20)
_FEW_BANDS = (1, 2, 3, 5, 10)
_ENVY_SECONDS = 10


def of_match(result: MatchResult, curve: Curve) -> dict[str, Any]:
    metrics = measure(result._evaluated, Deadline.after(_ENVY_SECONDS))
    return {
        **_of_placements(result),
        **_of_trade_off({f"This match ({result.mechanism})": metrics}, curve, None),
        "metrics": metrics,
    }


def of_audit(result: AuditResult, curve: Curve) -> dict[str, Any]:
    best = dict(result.optima["borda"]) if "borda" in result.optima else None
    return {**_of_placements(result), **_of_trade_off({"This matching": result.metrics}, curve, best)}


def of_compare(result: CompareResult, curve: Curve) -> dict[str, Any]:
    market, compared = result._market, result.mechanisms
    pooled = sum((Counter(each.rank_histogram) for each in compared.values()), Counter[str]())
    ends = words.band_ends(pooled, _FEW_BANDS) or [1]
    unlisted = {name: each.placed - sum(each.rank_histogram.values()) for name, each in compared.items()}
    bands = {
        name: [
            *words.rank_bands(each.rank_histogram, ends),
            *[("unlisted", unlisted[name])] * any(unlisted.values()),
            ("no place", market.n - each.placed),
        ]
        for name, each in compared.items()
    }
    labelled = {name + ("" if each.feasible else " (breaks rules)"): each for name, each in compared.items()}
    return {
        **_of_trade_off(labelled, curve, result.optima.get("borda")),
        "rank_chart": charts.ranks_compared(bands) if bands else None,
        "preferring": {(x.first, x.second): x.prefer_first for x in result.pairs}
        | {(x.second, x.first): x.prefer_second for x in result.pairs},
        "rule_listing": listings.rules(result._problem, result._matchings),
        "placements": listings.placements(market, result._matchings),
    }


def of_stages(stages: Sequence[Stage]) -> dict[str, Any]:
    sizes = [stage.size for stage in stages]
    return {"stages": stages, "stage_chart": charts.stages(sizes) if len(sizes) > 5 else None}


def _of_placements(result: Placements) -> dict[str, Any]:
    market, bands = result._market, words.placement_bands(result, _BANDS)
    rules = gauges.rules_of(result)
    is_whole = sum(rule.shown for rule in rules) == len(result.rule_use)
    return {
        "rank_chart": charts.ranks(bands) if bands else None,
        "rules": rules,
        "rule_listing": None if is_whole else listings.rules(result._problem, {"Used": result._evaluated.held}),
        "colleges": listings.of_table("colleges", "Find a college", result._college_table()),
        "reserves": listings.of_table("reserves", "Find a college or a group", result._reserve_table()),
        "member_cutoffs": listings.of_table("member-cutoffs", "Find a college or a group", result._member_table()),
        "placements": listings.placements(market, {"College": result._evaluated.held}, result._ranks, result._seats),
    }


def _of_trade_off(matchings: Mapping[str, Any], curve: Curve, best: Mapping[str, Any] | None) -> dict[str, Any]:
    """The chart of welfare against envy. With no curve, it shows the best fair score and the bound on any score."""
    places = {
        name: (x.students_with_envy, x.borda) for name, x in matchings.items() if x.students_with_envy is not None
    }
    points, ceiling = list(curve), None
    if best is not None:
        fair, ceiling = best["fair"], best["overall"].bound
        if not points and fair.value is not None:
            ends = {"status": fair.status, "borda": fair.value, "bound": fair.bound}
            points = [TradeOffPoint(most_envy=0, students_with_envy=0, **ends)]
    drawn = places or any(point.borda is not None for point in points)
    return {
        "curve": curve,
        "fair_end": bool(points) and not curve,
        "unplotted": [name for name in matchings if name not in places],
        "trade_off_chart": charts.trade_off(places, points, ceiling) if drawn else None,
    }
