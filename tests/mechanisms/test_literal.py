"""Each mechanism gives what the paper's own description gives, and refuses what it cannot honour."""

from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import quotamatch
from quotamatch.solver.oracles import tabulated
from tests.literal import rules
from tests.literal.alcalde import reserves_enough
from tests.literal.convexity import is_m_natural_convex
from tests.literal.kimura import stages
from tests.literal.mechanisms import LITERAL
from tests.literal.problem import contracts_of
from tests.literal.properties import allowed_matchings
from tests.markets import (
    CAPS,
    CAPS_ON_COLLEGES,
    ENDOWMENTS,
    HARD_RULES,
    HOME,
    NESTED_FLOORS,
    OTHER_CLOSURES,
    RATIOS,
    Sample,
    dice,
    examples,
    markets,
)

TAKE_ENDOWMENTS = {
    "plda-mq",
    "gda",
    "da",
    "da-colleges",
    "acda",
    "ttcr",
    "ttcr-ss",
    "sd",
    "nested-gda",
    "cutoff",
    "repair",
}
# The families whose literal oracle needs no enumeration, and so can be larger.
NO_FLOORS = {*CAPS_ON_COLLEGES, "endowments", "soft-bounds", "reserve", "reserved-seats"}


def expected(p, result):
    """Where a stage's size is not proven largest, the literal version takes the same size. Shares are `design`'s."""
    if result["mechanism"] == "nested-gda" and not (designed := quotamatch.design(p.market())).unchanged:
        return LITERAL["nested-gda"](p, designed.rules)
    if result["mechanism"] == "ms-gda":
        return stages(p, [stage["size"] for stage in result["stages"]])[0]
    return LITERAL[result["mechanism"]](p)


@pytest.mark.parametrize("name", LITERAL)
@examples(40)
@given(data=st.data())
def test_a_mechanism_equals_its_literal_version(name, data):
    p = data.draw(markets(*HOME[name], students=(3, 6 if name in ("ms-gda", "nested-gda") else 9)))
    result = p.match(name)
    assert result["mechanism"] == name
    assert result["matching"] == expected(p, result)
    assert result["feasible"] == p.vectors.allowed(p.vectors.of(contracts_of(result["matching"])))


@pytest.mark.parametrize("name", [name for name in LITERAL if name != "ms-gda" and NO_FLOORS & set(HOME[name])])
@examples(20)
@given(data=st.data())
def test_a_mechanism_equals_its_literal_version_where_chains_and_cycles_are_long(name, data):
    p = data.draw(markets(*sorted(NO_FLOORS & set(HOME[name])), students=(15, 40), colleges=(4, 8)))
    result = p.match(name)
    assert result["matching"] == expected(p, result)


@pytest.mark.parametrize("name", ["sd", "ada", "ms-gda"])
@examples(30)
@given(p=markets(*OTHER_CLOSURES, *RATIOS))
def test_a_mechanism_equals_its_literal_version_with_the_oracle_of_large_markets(name, p):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tabulated, "TABULATED", 0)
        result = p.match(name)
    assert result["matching"] == expected(p, result)


@examples(50)
@given(markets(*HARD_RULES, students=(3, 5)))
def test_gda_runs_on_m_natural_convex_rules_only(p):
    try:
        result = p.match("gda")
    except quotamatch.MechanismError as refusal:
        assert "ms-gda" in str(refusal)
        assert p.family not in (*CAPS, *NESTED_FLOORS) or not is_m_natural_convex(p)
    else:
        assert is_m_natural_convex(p)
        assert result["matching"] == LITERAL["gda"](p)


@examples(60)
@given(markets(students=(3, 5)))
def test_auto_takes_the_first_mechanism_that_fits(p):
    result = p.match("auto")
    if p.endowment:
        names = {"plda-mq"}
    elif p.reserve is not None or p.soft:
        names = {"soft-bounds" if p.soft else "alpha-fair"}
    elif p.family == "capacities" or p.family in RATIOS:
        names = {"qrda" if p.ratio else "da"}
    elif not is_m_natural_convex(p):
        names = {"ms-gda"}
    else:
        # Rules may come down to plain capacities, and a closure may be convex without that being shown.
        names = {"gda", "da"} if p.family in (*CAPS, *NESTED_FLOORS) else {"gda", "da", "ms-gda"}
    # A ratio without `everyone placed` is the paper's market too, wherever there is room to place everyone.
    assert result["mechanism"] in names | ({"qrda"} if p.ratio else set())
    # The literal `da` reads the capacity column only, and GDA is DA under rules that come down to capacities.
    assert result["matching"] == (LITERAL["gda"](p) if result["mechanism"] == "da" else expected(p, result))


@examples(20)
@given(markets("nested-caps"))
def test_plda_is_another_name_for_gda(p):
    assert p.match("plda")["matching"] == LITERAL["gda"](p)


@examples(20)
@given(markets("minimums", "ratio", complete=False))
def test_completed_lists_end_in_one_last_tie(p):
    def completed(lists, everybody):
        rest = {owner: [x for x in everybody if not any(x in tie for tie in ties)] for owner, ties in lists.items()}
        return {owner: [*ties, rest[owner]] if rest[owner] else ties for owner, ties in lists.items()}

    p = replace(p, weights=None)
    full = replace(
        p, preferences=completed(p.preferences, p.colleges), priorities=completed(p.stated_priorities, p.students)
    )
    result = quotamatch.match(p.market(complete_lists=True), mechanism="esda").to_dict()
    assert result["matching"] == LITERAL["esda"](full)
    assert result["feasible"]


@pytest.mark.parametrize("name", sorted(set(LITERAL) - TAKE_ENDOWMENTS))
@examples(3)
@given(p=markets(*ENDOWMENTS))
def test_a_mechanism_that_would_ignore_endowments_refuses(name, p):
    with pytest.raises(quotamatch.MechanismError):
        p.match(name)


@examples(10)
@given(markets(*RATIOS))
def test_qrda_refuses_a_short_list_and_names_the_student(p):
    with pytest.raises(quotamatch.MechanismError, match="s2"):
        p.reporting({"s2": p.colleges[1:]}).match("qrda")


def test_gda_refuses_a_ratio_that_is_not_m_convex():
    """Yahiro, Theorem 2.8. No ratio among a handful of students shows this."""
    students, colleges = [f"s{i}" for i in range(10)], ["c1", "c2", "c3", "c4"]
    made = [rules.ratio("balance", colleges, Fraction(1, 3)), rules.everyone_placed(colleges, 10)]
    p = Sample(students, colleges, {s: [[c] for c in colleges] for s in students}, rules=made)
    with pytest.raises(quotamatch.MechanismError):
        p.match("gda")
    result = p.match("ms-gda")
    assert result["feasible"]
    assert len(result["stages"]) > 1


def two_groups(**parts):
    students, colleges = ["s1", "s2", "s3", "s4", "s5", "s6"], ["c1", "c2"]
    preferences = {s: [["c1"], ["c2"]] for s in students}
    group = dict(zip(students, "DDDFFF", strict=True))
    return Sample(students, colleges, preferences, capacity={"c1": 3, "c2": 3}, group=group, **parts)


@pytest.mark.parametrize("name", ["fda", "esda", "rsda-rq"])
def test_taking_turns_refuses_a_rule_on_some_students(name):
    with pytest.raises(quotamatch.MechanismError):
        two_groups(rules=[rules.cap("mix", ["c1"], 1, "D")]).match(name)


def test_only_the_one_stage_procedure_needs_a_reserved_seat_for_each_of_the_group():
    """Alcalde's Definition 7 assumes that α is in Ω, and Definition 9 does not."""
    p = two_groups(reserve=Fraction(1, 3), steering='reserve 1/3 for students where status == "D"')
    assert not reserves_enough(p)
    with pytest.raises(quotamatch.MechanismError):
        p.match("alpha-fair")
    assert p.match("alpha-fair-ms")["matching"] == LITERAL["alpha-fair-ms"](p)


def test_acda_refuses_artificial_caps_that_could_break_a_rule():
    p = two_groups(rules=[rules.cap("total", ["c1", "c2"], 4)], artificial_cap={"c1": 3, "c2": 2})
    with pytest.raises(quotamatch.MechanismError):
        p.match("acda")


@examples(60)
@given(markets("nested-caps", "crossing-caps"), dice())
def test_by_the_master_list_it_is_as_if_the_priorities_repeated_it(p, rng):
    allowed = rng.choice(allowed_matchings(replace(p, priorities=None)))
    p = replace(
        p, priorities=None, weights=None, endowment={s: c for s, c in allowed.items() if c and rng.random() < 0.6}
    )
    both = [each.market(compete_by="master-list") for each in (p, replace(p, priorities=p.stated_priorities))]
    for name in ("nested-gda", "cutoff"):
        assert quotamatch.match(both[0], mechanism=name).matching == quotamatch.match(both[1], mechanism=name).matching


def test_a_rule_with_an_empty_name_is_kept_in_the_shares():
    rules = 'rule "": count({a, b}) <= 2\nrule other: count({b, c}) <= 2'
    market = quotamatch.Market.from_dicts({s: ["a", "b", "c"] for s in range(6)}, rules=rules)
    assert quotamatch.match(market, mechanism="nested-gda").feasible
