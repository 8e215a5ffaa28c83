"""`guarantee` and `set aside` as they are written."""

import pytest

import quotamatch
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.constraints.seats.reservations import ReservedSeats

EACH = "for c in colleges: "


def market(tmp_path, rules):
    tables = {
        "colleges": "college,capacity,region,obc_seats\na,10,r,3\nb,4,r,\nfree,,s,1",
        "students": "student,women,caste\nann,yes,obc\nbea,yes,sc\ncal,no,obc",
        "preferences": "student,college,rank\nann,a,1\nbea,a,1\ncal,b,1",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    return quotamatch.load(tmp_path, rules_text='let obc = students where caste == "obc"\n' + rules)


def reserved(tmp_path, rules):
    seats = policy_of(market(tmp_path, rules)).the(ReservedSeats)
    return [(each.college, each.seats, seats.words(each)) for each in seats.reservations if each.seats]


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("for c in {a, b}: GUARANTEE ceil(15% * c.capacity) TO women", [(0, 2), (1, 1)]),
        ("for r in colleges by region, c in r: guarantee size(r) to students where women", [(0, 2), (1, 2), (2, 1)]),
        ("rule x: for c in colleges where capacity < 5:\n  guarantee (1 + 1)  # two\n  to women", [(1, 2)]),
    ],
)
def test_seats_are_worked_out_for_each_college(tmp_path, rules, expected):
    assert reserved(tmp_path, rules) == [(*each, "guaranteed to women") for each in expected]


def test_a_guarantee_may_come_before_its_set_aside_and_groups_may_be_looped_over(tmp_path):
    rules = "for c in {a}: guarantee 1 to women within obc\nfor c in {a}, g in students by caste: set aside 2 for g"
    found = [words for _, _, words in reserved(tmp_path, rules)]
    assert found == ["guaranteed to women within obc", "set aside for obc", "set aside for sc"]


def test_an_empty_cell_reserves_nothing_and_is_noticed(tmp_path):
    rules = f"{EACH}set aside c.obc_seats for obc else open"
    assert [each[:2] for each in reserved(tmp_path, rules)] == [(0, 3), (2, 1)]
    assert "an empty cell in 'obc_seats' reserves no seats" in str(policy_of(market(tmp_path, rules)).notices[0])


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (f"{EACH}set aside 5 for obc", r"line 2.*colleges.csv, row 3 \('b'\), the set-asides take 5 seats .* only 4"),
        (f"{EACH}set aside 1 for obc\n{EACH}set aside 1 for women", r"line 3.*overlap.*students.csv, row 2 \('ann'\)"),
        (f"{EACH}guarantee 3 to obc\n{EACH}guarantee 2 to women", r"row 3 \('b'\), the guarantees take 5 seats"),
        (f"{EACH}set aside 3 for obc\n{EACH}guarantee 2 to women", "its open seats are only 1"),
        (f"{EACH}set aside 1 for obc\n{EACH}guarantee 2 to women within obc", r"line 2\[a\] sets aside only 1"),
        (f"{EACH}set aside 3 for obc\ncount(a) <= 2", r"\('a'\), .* capacity is only 2"),
        (f"{EACH}guarantee 1 to women within obc", "no seats are set aside for exactly"),
        (f"{EACH}guarantee 15% to women", r"they are 0.15. Round it, as in ceil"),
        (f"{EACH}guarantee -1 to women", "they are -1"),
        (f"{EACH}guarantee ceil(10% * c.capacity) to women", r"row 4 \('free'\) they are unlimited"),
        (f"{EACH}guarantee count(c) to women", "cannot depend on a count"),
        (f"{EACH}guarantee 1 to c", "for a set of students"),
        (f"{EACH}guarantee 1 to sc", 'Did you mean students where `caste` == "sc"'),
        (f"{EACH}guarantee 1 to caste", "must be yes or no"),
        (f"{EACH}guarantee 1 for women", "Unexpected 'for'.*guarantee ceil"),
        (f"{EACH}set-aside 1 for obc", "set aside 10 for GROUP"),
        ("guarantee 1 to women", "Say at which colleges"),
        ("for r in colleges by region: guarantee 1 to women", "one college at a time, and 'r' has 2"),
        (f"{EACH}reserve 15% for women", "guarantee ceil"),
        ("reserve 15% for obc\nreserve 5% for obc", "one `reserve` only.*guarantee ceil"),
        (f"soft {EACH}count(c, obc) >= 1 and count(c, students where women) >= 1", "not overlap.*guarantee ceil"),
    ],
)
def test_a_bad_reserve_is_refused_with_its_place_and_cause(tmp_path, rules, cause):
    with pytest.raises(quotamatch.InputError, match=cause):
        policy_of(market(tmp_path, rules))


def test_a_mechanism_for_reserve_that_refuses_points_to_the_new_forms(tmp_path):
    with pytest.raises(quotamatch.MechanismError, match="guarantee ceil"):
        quotamatch.match(market(tmp_path, "reserve 15% for obc"))


@pytest.mark.parametrize("word", ["guarantee", "to", "within", "set", "aside", "open", "else"])
def test_the_new_words_stay_free_as_names(word):
    rules = f"let {word} = 3\n{word} - 1 >= count(a)\n{word} in {{3}}\ncount(a) + {word} <= 9 + {word}"
    loops = f"for {word} in colleges: {word}.capacity >= count({word})\ncount(a, students where {word}) <= 1"
    for text, expected in ((rules, 2), (loops, 1)):
        students = {name: {word: "yes"} for name in "xyz"}
        built = quotamatch.Market.from_dicts({name: ["a"] for name in students}, None, {"a": 3}, students, rules=text)
        assert quotamatch.match(built).placed == expected
