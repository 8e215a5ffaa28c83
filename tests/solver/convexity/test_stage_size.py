"""MS-GDA's stage sizes against their definition: the largest d at which the allowed vectors are M♮-convex."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import quotamatch
from tests.literal import kimura, rules
from tests.markets import CAPS, HARD_RULES, NESTED_FLOORS, Sample, examples, markets

PROVABLE = (*CAPS, *NESTED_FLOORS)
NOT_NESTED = ("crossing-caps", "flexible-quota", "budget", "group-caps")


def stages(p, **options):
    return quotamatch.stages(p.market(), **options).to_dict()["stages"]


def sizes(shown):
    return [stage["size"] for stage in shown]


def largest_sizes(p, result):
    """The largest size at each stage that the result went through, after checking it against the literal version."""
    taken = sizes(result["stages"])
    assert sum(taken) == p.n
    assert min(taken) >= 1
    matching, largest = kimura.stages(p, taken)
    assert result["matching"] == matching
    for stage, most in zip(result["stages"], largest, strict=True):
        assert stage["size"] == most if stage["exact"] else stage["size"] <= most, (taken, largest)
    return largest


@pytest.mark.parametrize("family", HARD_RULES)
def test_a_stage_is_the_largest_wherever_it_is_called_exact(family):
    @examples(20 if family in NOT_NESTED else 5)
    @given(markets(family, students=(4, 6)))
    def check(p):
        result = p.match("ms-gda")
        largest_sizes(p, result)
        assert family not in PROVABLE or all(stage["exact"] for stage in result["stages"])

    check()


@examples(20)
@given(markets(*NOT_NESTED, students=(4, 6)))
def test_stages_gives_the_sizes_of_the_match_and_a_witness_for_each_that_ends_early(p):
    shown = stages(p)
    assert sizes(shown) == kimura.stages(p)[1]
    assert [bool(stage["witness"]) for stage in shown] == [True] * (len(shown) - 1) + [False]


@examples(20)
@given(markets("crossing-caps", "flexible-quota", "budget", students=(4, 6)))
def test_a_witness_breaks_the_exchange_axiom_just_past_its_stage(p):
    result, done = p.match("ms-gda"), 0
    for stage in result["stages"][:-1]:
        x, i, j, k = (stage["witness"][key] for key in "xijk")
        base = [*(result["matching"][s] for s in p.master_list[:done]), *Counter(x).elements()]
        added = ([i], [j, k], [i, j], [i, k])
        allowed = [p.vectors.allowed(tuple(map([*base, *more].count, p.colleges))) for more in added]
        assert allowed == [True, True, False, False], stage
        assert sum(x.values()) + 1 == stage["size"]
        done += stage["size"]
    assert done + result["stages"][-1]["size"] == p.n


@examples(20)
@given(markets(*NOT_NESTED, students=(4, 6)), st.integers(2, 4))
def test_a_number_is_an_upper_limit(p, limit):
    result = p.match("ms-gda", stage_size=limit)
    assert sizes(result["stages"]) == [min(limit, most) for most in largest_sizes(p, result)]


@examples(15)
@given(markets(*HARD_RULES))
def test_stages_of_one_are_serial_dictatorship(p):
    assert p.match("ms-gda", stage_size=1)["matching"] == kimura.sd(p)


@examples(40)
@given(markets(*NOT_NESTED, *NOT_NESTED, *HARD_RULES, students=(4, 6)))
def test_the_slack_rule_never_takes_too_many(p):
    result = p.match("ms-gda", stage_size="slack")
    assert sizes(result["stages"])[0] <= largest_sizes(p, result)[0]


def kimura_market(m, made, **parts):
    """The first stage depends on nobody's list, so a thousand empty ones will do."""
    students, colleges = [f"s{i}" for i in range(1000)], [f"c{i}" for i in range(m)]
    regions = [colleges[i : i + m // 20] for i in range(0, m, m // 20)]
    return Sample(students, colleges, {s: [] for s in students}, rules=made(colleges, regions), **parts)


def market_1():
    def made(_, regions):
        urban = rules.cap("urban", [c for region in regions for c in region[1:]], 800)
        return [*(rules.cap(f"region_{i}", region, 50) for i, region in enumerate(regions)), urban]

    return kimura_market(100, made)


def market_2():
    def made(colleges, regions):
        flexible = rules.flexible("flexible", colleges[:100], colleges[100:], 450, 100)
        return [*(rules.cap(f"region_{i}", region, 60) for i, region in enumerate(regions)), flexible]

    return kimura_market(200, made, capacity={f"c{i}": 10 for i in range(200)})


@pytest.mark.parametrize(("market", "exact", "slack"), [(market_1, 800, 800), (market_2, 901, 450)])
def test_the_first_stage_of_kimuras_markets(market, exact, slack):
    first = stages(market())[0]
    assert (first["size"], first["exact"]) == (exact, True)
    assert stages(market(), stage_size="slack")[0]["size"] == slack
