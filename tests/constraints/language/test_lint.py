"""The notice that `r.column` is the value that a group's colleges share, and not their sum."""

import re
from pathlib import Path

import pytest

import quotamatch
from quotamatch.constraints.language.compiler import policy_of

REPORT = Path(__file__).parents[2] / "reports" / "group-capacity"
LOOP = "for r in colleges by region: "
ALIKE = dict.fromkeys(("capacity", "beds", "max intake", "icu beds", "region_cap", "RegionalLimit", "group cap"), 2)
ALIKE |= {"minimum": 0, "share": "50%", "rural": 1}


def market(rules, regions="NNSS", **columns):
    rows = [ALIKE | {"region": x} | {name: each[i] for name, each in columns.items()} for i, x in enumerate(regions)]
    colleges = {f"c{i}": row for i, row in enumerate(rows)}
    return quotamatch.Market.from_dicts({f"s{i}": list(colleges) for i in range(9)}, None, colleges, rules=rules)


def advice(market):
    return re.findall(
        r"(\S+\.(?:`.*?`|\w+)) is the one value .* write (.*)\.", "\n".join(map(str, policy_of(market).notices))
    )


def test_the_report_keeps_its_result_and_the_sum_that_the_notice_names_works():
    shared = quotamatch.load(REPORT)
    result = quotamatch.match(shared)
    assert result.placed == 1 and any("it is 2 for 'N', and not 4." in each for each in result.notices)
    summed = quotamatch.load(REPORT, rules_text=shared.rules.text.replace(*advice(shared)[0]))
    assert quotamatch.match(summed).placed == 3 and not advice(summed)


@pytest.mark.parametrize(
    ("rules", "before", "after"),
    [
        (LOOP + "count(r) <= r.seats", 4, 8),
        (LOOP + "count(r) <= r.beds - 1", 2, 6),
        (LOOP + "count(r) <= r.`icu beds`", 4, 8),
        (LOOP + "count(r) / r.`max intake` <= 50%", 2, 4),
        (LOOP + "sum(2 for s in students at r) <= r.beds", 2, 4),
        (LOOP + "count(r) == 0 or r.capacity >= 3", 0, 8),
        ("for c in colleges by region: count(c) <= floor(c.share * c.beds)", 2, 4),
        ("for r in colleges by region, c in r: count(c) <= 25% * r.capacity", 0, 4),
        ('let north = colleges where region == "N"\nlet most = north.beds\ncount(north) <= most', 6, 8),
        ("let all = count(colleges)\nall <= colleges.beds", 2, 8),
    ],
)
def test_any_column_that_bounds_a_count_gets_the_notice_with_a_sum_that_works(rules, before, after):
    (found,) = advice(shared := market(rules))
    summed = market(rules.replace(*found))
    assert (quotamatch.match(shared).placed, quotamatch.match(summed).placed) == (before, after)
    assert not advice(summed)


@pytest.mark.parametrize(
    "rules",
    [
        LOOP + "count(r) <= min(r.region_cap, r.RegionalLimit, r.`group cap`)",
        LOOP + "count(r) <= size(r) * r.capacity",
        LOOP + "count(r) <= r.share * 6 and count(r) >= r.minimum",
        LOOP + "r.beds * count(r) <= 6",
        LOOP + "sum(r.beds for s in students at r) <= 6",
        LOOP + 'r.rural or r.beds == 2 or r.region == "N" or count(r) <= 1',
        LOOP + "count(colleges where beds == r.beds) <= 5",
        "for r in colleges by id: count(r) <= r.capacity",
        'let north = colleges where region == "N"\ncount(north) <= north.region_cap',
    ],
)
def test_no_notice_where_no_sum_can_be_meant(rules):
    assert not advice(market(rules))


def test_a_column_that_varies_with_many_groups_is_theirs_unless_it_is_the_colleges_own_quota():
    regions, values = "AABBCCDDEEFFGG", [2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5]
    assert not advice(market(LOOP + "count(r) <= r.load", regions, load=values))
    assert advice(market(LOOP + "count(r) <= r.load", regions, load=[2] * 12 + [3, 3]))
    assert advice(market(LOOP + "count(r) <= r.capacity", regions, capacity=values))


def test_a_value_from_a_table_of_groups_gets_no_notice(tmp_path):
    (tmp_path / "regions.csv").write_text("region,capacity\nN,4\n", "utf-8")
    with_table = quotamatch.load(REPORT, groups=[tmp_path / "regions.csv"])
    assert quotamatch.match(with_table).placed == 3 and not advice(with_table)
