from hypothesis import given
from hypothesis import strategies as st

from quotamatch.report import words
from quotamatch.results.compare import Best
from quotamatch.results.stages import Stage


@given(st.dictionaries(st.integers(1, 60).map(str), st.integers(1, 1000)))
def test_bands_lose_no_student(histogram):
    shown = bands(histogram, (1, 2, 3, 5, 10))
    assert len(shown) <= 6
    assert sum(count for _, count in shown) == sum(histogram.values())


def bands(histogram, usual):
    return words.rank_bands(histogram, words.band_ends(histogram, usual))


def test_bands_name_their_ranks_and_follow_the_students():
    assert bands({"1": 5, "3": 2}, (1, 2, 4)) == [("1st", 5), ("2nd", 0), ("3rd", 2)]
    assert bands({"1": 5, "3": 2, "4": 1, "9": 1}, (1, 2, 4)) == [("1st", 5), ("2nd", 0), ("3-4", 3), ("5-9", 1)]
    assert bands({"1": 1, "15": 4, "28": 3}, (1, 2, 4)) == [("1st", 1), ("2-10", 0), ("11-20", 4), ("21-28", 3)]


def test_a_share_is_not_rounded_to_all_or_none():
    assert [words.share(part, 100_000) for part in (0, 1, 50_000, 99_999, 100_000)] == [
        "0%",
        "<0.1%",
        "50.0%",
        ">99.9%",
        "100%",
    ]


def test_a_fraction_is_not_rounded_to_the_whole_number_beside_it():
    assert [words.number(value) for value in (1200.0, 450.04, 0.333333, None)] == [
        "1,200",
        "450.04",
        "0.333333",
        "not decided",
    ]


def test_many_stages_are_summed_up():
    stages = [Stage(size=size, exact=True) for size in (900, 1, 1, 1, 40, 2, 3, 9, 2)]
    assert words.stage_sizes(stages) == "9 stages, the first of 900 students and the others of 1 to 40"


def test_only_a_proven_optimum_is_a_bare_number():
    cases = [
        ("optimal", 7, 7),
        ("feasible", 7, 9),
        ("feasible", 7, None),
        ("unknown", None, 9),
        ("unknown", None, None),
    ]
    assert [words.best(Best(status=status, value=value, bound=bound)) for status, value, bound in cases] == [
        "7",
        "7 (bound 9)",
        "7 (not proven)",
        "none found (bound 9)",
        "not decided",
    ]


@given(st.text())
def test_visible_text_cannot_steer_a_terminal(text):
    shown = words.visible(text)
    assert not any(ord(each) < 32 or 127 <= ord(each) < 160 for each in shown)
    assert shown == text or not text.isprintable()
