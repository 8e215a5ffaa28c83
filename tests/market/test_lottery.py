"""Lotteries and the three ways to break ties."""

from hashlib import sha256

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quotamatch.market import lottery
from quotamatch.market.lists import Lists
from quotamatch.market.market import Market

STUDENTS, COLLEGES = [f"s{i}" for i in range(6)], [f"c{i}" for i in range(4)]


def all_tied(students=STUDENTS, colleges=COLLEGES, **options):
    return Market.from_dicts({s: [colleges] for s in students}, {c: [students] for c in colleges}, **options)


def orders(market):
    """Everybody's list once its ties are broken."""
    sides = ((market.choices, market.students, market.colleges), (market.rankings, market.colleges, market.students))
    return {
        owner: [items[item] for item in lists.item[lists.start[i] : lists.start[i + 1]]]
        for lists, owners, items in sides
        for i, owner in enumerate(owners)
    }


def number(seed, kind, name):
    return int(sha256(f"{seed}:{kind}:{name}".encode()).hexdigest()[:16], 16)


def test_lottery_numbers_never_change():
    # From `printf 0:student:s1 | sha256sum`.
    assert lottery.draw(0, "student", ["s1"]).tolist() == [0xF39867B6F8A56668]
    # SplitMix64's first output for the seed 0.
    golden = np.array([0x9E3779B97F4A7C15], np.uint64)
    assert lottery.mix(np.array([3], np.uint64), golden - np.uint64(6)).tolist() == [0xE220A8397B1DCDAF]


@pytest.mark.parametrize("tie_break", ["lottery", "multiple"])
@given(students=st.permutations(STUDENTS), colleges=st.permutations(COLLEGES))
def test_lotteries_do_not_depend_on_row_order(tie_break, students, colleges):
    assert orders(all_tied(students, colleges, tie_break=tie_break)) == orders(all_tied(tie_break=tie_break))


def test_one_lottery_serves_every_college_and_multiple_does_not():
    single, multiple = orders(all_tied(seed=7)), orders(all_tied(seed=7, tie_break="multiple"))
    assert all(single[c] == sorted(STUDENTS, key=lambda s: number(7, "student", s)) for c in COLLEGES)
    assert len({tuple(multiple[c]) for c in COLLEGES}) > 1
    assert single != orders(all_tied(seed=8))


def test_order_follows_the_colleges_rows_and_the_master_list():
    students = {"x": {"master_rank": 2}, "y": {"master_rank": 1}}
    market = Market.from_dicts({"x": [["a", "b"]]}, {"a": [["x", "y"]]}, ["b", "a"], students, tie_break="order")
    assert orders(market) == {"x": ["b", "a"], "y": [], "b": [], "a": ["y", "x"]}
    assert market.choices.rank.tolist() == [0, 0]


def test_a_drawn_master_list():
    market = all_tied(master_list="lottery", seed=3)
    assert [STUDENTS[s] for s in market.master_list] == sorted(STUDENTS, key=lambda s: number(3, "student", s))
    assert market.master_list_source == "a lottery with seed 3"


@given(st.dictionaries(st.tuples(st.integers(0, 2), st.integers(0, 5)), st.sampled_from([-1.5, 0, 1, 2, 1 << 40])))
def test_a_rank_counts_the_entries_that_are_strictly_better(keys):
    owner, item = np.array(list(keys), np.int32).reshape(-1, 2).T
    lists = Lists.from_entries(3, owner, item, np.array(list(keys.values())))
    found = {(o, lists.item[at]): lists.rank[at] for o in range(3) for at in range(lists.start[o], lists.start[o + 1])}
    assert found == {pair: sum(o == pair[0] and k < key for (o, _), k in keys.items()) for pair, key in keys.items()}
