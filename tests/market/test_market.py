"""Contracts, completion, endowments, weights, and markets from dictionaries and arrays."""

import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quotamatch
from quotamatch.errors import InputError
from quotamatch.market.market import Market
from quotamatch.market.tables.values import as_id, as_number


def pairs(market):
    contracts = market.contracts
    return [market.students[s] + market.colleges[c] for s, c in zip(contracts.student, contracts.college, strict=True)]


def heaviest_first(market):
    keys = zip(market.contracts.order, market.contracts.college, pairs(market), strict=True)
    return [pair for *_, pair in sorted(keys)]


def lists(owners, items):
    return st.fixed_dictionaries(dict.fromkeys(owners, st.lists(st.sampled_from(items), unique=True)))


@given(lists("xyz", "ab"), lists("ab", "xyz"))
def test_a_contract_needs_both_sides_and_keeps_both_places(preferences, priorities):
    market = Market.from_dicts(preferences, priorities)
    expected = [
        (s + c, rank, priorities[c].index(s))
        for s, row in preferences.items()
        for rank, c in enumerate(row)
        if s in priorities[c]
    ]
    assert list(zip(pairs(market), market.contracts.rank, market.contracts.priority, strict=True)) == expected


def test_one_sided_listings_are_counted():
    market = Market.from_dicts({"x": ["a", "b"], "y": []}, {"a": ["y", "x"], "b": []})
    assert [notice.split(":")[0] for notice in market.notices] == ["1 choice left out", "1 listing by colleges unused"]


def test_completion_adds_one_last_tie_on_both_sides():
    market = Market.from_dicts({"x": ["c"], "y": []}, {"a": ["y"], "b": [], "c": []}, tie_break="order")
    complete = market.with_options(complete_lists=True)
    assert (pairs(market), complete.has_complete_lists) == ([], True)
    assert pairs(complete) == ["xc", "xa", "xb", "ya", "yb", "yc"]
    assert complete.contracts.rank.tolist() == [0, 1, 1, 0, 0, 0]
    assert complete.contracts.priority.tolist() == [0, 1, 0, 0, 0, 0]


def test_an_endowment_is_always_a_contract_ends_the_list_and_weighs_most():
    students = {"x": {"endowment": "b"}, "y": {"endowment": "c"}}
    market = Market.from_dicts({"x": ["a", "b", "c"], "y": ["a"]}, colleges=["a", "b", "c"], students=students)
    assert pairs(market) == ["xa", "xb", "ya", "yc"]
    assert heaviest_first(market) == ["xb", "yc", "xa", "ya"]


def test_weights_replace_the_default_order():
    preferences = {"x": ["a", "b"], "y": ["a"]}
    assert heaviest_first(Market.from_dicts(preferences)) == ["xa", "xb", "ya"]
    weights = {("x", "a"): 3, ("y", "a"): 2, ("x", "b"): 1}
    assert heaviest_first(Market.from_dicts(preferences, weights=weights)) == ["xa", "ya", "xb"]


def test_arrays_and_dictionaries_give_the_same_market():
    from_dicts = Market.from_dicts({0: [1, 0], 1: [0]}, {0: [1, 0], 1: [0]}, {0: 1, 1: 2})
    assert Market.from_arrays([[1, 0], [0, -1]], [[1, 0], [0, -1]], [1, 2]).digest == from_dicts.digest
    assert Market.from_arrays([[0, 1], [0, -1]], [[1, 0], [0, -1]], [1, 2]).digest != from_dicts.digest


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"preferences": ["x"]}, "must be a dictionary"),
        ({"preferences": {"x": "a"}}, "needs a list of ids"),
        ({"preferences": {"x": ["a", "a"]}}, "lists 'a' twice"),
        ({"preferences": {1: ["a"], "1.0": ["a"]}}, "'1' appears twice"),
        ({"preferences": {"": ["a"]}}, "an id is empty"),
        ({"preferences": {"x": ["oak"]}, "colleges": ["oaks"]}, "Did you mean 'oaks'?"),
        ({"colleges": {"a": -1}}, "capacity must be a whole number"),
        ({"colleges": {"a": 1.5}}, "capacity must be a whole number"),
        ({"colleges": {"a": {"capacity": 1}, "b": {"Capacity": 1}}}, "name one column"),
        ({"colleges": {"a": {"capcity": 1}, "b": {"capacity": 1}}}, "is 'capcity' the capacity?"),
        ({"colleges": {"a": {"Seats": 1}}}, "is 'Seats' the capacity?"),
        ({"colleges": {"a": {"min_quota": 1}}, "rules": "count(a) <= 1"}, "is 'min_quota' the minimum?"),
        ({"students": {"x": {"endowement": "a"}, "y": {}}}, "is 'endowement' the endowment?"),
        ({"students": {"x": {"endowment": "z"}, "y": {}}}, "unknown college"),
        ({"students": {"x": {"master_rank": 1}, "y": {}}}, "master_rank is empty"),
        ({"weights": {("x", "a"): 1}}, "no weight for 'y' at 'a'"),
        ({"weights": {("x", "a"): 1, ("y", "a"): 2}}, "against that college's priorities"),
        ({"weights": {("x", "a"): float("nan")}}, "to a number"),
        ({"tie_break": "coin"}, "Unknown tie-break"),
        ({"seed": -1}, "The seed must be"),
        ({"rules": 3}, "text of the rules"),
    ],
)
def test_faulty_dictionaries(arguments, expected):
    with pytest.raises(InputError, match=re.escape(expected)):
        Market.from_dicts(**{"preferences": {"x": ["a"], "y": ["a"]}, **arguments})


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (([[0, 1], [0]],), "padded by -1"),
        (([[0.5]],), "whole numbers"),
        (([[2]], None, [1]), "2 is not among the 1 colleges"),
        (([[0, 0]],), "twice"),
        (([[0]], [[0]], [1, 1]), "capacity has 2 numbers"),
        (([[0]], None, 1), "one number for each college"),
        (([[10**9]],), "past the limit"),
    ],
)
def test_faulty_arrays(arguments, expected):
    with pytest.raises(InputError, match=expected):
        Market.from_arrays(*arguments)


def test_a_key_like_a_quota_is_an_ordinary_column_if_the_rules_use_it():
    rules = "for c in colleges: count(c) <= c.max_seats + 1"
    market = Market.from_dicts({"x": ["a"], "y": ["a"]}, colleges={"a": {"max_seats": 0}}, rules=rules)
    assert quotamatch.match(market).matching == {"x": "a", "y": None}


@pytest.mark.parametrize("empty", [None, float("nan"), np.float32("nan"), pd.NA])
def test_what_data_frames_leave_in_an_empty_cell_is_empty(empty):
    market = Market.from_dicts({"x": ["a"], "y": ["a"]}, colleges={"a": {"capacity": empty, "code": "NA"}})
    assert market.college_table.column("capacity")[0] is None
    assert market.college_table.column("code")[0] == "NA"


@pytest.mark.parametrize("parts", [("a folder",), ({"x": ["a"]}, {"a": ["x"]}, {"a": 1})])
def test_calling_the_class_itself_points_to_the_ways_in(parts):
    with pytest.raises(InputError, match="from_dicts"):
        Market(*parts)


def test_ids_and_numbers():
    assert list(map(as_id, ["007", 1.0, " 1.50", "e\u0301", "a\xa0b"])) == ["007", "1", "1.50", "é", "a b"]
    numbers = list(map(as_number, ["0.3", "30%", "1_000", "1/3", "1e99", "nan"]))
    assert numbers == [Fraction(3, 10), Fraction(3, 10), 1000, Fraction(1, 3), None, None]


def test_other_rules_give_what_loading_them_gives():
    folder, text = (
        Path(__file__).parents[2] / "examples" / "residency",
        "for r in colleges by region: count(r) <= r.region_cap - 9",
    )
    market = quotamatch.load(folder, seed=4)
    before, changed = quotamatch.match(market).to_dict(), market.with_rules(text)
    loaded = quotamatch.load(folder, rules_text=text, seed=4)
    for command in (quotamatch.match, quotamatch.stages):
        found, expected = (command(each).to_dict() for each in (changed, loaded))
        assert found == expected | {"notices": []}  # Loading says that the folder's own rules were not read.
    assert quotamatch.match(market).to_dict() == before and changed.digest != market.digest
    assert quotamatch.match(market.with_rules("")).mechanism == "da"


def test_other_rules_keep_the_values_set_for_their_own_numbers():
    rules = "let most = 2\nlet gone = 1\ncount(a) <= most"
    market = quotamatch.Market.from_dicts({s: ["a"] for s in "xyz"}, rules=rules, set={"most": 1, "gone": 5})
    changed = market.with_rules("# let gone = 1\r\nLet most = 3\r\ncount(a) <= most + 1")
    assert (quotamatch.match(changed).placed, changed.stated_options()["set"]) == (2, {"most": "1"})
    assert quotamatch.match(market.with_rules("let new = 1\ncount(a) <= new", set={"new": 3})).placed == 3


@pytest.mark.parametrize(("rules", "cause"), [("rules.quota", "name of a file"), (Path("r"), "text"), (None, "text")])
def test_other_rules_must_be_text(rules, cause):
    with pytest.raises(quotamatch.InputError, match=cause):
        quotamatch.Market.from_dicts({"x": ["a"]}).with_rules(rules)


def test_other_rules_change_which_columns_are_said_to_be_idle(tmp_path):
    (tmp_path / "colleges.csv").write_text("college,capacity,region,region_cap,phone\na,2,N,1,3\nb,2,N,1,4\n")
    (tmp_path / "preferences.csv").write_text("student,college,rank\nx,a,1\ny,b,1\n")
    market, text = quotamatch.load(tmp_path), "for r in colleges by region: count(r) <= r.region_cap  # phone"
    with pytest.raises(quotamatch.InputError, match="looks like a quota"):
        quotamatch.match(market)
    changed, loaded = market.with_rules(text), quotamatch.load(tmp_path, rules_text=text)
    assert quotamatch.match(changed).placed == 1 and sorted(changed.notices) == sorted(loaded.notices)
    assert quotamatch.check(changed).tables == quotamatch.check(loaded).tables
    assert "'region', 'region_cap', 'phone'" in loaded.with_rules("").notices[-1]
