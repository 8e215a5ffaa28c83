"""`reserves` beyond what all mechanisms are tested for, and what audits and explanations make of reserved seats."""

from dataclasses import replace
from itertools import combinations, permutations

import pytest
from hypothesis import given

import quotamatch
from tests.literal import properties, sonmez
from tests.literal.problem import contracts_of, holders
from tests.markets import RESERVED_SEATS, dice, examples, markets

BY_DESIGN = ("fair", "ml-fair", "generalized-fair", "stable", "hm-stable")


@examples(15)
@given(markets("guarantees-under-caps", students=(15, 30), colleges=(3, 6)))
def test_guarantees_under_nested_caps_equal_the_literal_version_where_chains_are_long(p):
    assert p.match("reserves")["matching"] == sonmez.reserves(p)


@examples(40)
@given(markets("reserved-seats", students=(25, 45), colleges=(2, 2), complete=True))
def test_the_two_step_rule_equals_the_literal_version_where_holders_must_be_rearranged(p):
    assert p.match("reserves")["matching"] == sonmez.reserves(p)


@examples(30)
@given(markets("guarantees-under-caps", students=(4, 7)), dice())
def test_the_two_literal_choices_under_caps_agree(p, rng):
    ordered = sorted(((s, rng.choice(row)) for s, row in p.choices.items() if row), key=p.place.get)
    assert set(sonmez.greedy_subset(p, ordered)) == set(sonmez.best_subset(p, ordered))


@pytest.mark.parametrize("family", RESERVED_SEATS)
def test_no_student_gains_by_hiding_traits_whatever_she_lists(family):
    @examples(12)
    @given(markets(family, students=(5, 7), colleges=(2, 3)), dice())
    def check(p, rng):
        truth = p.match("reserves")["matching"]
        for s in (s for s in p.students if any(p.prefers(s, c, truth[s]) for c in p.choices[s])):
            for kept in (x for size in range(len(p.traits[s])) for x in combinations(sorted(p.traits[s]), size)):
                hidden = replace(p, traits=p.traits | {s: set(kept)})
                for told in (hidden, hidden.reporting({s: rng.sample(p.colleges, rng.randint(1, p.m))})):
                    assert not p.prefers(s, told.match("reserves")["matching"][s], truth[s]), (s, kept)

    check()


def any_matching(p, rng):
    """The mechanism's with a few students moved, or one drawn blindly. Under a shared cap it keeps the rules."""
    matching = sonmez.reserves(p)
    for s in rng.sample(p.students, rng.choice([0, 1, 1, 2, p.n])):
        moved = matching | {s: rng.choice([None, *p.choices[s]])}
        matching = moved if properties.is_allowed(p, moved) or (not p.rules and rng.random() < 0.2) else matching
    return matching


def without_ties_at_set_asides(p):
    """There a verdict may rest on another lottery, which has a test of its own."""
    has_set_asides = any(isinstance(each, sonmez.SetAside) for own in p.reserved.values() for each in own)
    return (
        replace(p, priorities={c: [[s] for s in p.rankings[c]] for c in p.colleges}, weights=None)
        if has_set_asides
        else p
    )


@examples(120)
@given(markets(*RESERVED_SEATS, students=(4, 9)).map(without_ties_at_set_asides), dice())
def test_an_audit_equals_the_definitions(p, rng):
    matching = any_matching(p, rng)
    result = quotamatch.audit(p.market(), matching, time_limit=0)
    verdict, blocks = result.properties["reserve-stable"], list(properties.reserve_blocks(p, matching))
    assert verdict.holds is (not blocks)
    assert not blocks or {"student": verdict.witness.student, "college": verdict.witness.college} in blocks
    is_lawful = properties.is_allowed(p, matching) and sonmez.keeps_all(p, matching)
    assert result.properties["feasible"].holds is is_lawful
    envy = list(properties.envy(p, matching))
    at_fault = {x["student"] for x in envy if sonmez.would_choose(p, matching, x["student"], x["college"])}
    fair, metrics = result.properties["fair"], result.metrics
    assert fair.holds is (not envy)
    assert metrics.students_with_envy == len({x["student"] for x in envy})
    if is_lawful and all(len(holders(matching, c)) == p.seats[c] for c in p.colleges) and not p.rules:
        assert metrics.students_with_envy - metrics.students_with_explained_envy == len(at_fault)
    if envy and not fair.by_design:
        assert fair.witness.student in at_fault
    if is_lawful:
        claims = (x for x in properties.claims(p, matching) if sonmez.has_a_seat_for(p, matching, **x))
        assert metrics.students_with_claims == len({x["student"] for x in claims})


@examples(60)
@given(markets("reserved-seats", students=(4, 6), colleges=(2, 2), ties=True), dice())
def test_with_ties_a_verdict_holds_under_the_markets_lottery_or_else_only_under_some_other(p, rng):
    p = replace(p, weights=None, priorities={c: [p.students[:2], p.students[2:]] for c in p.colleges})
    orders = (replace(p, master_rank=dict(zip(x, range(p.n), strict=True))) for x in permutations(p.students))
    matching = any_matching(replace(p, master_rank={s: rng.random() for s in p.students}), rng)
    holds = quotamatch.audit(p.market(), matching, time_limit=0).properties["reserve-stable"].holds
    blocking = {x["college"] for x in properties.reserve_blocks(p, matching)}
    assert holds or blocking
    for each in orders if holds else ():
        if not blocking:
            break
        blocking &= {x["college"] for x in properties.reserve_blocks(each, matching)}
    assert not (holds and blocking)


def test_a_matching_from_another_lottery_is_not_faulted_for_it():
    students = {f"s{i}": {"caste": "xyzzz"[i % 5]} for i in range(40)}
    lists, everyone_ties = {s: ["a", "b"] for s in students}, {c: [list(students)] for c in "ab"}
    rules = 'for c in colleges, g in students where caste != "z" by caste: set aside 2 for g'
    market = quotamatch.Market.from_dicts(lists, everyone_ties, {"a": 10, "b": 10}, students, rules=rules)
    for seed in range(1, 8):
        required = ["feasible", "reserve-stable"]
        published = quotamatch.match(market, seed=seed).matching
        assert quotamatch.audit(market, published, require=required, time_limit=0).exit_status == 0


@examples(40)
@given(markets(*RESERVED_SEATS, students=(5, 8)).map(without_ties_at_set_asides))
def test_the_mechanisms_own_matching_has_no_fault_and_no_unexplained_reason(p):
    market = p.market()
    result = quotamatch.match(market)
    audit = quotamatch.audit(market, result, time_limit=5)
    assert result.students_with_explained_envy == result.students_with_envy == audit.metrics.students_with_envy
    assert p.rules or result.students_with_claims == 0
    assert not any("passed over" in warning for warning in result.warnings)
    for name in BY_DESIGN if not p.rules else set(BY_DESIGN) - {"stable"}:
        assert audit.properties[name].holds or audit.properties[name].by_design, name
    for name in ("pareto-efficient", "pareto-frontier"):
        if witness := audit.properties[name].witness:
            assert sonmez.keeps_all(p, witness.matching)
    reasons = set(quotamatch.explain(market, result).reasons)
    assert reasons <= {"not-listed", "full", "tie", "reserve", *(("rule", "no-rule") if p.rules else ())}


@examples(60)
@given(markets("reserved-seats", students=(5, 14)).map(without_ties_at_set_asides), dice())
def test_kinds_of_seat_and_their_use_follow_the_two_step_rule(p, rng):
    matching = any_matching(p, rng)
    explained, uses = quotamatch.explain(p.market(), matching), quotamatch.audit(p.market(), matching, time_limit=0)
    for c in p.colleges:
        parts = sonmez.parts(p, c, [s for s, _ in sorted(contracts_of(matching), key=p.place.get) if matching[s] == c])
        for s in holders(matching, c):
            words = explained.seats[s].split()
            in_part = "open" if words[0] == "guaranteed" and "within" not in words else words[-1]
            assert in_part == next((name for name, part in parts.items() if s in part), "none")
            assert words[0] != "guaranteed" or words[2] in p.traits[s]
        own = [use for use in uses.reserve_use if use.college == c]
        for part in parts.keys() - {"released"}:
            ending = "" if part == "open" else part
            guarantees = [x for x in p.reserved[c] if isinstance(x, sonmez.Guarantee) and (x.within or "") == ending]
            shown = [x for x in own if x.kind == "guarantee" and x.seat.partition(" within ")[2] == ending]
            assert sum(use.filled for use in shown) == sonmez.filled(p, parts[part], guarantees)
        assert all(x.filled == len(parts[x.seat.split()[-1]]) for x in own if x.kind == "set aside")
    for choice in explained.choices:
        if choice.reason in ("reserve", "full", "tie"):
            assert not sonmez.would_choose(p, matching, choice.student, choice.college), choice
        if choice.reason in ("lower-priority", "unfilled-reserve", "no-rule") and sonmez.keeps_all(p, matching):
            assert sonmez.would_choose(p, matching, choice.student, choice.college), choice


STUDENTS = {name: {"poor": name in "cd", "caste": "x" if name in "de" else "none"} for name in "abcdef"}


def school(rules):
    lists, colleges = {name: ["north"] for name in STUDENTS}, dict.fromkeys(("north", "south", "west"), 3)
    return quotamatch.Market.from_dicts(lists, None, colleges, STUDENTS, rules=rules)


POOR, X = "for c in colleges: guarantee 1 to poor", 'for c in colleges: set aside 1 for students where caste == "x"'


def placed(rules):
    return "".join(s for s, c in quotamatch.match(school(rules)).matching.items() if c)


def test_a_member_who_wins_anyway_uses_up_a_guarantee_and_not_a_set_aside():
    assert placed(POOR) == "abc"
    assert placed("for c in colleges: guarantee 2 to poor") == "acd"
    assert placed("for c in colleges: set aside 1 for {a, f}") == "abf"


def test_the_summary_gives_each_reserves_use_and_the_open_cutoff():
    result = quotamatch.match(school("rule poor: for c in colleges: guarantee 2 to poor"))
    use = result.reserve_use[0]
    assert (use.seat, use.seats, use.filled, use.out_of_turn, use.cutoff) == ("guaranteed to poor", 2, 2, 2, 4)
    assert result.to_polars()["seat"].to_list() == ["open", None, use.seat, use.seat, None, None]
    assert result.to_polars("colleges").row(0) == ("north", 3, 3, 4, 1)
    assert result.to_polars("reserves").height == 3


def test_a_member_on_an_open_seat_fills_none_that_is_set_aside():
    market = school("for c in colleges: set aside 1 for {a}")
    result = quotamatch.match(market)
    assert (result.placed, result.students_with_claims) == (2, 0)
    assert not quotamatch.audit(market, dict.fromkeys("abc", "north"), time_limit=0).properties["feasible"]


def test_seats_left_empty_are_pointed_out_and_explained():
    market = school("for c in colleges: set aside 2 for {f}")
    result = quotamatch.match(market)
    assert "1 seat set aside stays empty" in " ".join(result.warnings)
    assert result.students_with_claims == 0
    (choice,) = quotamatch.explain(market, student="b").choices
    assert choice.reason == "reserve"
    assert "room only in seats set aside" in choice.text
    taken = quotamatch.audit(market, {"a": "north", "b": "north", "f": "north"}, require="feasible", time_limit=0)
    assert taken.exit_status == 1
    assert "can hold only 2, and it holds 3" in taken.properties["feasible"].witness.text


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        (
            f"{X}\nrule both: count({{north, south}}) <= 4",
            "together with the shared caps .both.. `set aside` goes with capacities only",
        ),
        (f"{POOR}\nrule a: count({{north, south}}) <= 4\nrule b: count({{south, west}}) <= 4", "caps that nest"),
        (f"{POOR}\nrule least: count({{north, south}}) >= 1", "no caps .least."),
        (f"{POOR}\ncount(north) >= 1", "the minimum of north"),
        (f"{POOR}\ncount(north, {{a, b}}) <= 1", "counts only some of the students"),
        (f"{POOR}\nreserve 1/3 for {{a}}", "cannot honour the reserve "),
    ],
)
def test_rules_that_the_choice_cannot_take_are_refused_by_name(rules, named):
    with pytest.raises(quotamatch.MechanismError, match=named):
        quotamatch.match(school(rules))
    assert quotamatch.check(school(rules)).auto is None
    verdict = quotamatch.audit(school(rules), {"a": "north"}, time_limit=0).properties["reserve-stable"]
    assert verdict.holds is (False if "reserve 1/3" in rules else None)


def test_whatever_cannot_honour_reserved_seats_says_so(tmp_path):
    market = school(f"rule poor: {POOR}")
    for command in (quotamatch.optimize, quotamatch.to_pulp, quotamatch.stages, quotamatch.design):
        with pytest.raises(quotamatch.QuotamatchError, match=r"reserved seats \(`guarantee`: poor\)"):
            command(market)
    with pytest.raises(quotamatch.MechanismError, match=r"reserved seats .* These would run: reserves\."):
        quotamatch.match(market, mechanism="da")
    for command in (quotamatch.compare, lambda market, **given: quotamatch.audit(market, {}, **given)):
        result = command(market, report=tmp_path / "page.html")
        assert result.optima == {}
        assert "The optima are left out" in result.notices[-1]
    quotamatch.match(market, report=tmp_path / "page.html")
    assert "guaranteed to poor" in (tmp_path / "page.html").read_text("utf-8")


def test_check_does_not_vouch_for_a_minimum_that_may_need_seats_set_aside():
    assert quotamatch.check(school("for c in {north}: set aside 3 for {f}\ncount(north) >= 2")).feasible is None
