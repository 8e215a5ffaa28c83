"""Whatever the registry or a result guarantees is put to brute force."""

from itertools import permutations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import quotamatch
from quotamatch.mechanisms.registry import MECHANISMS
from tests.literal import rules
from tests.literal.kimura import fits
from tests.literal.mechanisms import LITERAL
from tests.literal.problem import contracts_of
from tests.literal.properties import VIOLATIONS, allowed_matchings, holds
from tests.markets import FAMILIES, HOME, RESERVED_SEATS, Sample, dice, examples, markets, sample

INCENTIVES = {"strategyproof", "group-strategyproof"}
MANIPULABLE = {"da-colleges", "boston", "cutoff", "repair", "alpha-fair-ms", "alpha-fair-p1", "alpha-fair-p2"}
STRATEGYPROOF = [name for name in LITERAL if INCENTIVES & set(MECHANISMS[name].guarantees)]
GROUP_STRATEGYPROOF = [name for name in LITERAL if "group-strategyproof" in MECHANISMS[name].guarantees]


def assert_guarantees_hold(p, result):
    matching = result["matching"]
    assert holds(p, matching, "individually-rational")
    assert fits(p, contracts_of(matching))
    assert result["feasible"] == holds(p, matching, "feasible")
    for name in sorted(set(result["guarantees"]) - INCENTIVES):
        assert next(VIOLATIONS[name](p, matching), None) is None, f"{result['mechanism']} is not {name}: {matching}"


def assert_no_matching_will_do(p, name):
    assert name in ("cutoff", "repair")
    assert not [each for each in allowed_matchings(p) if name == "repair" or holds(p, each, "fair")]


def reports(p):
    """Every strict list, short ones too. A tie is broken into one of these before a mechanism sees it."""
    return [each for length in range(p.m + 1) for each in permutations(p.colleges, length)]


def runner(name, **options):
    return lambda p: quotamatch.match(p.market(**options), mechanism=name).to_dict()


def outcomes(p, run, lies):
    """Each false report with its result. Only a ratio may turn a report away, and only for being short."""
    for lie in lies:
        told = p.reporting(lie)
        try:
            yield lie, run(told)
        except quotamatch.MechanismError:
            if p.ratio is None or told.has_complete_lists:
                raise


def profitable_lies(p, run):
    truth = run(p)
    for s, got in truth["matching"].items():
        if any(p.prefers(s, c, got) for c in p.rank[s]):
            for lie, result in outcomes(p, run, ({s: report} for report in reports(p))):
                assert result["mechanism"] == truth["mechanism"], lie
                if p.prefers(s, result["matching"][s], got):
                    yield lie


def test_every_mechanism_in_the_registry_has_a_literal_version_and_testable_guarantees():
    # `couples` takes markets of its own, and test_couples.py holds it to all the matchings there are.
    assert set(MECHANISMS) - {"plda", "couples"} == set(LITERAL) == set(HOME)
    assert {name for each in MECHANISMS.values() for name in each.guarantees} <= set(VIOLATIONS) | INCENTIVES


def test_the_registry_claims_what_the_papers_prove_about_incentives_and_no_more():
    assert set(STRATEGYPROOF) == set(LITERAL) - MANIPULABLE
    assert "ttcr-ss" in GROUP_STRATEGYPROOF
    assert "pareto-frontier" not in MECHANISMS["ms-gda"].guarantees


@pytest.mark.parametrize("name", LITERAL)
@examples(25)
@given(data=st.data())
def test_guarantees_hold_where_a_mechanism_is_at_home(name, data):
    p = data.draw(markets(*HOME[name], students=(3, 5)))
    assert_guarantees_hold(p, p.match(name))


@pytest.mark.parametrize("name", LITERAL)
def test_every_guarantee_in_the_registry_is_given_on_a_market_like_the_papers(name):
    promised = set(MECHANISMS[name].guarantees)
    # `reserves` keeps all of them only on some draws: those with no closed set-aside and no shared cap.
    for seed, family in product(range(5 if name == "reserves" else 1), HOME[name]):
        p = sample(seed, [family], students=(4, 5), ties=False, complete=True)
        result = p.match(name)
        assert_guarantees_hold(p, result)
        promised -= set(result["guarantees"])
        if not promised:
            break
    assert not promised


@pytest.mark.parametrize("family", [*FAMILIES, *RESERVED_SEATS])
@examples(3)
@given(data=st.data())
def test_a_mechanism_honours_the_rules_or_refuses_and_check_knows_which(family, data):
    p = data.draw(markets(family, students=(3, 5)))
    market, ran = p.market(), set()
    for name in LITERAL:
        try:
            result = quotamatch.match(market, mechanism=name).to_dict()
        except quotamatch.MechanismError:
            continue
        except quotamatch.InfeasibleError:
            assert_no_matching_will_do(p, name)
        else:
            assert_guarantees_hold(p, result)
        ran.add(name)
    assert ran >= {name for name in HOME if family in HOME[name]}
    assert set(quotamatch.check(market).to_dict()["mechanisms"]) - {"plda"} == ran


@pytest.mark.parametrize("name", [*STRATEGYPROOF, "auto"])
def test_no_student_gains_by_any_misreport(name):
    @examples(16 if name in ("auto", "ms-gda") else 8)
    @given(
        markets(*HOME.get(name, FAMILIES), students=(3, 5), colleges=(3, 3)),
        st.sampled_from(["order", "lottery", "multiple"]),
    )
    def check(p, tie_break):
        run = runner(name, tie_break=tie_break)
        assert INCENTIVES & set(run(p)["guarantees"])
        assert next(profitable_lies(p, run), None) is None

    check()


@pytest.mark.parametrize("name", ["boston", "da-colleges"])
def test_the_search_finds_a_misreport_where_there_is_one(name):
    """The literal version picks the market, so that the slow search runs on one only."""

    def literal(p):
        return {"mechanism": name, "matching": LITERAL[name](p)}

    tried = (sample(seed, ["capacities"], students=(3, 4), colleges=(3, 3), ties=False) for seed in range(1000))
    p = next(p for p in tried if any(profitable_lies(p, literal)))
    assert list(profitable_lies(p, runner(name))) == list(profitable_lies(p, literal))


@pytest.mark.parametrize("name", GROUP_STRATEGYPROOF)
@examples(5)
@given(data=st.data(), rng=dice())
def test_no_group_gains_by_misreporting(name, data, rng):
    """With strategyproofness, nonbossiness covers every coalition (Hamada, Lemma 2). Some are tried directly too."""
    families = [family for family in HOME[name] if not family.startswith("group")]
    p, run = data.draw(markets(*families, students=(3, 4), colleges=(3, 3), ties=False)), runner(name)
    truth = run(p)
    assert "group-strategyproof" in truth["guarantees"]
    before = truth["matching"]
    alone = [{s: report} for s in p.students for report in reports(p)]
    together = [{s: rng.choice(reports(p)) for s in rng.sample(p.students, rng.randint(2, p.n))} for _ in range(15)]
    for lie, result in outcomes(p, run, alone + together):
        after = result["matching"]
        if not any(p.prefers(s, before[s], after[s]) for s in lie):
            assert after == before, lie


@pytest.mark.parametrize("name", GROUP_STRATEGYPROOF)
def test_group_strategyproofness_is_not_claimed_under_ties(name):
    """A student who is indifferent between two colleges can give way to a friend at no cost."""
    tried = (sample(seed, HOME[name], ties=True, complete=True) for seed in range(100))
    p = next(p for p in tried if any(len({p.rank[s][c] for c in row}) < len(row) for s, row in p.choices.items()))
    assert "group-strategyproof" not in p.match(name)["guarantees"]


def test_msda_claims_nothing_that_short_lists_take_away():
    """s3 is held back for c2's minimum, although s1, who listed nothing, leaves room for her at c1."""
    lists = {"s1": [], "s2": [], "s3": [["c1"], ["c2"]]}
    p = Sample(["s1", "s2", "s3"], ["c1", "c2"], lists, minimum={"c2": 2})
    assert_guarantees_hold(p, p.match("msda"))


def test_plda_mq_claims_nothing_that_short_lists_take_away():
    """c2 keeps a seat from s1, since the closure needs her for the minimum of c1, which she does not list."""
    lists = {"s1": [["c2"]], "s2": [["c2"]], "s3": [["c1"]]}
    p = Sample(["s2", "s1", "s3"], ["c1", "c2"], lists, minimum={"c1": 2}, endowment={"s3": "c1"})
    result = p.match("plda-mq")
    assert not holds(p, result["matching"], "pl-nonwasteful")
    assert_guarantees_hold(p, result)


@pytest.mark.parametrize("name", ["gda", "ms-gda"])
def test_fairness_across_groups_is_not_claimed_under_a_lower_bound(name):
    """c2 needs s1 or s4. So s1 is turned away from c3, which stays open to s3 of the other group."""
    p = Sample(
        ["s2", "s1", "s3", "s4"],
        ["c1", "c2", "c3"],
        {"s1": [["c3"], ["c1"], ["c2"]], "s2": [["c2"]], "s3": [["c3"]], "s4": [["c1"], ["c2"]]},
        {"c1": [["s1"], ["s4"]], "c2": [["s2"], ["s4"], ["s1"]], "c3": [["s2"], ["s1"], ["s3"]]},
        group={"s1": "D", "s2": "F", "s3": "F", "s4": "D"},
        rules=[rules.floor("diverse", ["c2"], 1, "D")],
    )
    result = p.match(name)
    assert not holds(p, result["matching"], "ml-fair")
    assert_guarantees_hold(p, result)
