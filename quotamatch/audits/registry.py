"""The properties that an audit knows: what each means, where it applies, and the search for a witness against it."""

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
from quotamatch.audits.properties.reserved_seats import unless_reserved, within_set_asides
from quotamatch.audits.witness import Violation
from quotamatch.deadline import Deadline
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.market import Market
from quotamatch.problem import policy_of


@dataclass(frozen=True)
class Property:
    """`refute` returns None only if the property holds, and raises UndecidedError if it cannot tell."""

    meaning: str
    refute: Callable[[EvaluatedMatching, Deadline], Violation | None]
    needs: Literal["endowments", "soft bounds", "a reserve", "reserved seats"] | None = None

    def applies(self, market: Market) -> bool:
        """Whether the market has what the property is about. With couples, see `properties_of` too."""
        policy = policy_of(market)
        parts = {None: market, "endowments": market.endowment, "soft bounds": policy.soft, "a reserve": policy.reserve}
        return (parts | {"reserved seats": policy.reserved})[self.needs] is not None


PROPERTIES = {
    "feasible": Property("Every hard rule holds.", feasibility.broken_rules),
    "individually-rational": Property(
        "Every placement is listed by both sides, and nobody is worse off than at her endowment.",
        feasibility.unacceptable_place,
    ),
    "fair": Property(
        "No student prefers a college that took someone whom it ranks below her.",
        unless_reserved(stability.envious_pair),
    ),
    "ml-fair": Property(
        "No student has justified envy of someone later in the master list.",
        unless_reserved(stability.envy_down_the_master_list),
    ),
    "generalized-fair": Property(
        "No contract that a student prefers could replace a lighter one, at any college.",
        unless_reserved(priority_list.generalized_envy, by_weight=True),
    ),
    "nonwasteful": Property(
        "No student can move alone to a college that she prefers without breaking a rule.", stability.claimed_seat
    ),
    "weakly-nonwasteful": Property(
        "No college that a student prefers has room for her while every present seat stays taken.",
        stability.strongly_claimed_seat,
    ),
    "stable": Property("The matching is both fair and nonwasteful.", reserved_seats.envy_or_claim),
    "hm-stable": Property(
        "The colleges, choosing by weight, would keep this matching and take no contract that a student prefers.",
        unless_reserved(priority_list.blocking_contract, by_weight=True),
    ),
    "pareto-efficient": Property(
        "No allowed matching is better for some student and worse for none.",
        within_set_asides(under_oracle.dominating_matching),
    ),
    "pareto-frontier": Property(
        "No allowed matching is better for some student and worse for none without adding generalized envy.",
        within_set_asides(under_oracle.dominating_and_as_fair),
    ),
    "pl-fair": Property(
        "Fair, and no student is kept from a free seat while a lighter contract stands at a college above its minimum.",
        priority_list.envy_by_priority_list,
        "endowments",
    ),
    "pl-nonwasteful": Property(
        "No student can move alone to a free seat that she prefers and whose contract outweighs her own.",
        priority_list.claim_by_priority_list,
        "endowments",
    ),
    "soft-bounds-stable": Property(
        "No student has a claim to a college that she prefers, given its priorities and its soft bounds.",
        soft_bounds.soft_block,
        "soft bounds",
    ),
    "reserve-stable": Property(
        "No college, choosing by its guarantees and set-asides, would take a student who prefers it.",
        reserved_seats.chosen_contract,
        "reserved seats",
    ),
    "group-stable": Property(
        "The matching is stable within the reserved group, and within the rest.",
        reserves.block_within_a_group,
        "a reserve",
    ),
    "group-efficient": Property(
        "Neither group can do better for some member and worse for none with the seats that it has.",
        reserves.dominating_within_groups,
        "a reserve",
    ),
    "alpha-fair": Property(
        "No student prefers a college at which the other group holds more than its share.",
        reserves.complaint_about_shares,
        "a reserve",
    ),
}

_WITH_COUPLES = {
    "feasible": PROPERTIES["feasible"],
    "individually-rational": Property(
        "Every placement is listed by both sides, and each couple has an entry of its joint list or no place at all.",
        couples.unlisted_places,
    ),
    "stable": Property(
        "No single student or couple prefers an entry at which each would be within capacity, by priority.",
        couples.blocking_entry,
    ),
}


def properties_of(market: Market) -> dict[str, Property]:
    """The properties that are defined on a market. Most are not if it has couples, and two then read otherwise."""
    known = PROPERTIES if market.couples is None else _WITH_COUPLES
    if market.extends_lists:
        known = known | {"individually-rational": replace(known["individually-rational"], meaning=_acceptable(market))}
    return {name: each for name, each in known.items() if each.applies(market)}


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
