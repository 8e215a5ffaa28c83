"""Every pair of features, under every method: it is refused by name, or it agrees with brute force."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product
from random import Random

import pytest

import quotamatch
from quotamatch.audits.registry import PROPERTIES
from quotamatch.commands.shared.supports import COMMANDS
from quotamatch.features import HARD_RULES, Feature, Support
from quotamatch.market.listed import MARKETS
from quotamatch.mechanisms.base import Request
from quotamatch.mechanisms.registry import MECHANISMS
from quotamatch.problem import Problem
from quotamatch.solver.optimize.objectives import OBJECTIVES, REQUIREMENTS
from tests import markets
from tests.couples import Coupled
from tests.literal import couples, optima, properties
from tests.literal.problem import RESERVED
from tests.literal.sonmez import Guarantee, SetAside
from tests.mechanisms.test_guarantees import assert_guarantees_hold, assert_no_matching_will_do

STUDENTS, COLLEGES = ["s1", "s2", "s3", "s4", "s5"], ["c1", "c2", "c3"]
SEATS = dict.fromkeys(COLLEGES, 3)
# The literal versions need no word for these: the lists below have no tie, and no gap but at the end.
OPTIONS = {
    Feature.UNBROKEN_TIES: {"tie_break": "none"},
    Feature.FILLED_LISTS: {"fill_empty_lists": True},
    Feature.COMPLETED_LISTS: {"complete_lists": True},
}
FAMILIES = {
    Feature.TYPES: markets._group_caps,
    Feature.SHARED_CAPS: lambda rng, p: {"rules": [markets.rules.cap("north", ["c2", "c3"], rng.randint(2, 4))]},
    Feature.OTHER_RULES: markets._open_or_closed,
    Feature.EVERYONE_PLACED: markets._everyone_placed,
    Feature.MINIMUMS: markets._minimums,
}


def oracle(count):
    return count["c1"] + count["c2"] <= 3


def with_feature(p, feature, rng):
    def steered(line, **changes):
        return replace(p, steering=f"{p.steering}\n{line}", **changes)

    def reserving(each, line):
        return steered(line, reserved={c: [*p.reserved.get(c, ()), each] for c in COLLEGES})

    match feature:
        case Feature.COUPLES:
            pairs = [[pair] for pair in product([*COLLEGES, None], repeat=2) if any(pair)]
            lists = p.preferences | {"s1": [], "s2": []}
            return replace(p, couples={("s1", "s2"): rng.sample(pairs, 5)}, preferences=lists)
        case Feature.ENDOWMENTS:
            return replace(p, endowment={s: rng.choice(COLLEGES) for s in STUDENTS})
        case Feature.RESERVE:
            return steered(f'reserve 1/3 for students where status == "{RESERVED}"', reserve=Fraction(1, 3))
        case Feature.SOFT_BOUNDS:
            line = "soft for c in colleges, t in students by status: 1 <= count(c, t) <= 2"
            return steered(line, soft=dict.fromkeys(COLLEGES, (1, 2)))
        case Feature.GUARANTEES:
            return reserving(Guarantee("t1", 1), "for c in colleges: guarantee 1 to t1")
        case Feature.SET_ASIDES:
            return reserving(SetAside("x", 1, True), "for c in colleges: set aside 1 for x else open")
        case Feature.WEIGHTS:
            return replace(p, weights=markets._weights(rng, p))
    drawn = FAMILIES[feature](rng, p) if feature in FAMILIES else {}
    rules, columns = [*p.rules, *drawn.get("rules", ())], p.columns | drawn.get("columns", {})
    return replace(p, rules=rules, columns=columns, minimum=drawn.get("minimum", p.minimum))


def mixed(pair):
    """A market that has both features in lowest terms, and some allowed matching; its options; and those of a run."""
    options = {name: value for each in pair for name, value in OPTIONS.get(each, {}).items()}
    wanted = set(pair) - ({*HARD_RULES} - {Feature.TYPES} if Feature.TYPES in pair else set())
    run = {"oracle": oracle} if Feature.ORACLE in pair else {}
    run |= {"exchange_order": STUDENTS[::-1]} if Feature.EXCHANGE_ORDER in pair else {}
    for rng in map(Random, range(200)):
        p = Coupled(
            STUDENTS,
            COLLEGES,
            {},
            capacity=SEATS,
            group=dict(zip(STUDENTS, [RESERVED, *"FFF", RESERVED], strict=False)),
        )
        p = replace(p, traits={s: set(rng.sample(["t1", "x"], rng.randint(0, 2))) for s in STUDENTS})
        p = replace(
            markets._lists(rng, p, False, True),
            priorities={c: [[s] for s in rng.sample(STUDENTS, 5)] for c in COLLEGES},
        )
        for feature in sorted(pair, key=lambda each: each == Feature.WEIGHTS):
            p = with_feature(p, feature, rng)
        if not MARKETS.covers(dict.fromkeys(pair, "")):
            return p, options, run
        try:
            features = Request(Problem(p.market(**options)), user_oracle=run.get("oracle")).features
        except quotamatch.InputError:  # A rule leaves a college too few seats for what is reserved.
            continue
        is_endowed_well = not p.endowment or (
            properties.is_allowed(p, p.endowment) and oracle(Counter(p.endowment.values()))
        )
        if features.keys() == wanted - {Feature.EXCHANGE_ORDER} and is_endowed_well and allowed(p):
            return p, options, run
    raise AssertionError(f"No market has {pair}.")


def allowed(p):
    return (couples if p.couples else properties).allowed_matchings(p)


def assert_refused_by_name(message, supports, features):
    """It names all that is not taken, or else both sides of a pair, or else what it lacks."""
    beyond = features.keys() - supports.features
    pairs = [side & features.keys() for pair in supports.apart for side in pair]
    clashes = [one | other for one, other in zip(pairs[::2], pairs[1::2], strict=True) if one and other]
    named = beyond - {Feature.FILLED_LISTS} or beyond or (clashes[0] if clashes else set())
    assert all(features[each] in message for each in named) or (
        "needs" in message and not supports.is_called_for(features)
    ), message
    assert named or all(each.value in message for each in supports.needs), message


def outcome(supports, features, call):
    """What a call gives, or None if it is refused by name."""
    if supports.covers(features):
        return call()
    with pytest.raises(quotamatch.QuotamatchError) as refusal:
        call()
    assert refusal.value.exit_status == 2
    assert_refused_by_name(str(refusal.value), supports, features)
    return None


def assert_mechanisms(p, market, run, features):
    refusals = quotamatch.check(market).refusals if not run else {}
    for name, each in MECHANISMS.items():
        if not each.supports.covers(features):
            if each.checks and features.keys() - each.supports.features == {Feature.FILLED_LISTS}:
                with pytest.raises(quotamatch.MechanismError):  # A check may have its say first.
                    quotamatch.match(market, mechanism=name, **run)
            elif name in refusals:
                assert_refused_by_name(refusals[name], each.supports, features)
            else:
                outcome(each.supports, features, lambda name=name: quotamatch.match(market, mechanism=name, **run))
            continue
        try:
            result = quotamatch.match(market, mechanism=name, **run).to_dict()
        except quotamatch.InfeasibleError:
            assert_no_matching_will_do(p, name)
        except quotamatch.MechanismError as refusal:
            assert each.checks and "cannot honour" not in str(refusal)
        else:
            if p.couples:
                assert ("stable" in result["guarantees"]) == (couples.fewest_blocking(p) == 0)
                assert result["blocking_entries"] == len(couples.blocking(p, result["matching"]))
            else:
                assert_guarantees_hold(as_judged(p, run), result)


def as_judged(p, run):
    """With the oracle as the cap that it is."""
    return replace(p, rules=[*p.rules, markets.rules.cap("oracle", ["c1", "c2"], 3)]) if "oracle" in run else p


def assert_audit(p, market, run, features, matching):
    given = {name: value for name, value in run.items() if name == "oracle"}
    outcome(COMMANDS["explain"], features, lambda: quotamatch.explain(market, matching, **given).to_dict())
    result = outcome(COMMANDS["audit"], features, lambda: quotamatch.audit(market, matching, optima=False, **given))
    for name, each in PROPERTIES.items() if result else ():
        assert (name in result.properties) == (each.on(features) is not None)
        if name not in result.properties:
            outcome(each.supports, features, lambda name=name: quotamatch.audit(market, matching, require=name))
        elif (holds := result.properties[name].holds) is None:
            assert name in ("stable", "reserve-stable", "pareto-frontier") and result.properties[name].reason
        elif p.couples:
            is_kept = name != "stable" or not couples.blocking(p, matching)
            assert holds == is_kept, name
        elif name in properties.GENERAL or not (HARD_RULES | {Feature.ENDOWMENTS}) & features.keys():
            assert holds == properties.holds(as_judged(p, run), matching, name), name


def assert_optima(p, market, features, rng):
    objective, requirement = rng.choice(sorted(set(OBJECTIVES) - {"score"})), rng.choice(sorted(REQUIREMENTS))
    defined = REQUIREMENTS[requirement]
    defined = defined if defined.supports.covers(features) else defined.otherwise or defined
    steps = (COMMANDS["optimize"], OBJECTIVES[objective].supports, defined.supports)
    supports = next((each for each in steps if not each.covers(features)), steps[0])
    result = outcome(supports, features, lambda: quotamatch.optimize(market, objective=objective, require=requirement))
    if result is not None:
        literal, meets = (couples, coupled_meets) if p.couples else (optima, optima.meets)
        scores = [literal.score(p, each, objective) for each in allowed(p) if meets(p, each, requirement)]
        assert result.status == ("optimal" if scores else "infeasible")
        assert not scores or literal.score(p, result.matching, objective) == max(scores)


def coupled_meets(p, matching, requirement):
    return not couples.blocking(p, matching) if requirement == "stable" else None not in matching.values()


@pytest.mark.parametrize("pair", list(combinations(Feature, 2)), ids=lambda pair: "+".join(x.name for x in pair))
def test_a_pair_is_refused_by_name_or_agrees_with_brute_force(pair):
    p, options, run = mixed(pair)
    if not MARKETS.covers(dict.fromkeys(pair, "")):
        with pytest.raises(quotamatch.InputError, match="couples together with"):
            p.market(**options)
        return
    market, rng = p.market(**options), Random(str(pair))
    features = Request(Problem(market), "exact", run.get("oracle"), run.get("exchange_order")).features
    assert_mechanisms(p, market, run, features)
    if "exchange_order" not in run:
        assert_audit(p, market, run, features, rng.choice(allowed(as_judged(p, run))))
    if not run:
        assert_optima(p, market, features, rng)
        outcome(COMMANDS["simulate"], features, lambda: quotamatch.simulate(market, runs=1, workers=1))


def test_a_feature_that_nobody_has_declared_is_refused_by_everything():
    new = object()
    every = [
        *COMMANDS.values(),
        *(x.supports for table in (MECHANISMS, PROPERTIES, OBJECTIVES, REQUIREMENTS) for x in table.values()),
    ]
    assert not any(each.covers({new: "terms", **dict.fromkeys(each.needs, "")}) for each in every)


def test_one_function_words_each_kind_of_refusal():
    one, other, third = (frozenset({each}) for each in (Feature.COUPLES, Feature.ENDOWMENTS, Feature.WEIGHTS))
    supports = Support(one | other, ((one, other),), one, {Feature.WEIGHTS: "Drop them."}, "Give some.")
    words = {Feature.COUPLES: "A", Feature.ENDOWMENTS: "B", Feature.WEIGHTS: "C"}
    expected = {
        one: None,
        one | third: "cannot honour C. Drop them.",
        one | other: "cannot honour A together with B.",
        other: "needs couples, which this market lacks. Give some.",
        third: "needs couples, which this market lacks, and cannot honour C. Give some.",
    }
    for features, refusal in expected.items():
        present = {each: words[each] for each in features}
        assert (supports.refusal(present), supports.covers(present)) == (refusal, refusal is None)
