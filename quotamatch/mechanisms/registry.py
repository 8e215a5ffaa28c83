"""The one place that says what each mechanism supports, needs and guarantees."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from quotamatch.features import BESIDE_AN_ORACLE, HARD_RULES, ON_CONTRACTS, ON_WHOLE_COLLEGES, QUOTAS, Feature, Support
from quotamatch.hints import option
from quotamatch.mechanisms import caveats
from quotamatch.mechanisms.base import Allocation, Request
from quotamatch.mechanisms.caveats import Caveat
from quotamatch.mechanisms.classic import boston, couples, da, da_colleges, ttc
from quotamatch.mechanisms.cutoffs import cutoff, repair
from quotamatch.mechanisms.hereditary import acda, ada, gda, ms_gda, sd
from quotamatch.mechanisms.nested import forecast, nested_gda
from quotamatch.mechanisms.preconditions import ON_FILLED_LISTS, everyone_endowed, m_natural_convex
from quotamatch.mechanisms.quotas import msda, qrda, round_robin_da, ttcr
from quotamatch.mechanisms.reserves import alpha_fair, soft_bounds, two_step


@dataclass(frozen=True)
class Mechanism:
    """One row of the registry. It refuses any feature that it has no support for, and its `checks` raise its other
    refusals. `caveats` say where its `promises` fail.
    """

    name: str
    summary: str
    source: str
    needs: str
    run: Callable[[Request], Allocation]
    promises: str
    supports: Support
    checks: tuple[Callable[[Request], object], ...] = ()
    caveats: tuple[Caveat, ...] = ()
    # Whether contracts at different colleges compete by their weights.
    by_weight: bool = False
    # Whether its matching is given by cutoffs, and whether those are as low as the rules allow.
    has_cutoffs: bool = False
    lowers_cutoffs: bool = False
    takes_stage_size: bool = False
    # A column of the colleges that it alone reads.
    column: str | None = None
    # Where many mechanisms share a time limit, those with a lower turn run first.
    turn: int = 0

    @property
    def guarantees(self) -> tuple[str, ...]:
        return ("feasible", "individually-rational", *self.promises.split())


_KIMURA, _KOJIMA, _YAHIRO = "Kimura et al.", "Kojima, Tamura and Yokoo", "Yahiro et al."
_HAMADA, _ALCALDE, _GALE = "Hamada et al.", "Alcalde and Subiza", "Gale and Shapley"
_CUTOFFS = "after Aziz et al., and Kamada and Kojima"
_GDA = "strategyproof fair ml-fair generalized-fair weakly-nonwasteful hm-stable"
_TURNS = "strategyproof fair ml-fair weakly-nonwasteful"
_EFFICIENT = "nonwasteful weakly-nonwasteful pareto-efficient"
_ACROSS_GROUPS = Caveat("fair ml-fair", caveats.groups_under_lower_bounds)
_ON_ANY_LISTS = Caveat("feasible", lambda request: None)
_IN_TURN = Caveat(caveats.NO_LIE_GAINS, caveats.order_from_lists)
_ENDOWED, _ORACLE = frozenset({Feature.ENDOWMENTS}), frozenset({Feature.ORACLE})
_NO_ENDOWMENTS = f"Give an `endowment` column in the students table, or {option('endowments')}."
_ON_HARD_RULES = {
    frozenset(): "It honours capacities only.",
    QUOTAS: "It honours only each college's own quotas.",
    ON_WHOLE_COLLEGES: "It counts whole colleges.",
}


def _taking(*groups: Iterable[Feature], needs: Iterable[Feature] = (), filled_lists: bool = True) -> Support:
    """Most mechanisms take whatever only changes the contracts."""
    needed = frozenset(needs)
    features = needed.union(*groups, ON_CONTRACTS if filled_lists else ON_CONTRACTS - {Feature.FILLED_LISTS})
    apart = BESIDE_AN_ORACLE if Feature.ORACLE in features else ()
    taken = features & HARD_RULES
    advice = ON_FILLED_LISTS | dict.fromkeys(HARD_RULES - taken, _ON_HARD_RULES.get(taken, ""))
    return Support(features, apart, needed, advice, _NO_ENDOWMENTS * (needed == _ENDOWED))


_BY_TURNS = _taking(ON_WHOLE_COLLEGES, filled_lists=False)
_RESERVE = _taking(needs={Feature.RESERVE}, filled_lists=False)
_TRADING = _taking({Feature.EXCHANGE_ORDER}, needs={Feature.RESERVE}, filled_lists=False)

_ALL = (
    Mechanism(
        "da", "Student-proposing deferred acceptance", _GALE, "capacities only", da.run,
        "strategyproof fair ml-fair nonwasteful weakly-nonwasteful stable", _taking(_ENDOWED),
    ),
    Mechanism(
        "da-colleges", "College-proposing deferred acceptance", _GALE, "capacities only", da_colleges.run,
        "fair ml-fair nonwasteful weakly-nonwasteful stable", _taking(_ENDOWED),
    ),
    Mechanism(
        "boston", "Immediate acceptance", "Abdulkadiroğlu and Sönmez", "capacities only", boston.run,
        _EFFICIENT, _taking(),
    ),
    Mechanism(
        "ttc", "Top trading cycles", "Abdulkadiroğlu and Sönmez", "capacities only", ttc.run,
        f"strategyproof group-strategyproof {_EFFICIENT}", _taking(),
    ),
    Mechanism(
        "couples", "Roth and Peranson's algorithm, then the fewest blocking entries", "Roth and Peranson",
        "couples; capacities only. It is stable only where it finds a stable matching", couples.run,
        "stable", couples.SUPPORT,
    ),
    Mechanism(
        "sd", "Serial dictatorship", _KIMURA, "any hard rules", sd.run,
        f"strategyproof group-strategyproof ml-fair {_EFFICIENT}", sd.SUPPORT, turn=-1,
        caveats=(Caveat("feasible", caveats.short_lists_without_endowments),
                 Caveat(f"ml-fair {_EFFICIENT}", caveats.endowments_held), _IN_TURN),
    ),
    Mechanism(
        "ada", "Adaptive deferred acceptance", _KIMURA, "any hard rules", ada.run,
        "strategyproof ml-fair nonwasteful weakly-nonwasteful", _taking(HARD_RULES, _ORACLE), (ada.check,),
        (_IN_TURN,), turn=2,
    ),
    Mechanism(
        "acda", "Deferred acceptance under artificial caps", _KIMURA, "caps that are safe under the rules", acda.run,
        "strategyproof fair ml-fair", _taking(HARD_RULES, _ENDOWED), (acda.check,), column="artificial_cap",
    ),
    Mechanism(
        "gda", "Generalized deferred acceptance (also plda)", _KIMURA, "M♮-convex rules or closure", gda.run,
        _GDA, _taking(HARD_RULES, _ENDOWED, _ORACLE), (m_natural_convex,), (_ACROSS_GROUPS,), by_weight=True,
    ),
    Mechanism(
        "ms-gda", "Multi-stage generalized deferred acceptance", _KIMURA, "any hard rules", ms_gda.run,
        "strategyproof ml-fair weakly-nonwasteful", _taking(HARD_RULES, _ORACLE), (), (_ACROSS_GROUPS, _IN_TURN),
        by_weight=True, takes_stage_size=True, turn=1,  # It may take a stage for every few students.
    ),
    Mechanism(
        "nested-gda", "GDA on shares of the rules that nest", "after Kimura et al.", "hard rules on whole colleges",
        nested_gda.run, "strategyproof fair ml-fair", _taking(HARD_RULES, _ENDOWED), (nested_gda.check,),
        (_ACROSS_GROUPS, Caveat("strategyproof", forecast.own_lists)), by_weight=True, has_cutoffs=True,
    ),
    Mechanism(
        "cutoff", "A cutoff for each college, as low as the rules allow", _CUTOFFS, "any hard rules", cutoff.run,
        "fair ml-fair weakly-nonwasteful", _taking(HARD_RULES, _ENDOWED, {Feature.UNBROKEN_TIES}), (),
        (_ON_ANY_LISTS, Caveat("weakly-nonwasteful", caveats.cutoffs_leave_seats)),
        by_weight=True, has_cutoffs=True, lowers_cutoffs=True, turn=-3,  # It is fair, and seldom slow.
    ),
    Mechanism(
        "repair", "cutoff, or else the least envy that meets the rules", _CUTOFFS, "any hard rules", repair.run,
        "", _taking(HARD_RULES, _ENDOWED), (), (_ON_ANY_LISTS,),
        by_weight=True, has_cutoffs=True, lowers_cutoffs=True, turn=-2,
    ),
    Mechanism(
        "fda", "Flexible deferred acceptance: turns from each target", _KOJIMA, "M♮-convex rules on whole colleges",
        round_robin_da.run_fda, _TURNS, _BY_TURNS, (m_natural_convex,), column="target",
    ),
    Mechanism(
        "esda", "Extended-seat deferred acceptance: turns from each minimum", _KOJIMA,
        "M♮-convex rules on whole colleges, or a ratio", round_robin_da.run_esda, _TURNS, _BY_TURNS,
        (round_robin_da.check_esda,), (Caveat("weakly-nonwasteful", caveats.tightened_ratio),),
    ),
    Mechanism(
        "rsda-rq", "Round-robin deferred acceptance for regional minimums", _KOJIMA,
        "M♮-convex rules on whole colleges", round_robin_da.run_rsda_rq, _TURNS, _BY_TURNS, (m_natural_convex,),
    ),
    Mechanism(
        "msda", "Multi-stage deferred acceptance", _HAMADA, "capacities and minimums only", msda.run,
        "strategyproof ml-fair nonwasteful weakly-nonwasteful", _taking(QUOTAS),
        # It holds students back by how many are left, while the closure also counts those who went unplaced.
        caveats=(Caveat("weakly-nonwasteful", caveats.short_lists), _IN_TURN,
                 Caveat("strategyproof", caveats.stages_without_answers)),
    ),
    Mechanism(
        "reserves", "Deferred acceptance with guarantees and set-asides", "Sönmez and Yenmez",
        "reserved seats and capacities; or guarantees and nested caps", two_step.run,
        "strategyproof nonwasteful weakly-nonwasteful reserve-stable", two_step.SUPPORT, (two_step.check,),
        (Caveat("nonwasteful weakly-nonwasteful", caveats.closed_seats), Caveat("nonwasteful", caveats.shared_caps)),
    ),
    Mechanism(
        "soft-bounds", "Deferred acceptance with soft bounds", _KOJIMA, "soft rules and capacities only",
        soft_bounds.run, "strategyproof nonwasteful weakly-nonwasteful soft-bounds-stable",
        _taking(needs={Feature.SOFT_BOUNDS}, filled_lists=False), (soft_bounds.check,),
    ),
    Mechanism(
        "qrda", "Quota reduction deferred acceptance", _YAHIRO, "one ratio over all colleges; complete lists",
        qrda.run, "strategyproof fair ml-fair", _taking(QUOTAS, {Feature.OTHER_RULES}), (qrda.check,),
    ),
    Mechanism(
        "ttcr", "Top trading cycles among representatives", _HAMADA, "an endowment for all; rules on whole colleges",
        ttcr.run, "strategyproof", _taking(ON_WHOLE_COLLEGES, needs=_ENDOWED), (everyone_endowed,),
    ),
    Mechanism(
        "ttcr-ss", "TTCR with supplementary seats", _HAMADA, "an endowment for all; capacities and minimums only",
        ttcr.run_with_seats, f"strategyproof group-strategyproof {_EFFICIENT}",
        _taking(QUOTAS, needs=_ENDOWED), (everyone_endowed,),
    ),
    Mechanism(
        "plda-mq", "Priority-list deferred acceptance with minimum quotas", _HAMADA,
        "endowments; M♮-convex rules or closure", gda.run, f"{_GDA} pl-fair pl-nonwasteful",
        _taking(HARD_RULES, needs=_ENDOWED), (m_natural_convex,),
        # On short lists, a student can be kept from a free seat for the sake of a minimum that she does not list.
        (Caveat("pl-nonwasteful", caveats.short_lists), _ACROSS_GROUPS,
         Caveat("pl-fair pl-nonwasteful", caveats.beyond_quotas)), by_weight=True,
    ),
    Mechanism(
        "alpha-fair", "Deferred acceptance for a reserve's students, then for the others", _ALCALDE,
        "a reserve with a seat for each of its students; capacities only", alpha_fair.run,
        "strategyproof group-stable alpha-fair", _RESERVE, (alpha_fair.seats_every_member,),
    ),
    Mechanism(
        "alpha-fair-ms", "alpha-fair, repeated until no seat is wasted", _ALCALDE, "a reserve and capacities only",
        alpha_fair.run_in_stages, "nonwasteful weakly-nonwasteful group-stable", _RESERVE, (alpha_fair.shares_of,),
    ),
    Mechanism(
        "alpha-fair-p1", "alpha-fair-ms, then trading within each group", _ALCALDE, "a reserve and capacities only",
        alpha_fair.run_p1, "nonwasteful weakly-nonwasteful group-efficient", _TRADING, (alpha_fair.shares_of,),
    ),
    Mechanism(
        "alpha-fair-p2", "alpha-fair-ms, then trading among all", _ALCALDE, "a reserve and capacities only",
        alpha_fair.run_p2, f"{_EFFICIENT} group-efficient", _TRADING, (alpha_fair.shares_of,),
    ),
)  # fmt: skip

MECHANISMS = {mechanism.name: mechanism for mechanism in _ALL}
ALIASES = {"plda": "gda"}
# All that a user may ask for.
NAMES = ("auto", *MECHANISMS, *ALIASES)
QUICKEST_FIRST = sorted(MECHANISMS, key=lambda name: MECHANISMS[name].turn)


def takes_capacities_only(name: object) -> bool:
    return any(each.name == name and each.supports.features.isdisjoint(HARD_RULES) for each in _ALL)
