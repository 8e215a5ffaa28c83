"""Couples in `audit`, `explain`, `check`, `compare` and the reports, against the definitions."""

from collections import Counter

import pytest
from hypothesis import given

import quotamatch
from quotamatch import QuotamatchError
from tests.couples import any_matching, coupled_markets, without_a_stable_matching
from tests.literal import couples as literal
from tests.markets import HARD_RULES, dice, examples

TOGETHER = {"sam": None, "ann": "north", "bob": "south"}


@examples(150)
@given(coupled_markets(), dice())
def test_the_audit_of_any_matching(p, rng):
    matching = any_matching(rng, p)
    audit, blocking, ranks = (
        quotamatch.audit(p.market(), matching),
        literal.blocking(p, matching),
        literal.ranks(p, matching),
    )
    assert audit.metrics.blocking_entries == len(blocking)
    assert audit.properties["stable"].holds == (not blocking)
    assert audit.properties["individually-rational"].holds == literal.is_rational(p, matching)
    if witness := audit.properties["stable"].witness:
        assert (witness.student, witness.college) in [seat for each in blocking for seat in zip(*each, strict=True)]
        assert witness.other is None or p.outranks(witness.college, witness.student, witness.other)
    assert audit.metrics.borda == literal.borda(p, matching)
    assert audit.metrics.rank_histogram == audit.rank_histogram == Counter(map(str, ranks.values()))
    assert {s: rank for s, _, rank in audit.to_polars("placements").rows() if rank} == ranks


@examples(100)
@given(coupled_markets(), dice())
def test_a_partner_is_told_why_each_better_entry_fails(p, rng):
    matching = any_matching(rng, p)
    choices, blocking = quotamatch.explain(p.market(), matching).choices, literal.blocking(p, matching)
    for couple, ties in p.couples.items():
        for step in (1, -1):
            student, partner = couple[::step]
            told = {(x.college, x.partner_college)[::step]: x for x in choices if x.student == student}
            assert set(told) == set(literal.better(ties, literal.held(matching, couple)))
            for entry, choice in told.items():
                moved = matching | dict(zip(couple, entry, strict=True))
                is_listed = choice.college is None or student in p.priority[choice.college]
                assert (choice.partner, choice.reason == "not-listed") == (partner, not is_listed)
                assert (choice.reason == "blocking") == ((couple, entry) in blocking)
                if literal.is_acceptable(p, couple, entry):
                    fits = choice.college is None or literal.is_within_capacity(p, moved, student)
                    assert (choice.reason in ("partner", "blocking")) == fits
                assert partner not in choice.text


@examples(25)
@given(coupled_markets(*HARD_RULES))
def test_check_knows_whether_the_joint_lists_can_meet_the_rules(p):
    checked = quotamatch.check(p.market())
    assert checked.feasible == bool(literal.allowed_matchings(p))
    assert checked.feasible or checked.conflict


def test_check_does_not_part_a_couple_to_meet_a_rule():
    rules = "rule some: count({north}) >= 1\nrule none: count({south}) <= 0"
    checked = quotamatch.check(without_a_stable_matching(preferences={"sam": []}, rules=rules))
    assert (checked.feasible, checked.cause, checked.conflict) == (False, "lists", ["some", "none"])
    assert len(checked.mend) == 1


def test_a_partner_who_could_take_the_others_seat_blocks():
    market = quotamatch.Market.from_dicts(
        {}, {"x": ["a", "b"], "y": ["a"]}, {"x": 1, "y": 1}, couples={("a", "b"): [("y", "x"), ("x", None)]}
    )
    assert quotamatch.audit(market, {"a": "x"}).properties["stable"].witness.text == (
        "a and b prefer a at y with b at x (their choice 1) to a at x with b unplaced (choice 2): y has room for a, "
        "and b could take the seat at x that a would leave."
    )


def test_under_other_rules_an_entry_that_breaks_them_does_not_refute_stable():
    market = without_a_stable_matching(preferences={"sam": []}, rules="rule total: count(colleges) <= 1")
    audit = quotamatch.audit(market, {}, require="stable")
    assert (audit.metrics.blocking_entries, audit.exit_status) == (1, 3)
    assert [(x.reason, x.rules) for x in quotamatch.explain(market, {}, student="ann").choices] == [("rule", ["total"])]
    assert quotamatch.audit(without_a_stable_matching(rules=market.rules.text), {}, require="stable").exit_status == 1


def test_what_is_not_defined_is_left_out_and_named():
    audit = quotamatch.audit(without_a_stable_matching(), TOGETHER)
    assert list(audit.properties) == ["feasible", "individually-rational", "stable"]
    assert audit.metrics.students_with_envy is audit.metrics.students_with_claims is None
    assert any("fair, ml-fair" in notice for notice in audit.notices)
    plain = without_a_stable_matching(couples=None, priorities=None)
    assert quotamatch.audit(plain, {}, time_limit=0).metrics.blocking_entries is None


def test_the_search_for_a_misreport_clears_no_couple_that_it_did_not_try():
    given = {"preferences": {"s": ["x"]}, "colleges": {"x": 1, "y": 2}}
    for entries, manipulable in (([("y", "y")], False), ([("x", "y"), ("y", "y")], None)):
        market = quotamatch.Market.from_dicts(**given, couples={("a", "b"): entries})
        rerun = quotamatch.audit(market, quotamatch.match(market), mechanism="couples").mechanism
        assert (rerun.confirmed, rerun.manipulable) == (True, manipulable)


@pytest.mark.parametrize(
    "command",
    [
        quotamatch.stages,
        quotamatch.design,
        quotamatch.simulate,
        lambda market: quotamatch.audit(market, TOGETHER, require="fair"),
        lambda market: quotamatch.match(market, endowments=TOGETHER),
        lambda market: quotamatch.match(without_a_stable_matching(couples=None, priorities=None), forecast=market),
    ],
)
def test_what_does_not_understand_couples_says_so(command):
    with pytest.raises(QuotamatchError, match="couples") as refusal:
        command(without_a_stable_matching())
    assert refusal.value.exit_status == 2


def test_the_reports_speak_of_blocking_entries_and_not_of_envy(tmp_path):
    market, page = without_a_stable_matching(), tmp_path / "report.html"
    for command in (
        quotamatch.match,
        quotamatch.compare,
        lambda m, report: quotamatch.audit(m, TOGETHER, report=report),
    ):
        command(market, report=page)
        text = page.read_text("utf-8").lower()
        assert "blocking entries" in text and "justified envy" not in text and "not decided" not in text
    assert quotamatch.compare(market).to_polars().select("mechanism", "blocking_entries").rows() == [("couples", 1)]
