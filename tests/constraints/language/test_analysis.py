"""All the mistakes in the rules come together, each once, with a span in the text as it was written."""

import pickle
import re

import pytest
from hypothesis import given, seed
from hypothesis import strategies as st

import quotamatch
from quotamatch.constraints.language.compiler import analyse
from quotamatch.constraints.language.grounding import Grounder
from quotamatch.constraints.language.syntax.parser import statements
from quotamatch.constraints.language.syntax.source import Source
from tests.constraints.language.test_compiler import COLLEGES, STUDENTS, compiled
from tests.constraints.language.test_errors import SEEDS
from tests.markets import dice, examples

MARKET = quotamatch.Market.from_dicts({}, None, COLLEGES, STUDENTS)
TYPO = "count(c1) <= typo"


def covered(text, span):
    lines = re.split("\r\n?|\n", text)[span.start_line - 1 : span.end_line]
    lines[-1] = lines[-1][: span.end_column - 1]
    return "\n".join(lines)[span.start_column - 1 :]


def errors(text):
    return [each for each in analyse(text, MARKET).diagnostics if each.severity == "error"]


def found(text):
    return [(each.span.start_line, each.code) for each in errors(text)]


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("count(colleges where regoin == 1) <= 2", "unknown-name", "regoin"),
        ("cuont(c1) <= 2", "unknown-name", "cuont"),
        ("count({c1, St Marys , c2}) <= 1", "unknown-name", "St Marys"),
        ("require fair, fiar", "unknown-name", "fiar"),
        ("let colleges = 1", "duplicate-name", "colleges"),
        ("count(c1) +\n  count(c2)", "wrong-kind", "count(c1) +\n  count(c2)"),
        ("count(c1) * count(c2) <= 3", "not-linear", "*"),
        ("for c in colleges: count(c) <= c.region", "bad-cell", "count(c) <= c.region"),
        ("count(c1) <= 1e19", "limit", "1e19"),
        ("soft 3 <= count(c1, {s1}) <= 2", "conflict", "soft 3 <= count(c1, {s1}) <= 2"),
        ("for c in colleges count(c) <= 1", "syntax", "count"),
        ("count(c1) <= 2; 3", "syntax", ";"),
        ("count(c1) <=", "syntax", ""),
        ("require: and", "syntax", ""),
        ("count(c1) <= 50%", "likely-slip", "50%"),
        ("count(colleges where cost > 5) <= 1", "empty-set", "colleges where cost > 5"),
    ],
)
def test_a_span_covers_what_is_at_fault(text, code, words):
    (each,) = analyse(text, MARKET).diagnostics
    assert each.code == code and covered(text, each.span) == words


@pytest.mark.parametrize("start", ["", "\ufeff", "\ufeff# e\u0301\r\n\r\n", "\r"])
@pytest.mark.parametrize("before", ["x", "e\u0301e\u0323\u0302", "\U0001f393", "\u1112\u1161\u11ab", "\u0958"])
@pytest.mark.parametrize("name", ["typo", "e\u0301te\u0301", "\U00020bb7"])
def test_a_span_points_into_the_text_as_written(start, before, name):
    text = f'{start}rule "{before}": count(c1) <= {name}\r\nlet {name}2 = {name} + 1\r\n'
    analysis = analyse(text, MARKET)
    assert [covered(text, each.span) for each in analysis.diagnostics] == [name, name]
    assert [covered(text, each.span) for each in analysis.definitions] == [f'"{before}"', f"{name}2"]


@pytest.mark.parametrize(
    "faulty",
    [
        "let a = nothing",
        "let a = 1 +",
        "let a = (1",
        "let a = {c1, c2",
        "let a = {c1, c9}",
        "let a",
        "lte a = 1",
        "a = 1",
        "a = colleges where rural",
        "let a = " + "(" * 101,
    ],
    ids=lambda text: text[:20],
)
def test_the_uses_of_a_faulty_let_are_not_reported(faulty):
    text = f"{faulty}\nlet b = a\ncount(a) <= 1\nfor c in b: count(c) <= 1\nfor c in a: guarantee 1 to students\n{TYPO}"
    *first, last = found(text)
    assert len(first) == 1 and first[0][0] <= 2 and last == (6, "unknown-name")


@pytest.mark.parametrize(
    "faulty",
    [
        "rule",
        "rule north:",
        "for c in",
        "count(",
        "count(c1,",
        "count(c1) <=",
        'count("St Mary',
        "count({c1,",
        "count(c1) <= 2)",
        "require",
        "for c in colleges:\ncount(c) <= 2",
        "for c in colleges: count(c) <=\nc.cost",
        "at most 1 of (\ncount(c1) > 1,\ncount(c2) > > 1,\ncount(17) > 1\n)",
        "count({\nc1,\nc2",
        "for a in colleges, c in colleges: count(c) <= c.region_cap",
    ],
)
def test_a_faulty_statement_is_reported_once_and_hides_no_other(faulty):
    last = faulty.count("\n") + 3
    first, *others = found(f"{faulty}\nfor c in colleges: count(c) <= c.typo\n{TYPO}")
    assert first[0] < last - 1 and others == [(last - 1, "unknown-name"), (last, "unknown-name")]


def test_a_name_used_before_its_let_is_reported_once():
    (each,) = errors("count(c1) <= a\ncount(c2) <= a\nlet a = 2\ncount(17) <= a")
    assert (each.message, each.hint) == ("'a' is used before its `let`, on line 3.", "Move that line up.")


def test_a_faulty_statement_leaves_no_bound_no_notice_and_no_blame_on_another():
    text = "soft for c in colleges: count(c, {s1}) <= c.region_cap and count(c, {}) <= 1\nsoft count(c1, {s1}) >= 5"
    assert [each.span.start_line for each in analyse(text, MARKET).diagnostics] == [1]
    within = "for c in colleges: guarantee 1 to {s1} within {s1, s2}"
    assert found(within) == [(1, "conflict")]
    assert found(f"for c in colleges: set aside typo for {{s1, s2}}\n{within}") == [(1, "unknown-name")]


def test_mistakes_that_show_only_at_the_end_come_with_the_others():
    text = f"for c in {{c1}}: guarantee 10 to students\n{TYPO}\nsoft count({{c1, c2}}) >= 1"
    assert found(text) == [(1, "conflict"), (2, "unknown-name"), (3, "bad-rule")]


def test_the_names_of_faulty_statements_are_defined_too():
    text = "let a = 1\nlet b = (\nrule north: count(c1) <=\nrule south: typo\nlet a = 2"
    names = [(each.kind, each.name, each.span.start_line) for each in analyse(text, MARKET).definitions]
    assert names == [("let", "a", 1), ("let", "b", 2), ("rule", "north", 3), ("rule", "south", 4)]


def test_one_error_shows_twenty_with_their_carets_and_counts_the_rest():
    with pytest.raises(quotamatch.InputError) as caught:
        compiled(f"{TYPO}\n" * 23)
    error = pickle.loads(pickle.dumps(caught.value))
    shown = [f"{each}\n    {TYPO}\n{' ' * 17}^" for each in error.diagnostics]
    assert len(shown) == 23 and str(error) == "\n".join([*shown[:20], "... and 3 more"])


@pytest.mark.parametrize("line", [TYPO, "let a = (", ")\ncount(", "(" * 101])
def test_reading_stops_after_very_many_mistakes(line):
    first, *others = errors(f"{line}\n{TYPO}\n" * 2000)
    assert first.code == "limit" and "not read past line" in first.message and len(others) == 100


def test_reading_stops_at_the_limit_of_size(monkeypatch):
    monkeypatch.delattr(Grounder, "count")
    huge = "for a in students, b in students, c in students, d in students: " + "+".join(["count(colleges)"] * 200)
    assert found(f"typo\n{huge} <= 1\n{huge} <= 2") == [(1, "unknown-name"), (2, "limit")]
    assert [each.code for each in errors("#" * 2**20 + "\n")] == ["limit"]


def test_an_override_of_a_faulty_let_is_no_second_mistake():
    with pytest.raises(quotamatch.InputError) as caught:
        compiled("let a = typo\nlet b = 1", set={"a": 1, "b": "many"})
    option, typo = caught.value.diagnostics
    assert str(option).startswith("`set={'b': 'many'}`: 'many' is not") and typo.code == "unknown-name"


@pytest.mark.parametrize("names", [["a.quota"], ["a.quota", "b.quota"]])
def test_the_mistakes_of_files_come_together_each_in_its_own_file(tmp_path, names):
    (tmp_path / "colleges.csv").write_text("college,capacity\nc1,2\n")
    text = '\r\n  count("e\u0301") <= 1 + $\r\n  let x = "e\u0301" == typo\r\n  count(c1) <= x\r\n'
    texts = {str(tmp_path / name): text.replace("x", name[0]) for name in names}
    for path, own in texts.items():
        (tmp_path / path).write_bytes(own.encode("utf-8-sig"))
    market = quotamatch.load(colleges=tmp_path / "colleges.csv", rules=list(texts), student_count=3)
    with pytest.raises(quotamatch.InputError) as caught:
        quotamatch.check(market)
    spans = [
        (x.source, covered((tmp_path / x.source).read_text("utf-8-sig"), x.span)) for x in caught.value.diagnostics
    ]
    assert spans == [(path, words) for path in texts for words in ("$", "typo")]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("require fair", ["fair"]),
        ("REQUIRE : fair,,non_wasteful AND x", ["fair", "non_wasteful", "x"]),
        ("require # which?\n  fair\n  and <=3#c", ["fair", "<=3"]),
        ("require in {1, 2}", None),
        ("require <= count(c1)", None),
        ("require and fair", None),
        ("requires", None),
        ("let require = 1", None),
        ("count(students where require) <= c1.require", None),
    ],
)
def test_require_is_a_keyword_only_before_guarantees(text, words):
    ((_, statement),) = statements(Source.tidied("rules", text))
    assert ([each.text for each in statement.parts] if statement.kind == "require" else None) == words


SOUND = SEEDS.splitlines()[:14]
DAMAGES = [
    lambda line: f"{line} +",
    lambda line: f"{line} + {{c1}} {{c2}}",
    lambda line: f'{line} "',
    lambda line: f"{line} $ 1",
    lambda line: f"{line} where typo",
]
# Never both in one text, where the one would close the other.
OPENING, CLOSING = [lambda line: f"{line} + (", lambda line: f"{line} + {{c1"], [lambda line: f"{line})"]


@seed(0)
@examples(100)
@given(dice())
def test_each_damaged_statement_is_reported_once(rng):
    damaged = sorted(rng.sample(range(len(SOUND)), rng.randint(1, 4)))
    damages = DAMAGES + rng.choice([OPENING, CLOSING])
    lines = [rng.choice(damages)(line) if index in damaged else line for index, line in enumerate(SOUND)]
    reported = [line - 1 for line, _ in found("\n".join(lines))]
    failed = {SOUND[index].split()[1] for index in damaged if SOUND[index].startswith("let")}
    may_wait = {
        x for x in damaged if lines[x].endswith("typo") and x > 2 and failed & set(re.findall(r"\w+", lines[x]))
    }
    assert reported == sorted(set(reported)) and set(damaged) - may_wait <= set(reported) <= set(damaged)


@seed(0)
@examples(150)
@given(dice(), st.text(max_size=4))
def test_no_text_is_raised_and_every_span_lies_in_it(rng, junk):
    text = SEEDS.replace("\n", rng.choice(["\n", "\r\n"]))
    for _ in range(rng.randint(1, 6)):
        place = rng.randrange(len(text))
        text = text[:place] + rng.choice([junk, "", "\n", *"(){}\"'`#\u0301"]) + text[place + rng.randint(0, 9) :]
    analysis, lines = analyse(text, MARKET), re.split("\r\n?|\n", text)
    for span in (each.span for each in (*analysis.diagnostics, *analysis.definitions)):
        assert (1, 1) <= (span.start_line, span.start_column) <= (span.end_line, span.end_column)
        assert span.end_column <= len(lines[span.end_line - 1]) + 1


def test_a_bracket_that_is_never_closed_is_itself_pointed_at():
    market = quotamatch.Market.from_dicts({"x": ["a"]}, rules='count("(") + count(a) <= (1 + (2)\ncount(a) <= 2')
    with pytest.raises(quotamatch.InputError, match=r"This '\(' is never closed") as refusal:
        quotamatch.check(market)
    assert [each.span for each in refusal.value.diagnostics] == [quotamatch.Span(1, 26, 1, 27)]
