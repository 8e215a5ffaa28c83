"""The properties that an audit knows: what each means, what it supports, and the search for a witness against it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from quotamatch.audits.pareto import under_oracle
from quotamatch.audits.properties import (
    couples,
    feasibility,
    priority_list,
    reserved_seats,
    reserves,
    soft_bounds,
    stability,
)
from quotamatch.audits.witness import Violation
from quotamatch.deadline import Deadline
from quotamatch.evaluation.matching import ENVY, EvaluatedMatching
from quotamatch.features import JOINT_LISTS, RESERVED_SEATS, SINGLE_OR_JOINT, Feature, Present, Support
from quotamatch.market.market import Market
from quotamatch.problem import Problem
from quotamatch.remembered import remembered


@dataclass(frozen=True)
class Property:
    """`refute` returns None only if the property holds, and raises UndecidedError if it cannot tell.

    Where it has no support, it may be defined `otherwise`. If it `compares` students by priority, or contracts by
    weight, a rule on seats may excuse its failure.
    """

    meaning: str
    refute: Callable[[EvaluatedMatching, Deadline], Violation | None]
    supports: Support = ENVY
    compares: Literal["priorities", "weights"] | None = None
    otherwise: "Property | None" = None

    def on(self, features: Present) -> "Property | None":
        """Its definition on a problem, if it has one there."""
        return self if self.supports.covers(features) else self.otherwise and self.otherwise.on(features)

    def witness(self, matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
        """One that no rule on seats excuses if there is one, and else one that is marked as by design."""
        found = self.refute(matching, deadline)
        if found is None or self.compares is None:
            return found
        if self.compares == "priorities" and found.other is None:  # Nothing excuses a claim to an empty seat.
            return found
        if (excused := matching.excused(self.compares == "weights")) is None:
            return found
        if (fault := self.refute(matching.wanting_only(~excused), deadline)) is not None:
            return reserved_seats.with_the_real_ground(matching, fault)
        text = f"Reserved seats explain every case. One: {reserved_seats.with_seat(matching, found)}"
        return replace(found, text=text, by_design=True)


def _only_with(*features: Feature) -> Support:
    return replace(ENVY, needs=frozenset(features))


_WITH_JOINT_LISTS = Support(SINGLE_OR_JOINT, needs=JOINT_LISTS)


PROPERTIES = {
    "feasible": Property("Every hard rule holds.", feasibility.broken_rules, Support(SINGLE_OR_JOINT)),
    "individually-rational": Property(
        "Every placement is listed by both sides, and nobody is worse off than at her endowment.",
        feasibility.unacceptable_place,
        otherwise=Property(
            "Every placement is listed by both sides, and each couple has an entry of its joint list or no place at "
            "all.",
            couples.unlisted_places,
            _WITH_JOINT_LISTS,
        ),
    ),
    "fair": Property(
        "No student prefers a college that took someone whom it ranks below her.",
        stability.envious_pair,
        compares="priorities",
    ),
    "ml-fair": Property(
        "No student has justified envy of someone later in the master list.",
        stability.envy_down_the_master_list,
        compares="priorities",
    ),
    "generalized-fair": Property(
        "No contract that a student prefers could replace a lighter one, at any college.",
        priority_list.generalized_envy,
        compares="weights",
    ),
    "nonwasteful": Property(
        "No student can move alone to a college that she prefers without breaking a rule.", stability.claimed_seat
    ),
    "weakly-nonwasteful": Property(
        "No college that a student prefers has room for her while every present seat stays taken.",
        stability.strongly_claimed_seat,
    ),
    "stable": Property(
        "The matching is both fair and nonwasteful.",
        stability.envy_or_claim,
        compares="priorities",
        otherwise=Property(
            "No single student or couple prefers an entry at which each would be within capacity, by priority.",
            couples.blocking_entry,
            _WITH_JOINT_LISTS,
        ),
    ),
    "hm-stable": Property(
        "The colleges, choosing by weight, would keep this matching and take no contract that a student prefers.",
        priority_list.blocking_contract,
        compares="weights",
    ),
    "pareto-efficient": Property(
        "No allowed matching is better for some student and worse for none.",
        under_oracle.dominating_matching,
    ),
    "pareto-frontier": Property(
        "No allowed matching is better for some student and worse for none without adding generalized envy.",
        under_oracle.dominating_and_as_fair,
    ),
    "pl-fair": Property(
        "Fair, and no student is kept from a free seat while a lighter contract stands at a college above its minimum.",
        priority_list.envy_by_priority_list,
        _only_with(Feature.ENDOWMENTS),
    ),
    "pl-nonwasteful": Property(
        "No student can move alone to a free seat that she prefers and whose contract outweighs her own.",
        priority_list.claim_by_priority_list,
        _only_with(Feature.ENDOWMENTS),
    ),
    "soft-bounds-stable": Property(
        "No student has a claim to a college that she prefers, given its priorities and its soft bounds.",
        soft_bounds.soft_block,
        _only_with(Feature.SOFT_BOUNDS),
    ),
    "reserve-stable": Property(
        "No college, choosing by its guarantees and set-asides, would take a student who prefers it.",
        reserved_seats.chosen_contract,
        _only_with(*RESERVED_SEATS),
    ),
    "group-stable": Property(
        "The matching is stable within the reserved group, and within the rest.",
        reserves.block_within_a_group,
        _only_with(Feature.RESERVE),
    ),
    "group-efficient": Property(
        "Neither group can do better for some member and worse for none with the seats that it has.",
        reserves.dominating_within_groups,
        _only_with(Feature.RESERVE),
    ),
    "alpha-fair": Property(
        "No student prefers a college at which the other group holds more than its share.",
        reserves.complaint_about_shares,
        _only_with(Feature.RESERVE),
    ),
}


@remembered
def properties_of(problem: Problem) -> dict[str, Property]:
    """The properties that are defined on a problem, each with its definition there."""
    known = {name: found for name, each in PROPERTIES.items() if (found := each.on(problem.features))}
    if problem.market.extends_lists:
        known["individually-rational"] = replace(known["individually-rational"], meaning=_acceptable(problem.market))
    return known


def _acceptable(market: Market) -> str:
    """What individual rationality means where a student may have a place that she did not list."""
    if market.options.complete_lists:
        meaning = (
            "Every list was completed, so a student may be at any college, whether or not either listed the other."
        )
    else:
        unless = ["it is her endowment"] * (market.endowment is not None) + ["she gave no list"] * market.fills_lists
        meaning = f"A student and her college listed each other, unless {' or '.join(unless)}."
    return meaning + " Nobody is worse off than at her endowment." * (market.endowment is not None)
