"""Every reason is checked against the matching by the literal definitions, which share no code with the package."""

import json
import math
from collections import Counter
from contextlib import suppress
from pathlib import Path

import jsonschema
import polars as pl
import pytest
from hypothesis import given

import quotamatch
from quotamatch import Market, QuotamatchError
from quotamatch.explanations.reasons import MEANINGS
from tests import markets
from tests.literal import properties, shares
from tests.literal.alcalde import reserved_seats
from tests.literal.cutoffs import is_barred
from tests.literal.problem import RESERVED, contracts_of, holders
from tests.test_examples import EXAMPLES


def broken(p, matching):
    return set(p.vectors.broken(p.vectors.of(contracts_of(matching))))


def named(choice):
    """The only rule without a name in these markets is `everyone placed`."""
    return {"everyone placed" if label.startswith("line ") else label.split("[")[0] for label in choice["rules"]}


def stages_of(p, sizes):
    numbers = [number for number, size in enumerate(sizes, 1) for _ in range(size)]
    return dict(zip(p.master_list, numbers, strict=True)) if len(sizes) > 1 else {}


def defences(p, matching, stage, s, c, other):
    """Every reason for which `other` may keep her seat against `s`, who outranks her."""
    held = Counter(p.group.get(each) for each in holders(matching, c))
    hers, theirs = p.group.get(s), p.group.get(other)
    if stage and stage[other] < stage[s]:
        yield "earlier-stage"
    if p.vectors.cell(s, c) != p.vectors.cell(other, c) and broken(p, matching | {s: c, other: None}):
        yield "rule"
    if p.reserve is not None and hers != theirs:
        spare = held[RESERVED] - reserved_seats(p)[c]
        if spare >= 0 if hers == RESERVED else spare <= 0:
            yield "reserve"
    if p.soft and hers != theirs:
        low, high = p.soft[c]
        if (held[hers] >= low and held[theirs] <= low) or (held[hers] >= high and held[theirs] <= high):
            yield "soft-bounds"


def check_choice(p, matching, stage, choice):
    s, c, reason = choice["student"], choice["college"], choice["reason"]
    assert c in choice["text"] or reason == "below-endowment"
    assert (choice["rank"], choice["stage"]) == (p.rank[s][c] if p.lists(s, c) else None, stage.get(s))
    there = holders(matching, c)
    taken = [each for each in there if p.endowment.get(each) != c]
    last = max((p.priority[c].get(each, math.inf) for each in taken), default=math.inf)
    assert (choice["placed"], choice["capacity"]) == (len(there), p.capacity.get(c))
    assert choice["cutoff"] == (None if last == math.inf else last)
    assert (reason == "below-endowment") == (s in p.endowment and not p.prefers(s, c, p.endowment[s]))
    if reason == "below-endowment":
        return
    assert (reason == "not-listed") == (s not in p.priority[c])
    assert choice["position"] == p.priority[c].get(s)
    if reason == "not-listed":
        return

    before, after = broken(p, matching), broken(p, matching | {s: c})
    lower = [each for each in taken if p.outranks(c, s, each)]
    is_full = len(there) >= p.seats[c]
    if reason in ("cutoff", "share"):
        assert after <= before and not is_full
        rivals = [x for x in p.students if x != s and c in p.choices[x] and p.prefers(x, c, matching[x])]
        rivals = [x for x in rivals if not is_barred(p, x, c)]
        ahead = sum(p.outranks(c, x, s) for x in rivals)
        tied = sum(not p.outranks(c, s, x) for x in rivals)
        assert reason == "share" or (f"pass over {ahead} student" if ahead else f"with {tied} other") in choice["text"]
        return
    if reason in ("no-rule", "held") or (reason == "reserve" and not is_full):
        assert after <= before and not is_full
        completable = [p.vectors.completable(p.vectors.of(contracts_of(x))) for x in (matching, matching | {s: c})]
        assert (reason == "held") == (completable == [True, False])
        assert reason != "held" or named(choice) == before
        if reason == "reserve":
            assert p.group[s] == RESERVED and sum(p.group[x] == RESERVED for x in there) >= reserved_seats(p)[c]
        return

    assert after and after - before <= named(choice)
    if reason == "lower-priority":
        assert choice["other"] in lower
        excuses = set(defences(p, matching, stage, s, c, choice["other"]))
        envies = {"student": s, "other": choice["other"], "college": c} in list(properties.envy(p, matching))
        assert excuses <= {"rule"} and (envies or p.vectors.is_split)
        in_exchange = broken(p, matching | {s: c, choice["other"]: None}) - before
        assert in_exchange <= named(choice)
        assert all(name in choice["text"] for name in in_exchange - {"everyone placed"})
    elif lower:
        assert all(any(defences(p, matching, stage, s, c, each)) for each in lower)
        assert choice["other"] in lower and reason in defences(p, matching, stage, s, c, choice["other"])
    elif is_full:
        no_higher = [each for each in there if not p.outranks(c, each, s)]
        assert reason == ("endowment" if set(no_higher) - set(taken) else "tie" if no_higher else "full")
        assert named(choice) <= after
    else:
        assert reason in ("rule", "needed") and named(choice) and named(choice) <= after
        assert reason == "rule" or named(choice) <= broken(p, matching | {s: None})
        if "used up before her stage" in choice["text"]:
            earlier = {each: at for each, at in matching.items() if stage[each] < stage[s]}
            assert named(choice) & broken(p, earlier | {s: c})


def check(p, matching, explained, sizes=()):
    wanted = {(s, c) for s in p.students for c in p.rank[s] if p.prefers(s, c, matching[s])}
    assert sorted((each["student"], each["college"]) for each in explained["choices"]) == sorted(wanted)
    assert explained["matching"] == matching
    assert explained["feasible"] == properties.is_allowed(p, matching)
    assert explained["reasons"] == Counter(each["reason"] for each in explained["choices"])
    for choice in explained["choices"]:
        check_choice(p, matching, stages_of(p, sizes), choice)


@markets.examples(250)
@given(markets.markets(), markets.dice())
def test_reasons_are_true_of_any_matching(p, rng):
    """Mostly allowed matchings, where there is one near; else any placement at all."""
    draws = [{s: rng.choice(properties.options(p, s)) for s in p.students} for _ in range(30)]
    matching = next((each for each in draws if properties.is_allowed(p, each)), draws[0])
    if rng.random() < 0.3:
        matching = {s: rng.choice([*p.colleges, None]) for s in p.students}
    check(p, matching, quotamatch.explain(p.market(), matching).to_dict())


@markets.examples(150)
@given(markets.markets(), markets.dice())
def test_reasons_are_true_of_a_mechanisms_matching(p, rng):
    name = rng.choice([name for name, home in markets.HOME.items() if p.family in home])
    in_stages = name in ("ms-gda", "sd", "ada") and not p.endowment
    options = {"mechanism": "ms-gda", "stage_size": rng.randint(1, 3)} if in_stages else {}
    options = {"mechanism": name} | options
    market = p.market()
    result = quotamatch.match(market, **options)
    check(p, result.matching, quotamatch.explain(market, **options).to_dict(), [x.size for x in result.stages])


@markets.examples(80)
@given(markets.mixes())
def test_after_cutoff_every_refusal_has_a_ground_that_she_can_check(p):
    with suppress(quotamatch.InfeasibleError):
        result = quotamatch.match(p.market(), mechanism="cutoff")
        explained = quotamatch.explain(p.market(), result).to_dict()
        check(p, result.matching, explained)
        if "cutoffs" not in result.details and not p.market().choices.has_ties:
            assert not {"no-rule", "lower-priority"} & set(explained["reasons"])
            queued = [x for x in explained["choices"] if not is_barred(p, x["student"], x["college"])]
            assert all(x["position"] >= x["cutoff"] for x in queued if x["position"] and x["cutoff"])


@markets.examples(60)
@given(markets.markets("crossing-caps", "flexible-quota", "budget", "open-or-closed", "balance"))
def test_a_share_that_is_named_is_one_that_her_move_would_break(p):
    designed = quotamatch.design(p.market())
    explained = quotamatch.explain(p.market(), mechanism="nested-gda").to_dict()
    check(p, explained["matching"], explained)
    for x in (x for x in explained["choices"] if x["reason"] == "share"):
        assert broken(shares.under(p, designed.rules), explained["matching"] | {x["student"]: x["college"]})


BOTH = {"a": ["X", "Y"], "b": ["X", "Y"]}
A_FIRST = {"X": ["a", "b"], "Y": ["a", "b"]}
B_FIRST = {"X": ["b", "a"], "Y": ["b", "a"]}
ONE_EACH = {"X": 1, "Y": 1}
GROUPS = {"a": {"kind": "D"}, "b": {"kind": "F"}}
SPLIT = {"a": "X", "b": "Y"}
COUPLE = {
    "preferences": {"a": ["X", "Y"]},
    "priorities": {"X": ["b", "a"], "Y": ["a", "c"]},
    "couples": {("b", "c"): [("X", "Y")]},
}
# For each reason, a market in which it keeps b from X: its arguments, the matching, and words of the answer.
CASES = {
    "not-listed": ({"priorities": A_FIRST | {"X": ["a"]}}, SPLIT, "X does not list her."),
    "full": ({}, SPLIT, "X is full (1 of 1 seats). Its cutoff is position 1 in its list, and she is at 2."),
    "tie": ({"priorities": A_FIRST | {"X": [["a", "b"]]}}, SPLIT, "ties with the last student"),
    "rule": (
        {"colleges": ["X", "Y"], "rules": "rule cap: for c in colleges: count(c) <= 1"},
        SPLIT,
        "X cannot take her without breaking cap[X] (at most 1, now 1).",
    ),
    "needed": (
        {"colleges": {"X": {}, "Y": {"minimum": 1}}},
        SPLIT,
        "her leaving Y would break minimum[Y] (at least 1, now 1).",
    ),
    "held": ({"colleges": {"X": {}, "Y": {"minimum": 1}}}, {"a": "X", "b": None}, "minimum[Y]"),
    "earlier-stage": ({"priorities": B_FIRST}, "ms-gda", "stage 2"),
    "endowment": ({"priorities": B_FIRST, "students": {"a": {"endowment": "X"}, "b": {}}}, SPLIT, "endowments"),
    "reserve": (
        {"priorities": B_FIRST, "students": GROUPS, "rules": 'reserve 1/2 for students where kind == "D"'},
        SPLIT,
        "keeps 1 of its seats",
    ),
    "unfilled-reserve": (
        {"students": GROUPS, "rules": 'for c in {X}: guarantee 1 to students where kind == "F"'},
        SPLIT,
        "with her it would fill one more seat guaranteed to",
    ),
    "soft-bounds": (
        {"priorities": B_FIRST, "students": GROUPS, "rules": 'soft count({X}, students where kind == "D") >= 1'},
        SPLIT,
        "soft floor of 1",
    ),
    "lower-priority": ({"priorities": B_FIRST}, SPLIT, "she is at position 1 in its list, and that student is at 2"),
    "no-rule": ({"colleges": ["X", "Y"]}, SPLIT, "No rule stops her"),
    "cutoff": (
        {"preferences": BOTH | {"c": ["X"]}, "priorities": {"X": ["c", "a", "b"], "Y": ["a", "b"]}}
        | {"colleges": {"X": 2, "Y": 1}, "students": GROUPS | {"c": {"kind": "D"}}}
        | {"rules": 'count({X}, students where kind == "D") <= 1'},
        "cutoff",
        "pass over 1 student with higher priority",
    ),
    "share": (
        {"preferences": BOTH | {"c": [], "d": []}, "colleges": dict.fromkeys("XYZ", 2)}
        | {"rules": "rule one: count({X, Y}) <= 2\nrule two: count({X, Z}) <= 2"},
        "nested-gda",
        "the share of two (at most 1, now 1), which was fixed in advance",
    ),
    "below-endowment": ({"students": {"a": {}, "b": {"endowment": "X"}}}, SPLIT, "below X, her endowment"),
    "partner": (COUPLE, {"a": "Y"}, "X would take her. Y has no seat for her partner, at position 2 in its list"),
    "blocking": (COUPLE, {"a": "X"}, "This entry blocks"),
}


def small(**changes):
    return Market.from_dicts(**{"preferences": BOTH, "priorities": A_FIRST, "colleges": ONE_EACH} | changes)


@pytest.mark.parametrize("reason", MEANINGS)
def test_each_reason_has_its_words(reason):
    changes, matching, words = CASES[reason]
    if isinstance(matching, str):
        given = {"mechanism": matching, "stage_size": 1 if matching == "ms-gda" else "exact"}
    else:
        given = {"matching": matching}
    first = quotamatch.explain(small(**changes), student="b", **given).choices[0]
    assert (first.college, first.reason) == ("X", reason)
    assert words in first.text


def test_a_rule_on_some_students_defends_a_holder_with_lower_priority():
    market = small(priorities=B_FIRST, students=GROUPS, rules='rule mix: count({X}, students where kind == "F") <= 0')
    (choice,) = quotamatch.explain(market, SPLIT).choices
    assert (choice.reason, choice.rules[0], choice.other) == ("rule", "mix", "a")


def test_a_student_who_outranks_a_holder_is_told_what_keeps_her_where_she_is():
    folder = Path(__file__).parents[1] / "reports" / "explain-lower-priority"
    (choice,) = quotamatch.explain(quotamatch.load(folder), folder / "matching.csv").choices
    assert (choice.reason, choice.rules) == ("lower-priority", ["capacity[a]", "minimum[b]"])
    assert "her leaving b would break minimum[b] (at least 1, now 1)" in choice.text


@pytest.mark.parametrize(
    ("seats", "rules", "first", "reason"),
    [
        (1, "rule keep: count({X, Y}) >= 2", "b", "lower-priority"),
        (1, "rule keep: count(Y) >= count(X)", "b", "lower-priority"),
        (2, "rule keep: count(Y) >= 1", "b", "lower-priority"),
        (1, "rule keep: count(Y) >= 1", "a", "full"),
    ],
)
def test_a_rule_that_needs_her_is_named_once_whatever_the_reason(seats, rules, first, reason):
    priorities = {"X": sorted("ab", key=lambda s: s != first), "Y": ["a", "b"]}
    market = Market.from_dicts({s: ["X", "Y"] for s in "ab"}, priorities, {"X": seats, "Y": 1}, rules=rules)
    (choice,) = quotamatch.explain(market, {"a": "X", "b": "Y"}).choices
    assert (choice.reason, choice.text.count("leaving Y would break keep")) == (reason, 1)
    assert "keep" in choice.rules


def test_stages_are_known_from_a_result_or_its_json_and_only_if_it_is_reproduced(tmp_path):
    market = small(priorities=B_FIRST)
    result = quotamatch.match(market, mechanism="ms-gda", stage_size=1, out=tmp_path / "m.csv")
    (tmp_path / "m.json").write_text(result.to_json())
    for source in (result, result.to_dict(), tmp_path / "m.json"):
        explained = quotamatch.explain(market, source)
        assert (explained.mechanism, explained.reasons) == ("ms-gda", {"earlier-stage": 1})
    assert quotamatch.explain(market, tmp_path / "m.csv").reasons == {"lower-priority": 1}
    assert quotamatch.explain(market, SPLIT, mechanism="ms-gda", stage_size=1).reasons == {"earlier-stage": 1}

    wrong = quotamatch.explain(market, SPLIT, mechanism="da")
    assert (wrong.mechanism, wrong.reasons) == (None, {"lower-priority": 1})
    assert "da places 2 students otherwise" in wrong.notices[-1]
    assert any(
        "seed=0" in notice and "seed=7" in notice for notice in quotamatch.explain(market, result, seed=7).notices
    )


def test_the_table_the_json_and_one_student_agree(tmp_path):
    market = quotamatch.load(EXAMPLES / "residency")
    result = quotamatch.explain(market, out=tmp_path / "why.csv")
    everyone = json.loads(result.to_json())
    jsonschema.validate(everyone, result.json_schema())
    written = pl.read_csv(tmp_path / "why.csv").select("student", "college", "reason", "text").rows()
    assert written == [(x.student, x.college, x.reason, x.text) for x in result.choices]
    name = result.choices[-1].student
    one = quotamatch.explain(market, everyone["matching"], student=name, mechanism="auto")
    assert one.choices == [each for each in result.choices if each.student == name]
    assert one.matching == {name: everyone["matching"][name]}


@pytest.mark.parametrize(("capacity", "reason"), [(0, "full"), (None, "no-rule")])
def test_a_reserve_that_comes_to_no_seats_is_no_reason(capacity, reason):
    rules = "reserve 1/3 for students where poor"
    market = Market.from_dicts({"s": ["a"]}, None, {"a": capacity}, {"s": {"poor": True}}, rules=rules)
    assert quotamatch.explain(market, {"s": None}).reasons == {reason: 1}


def test_a_student_at_her_first_choice_has_nothing_to_explain():
    result = quotamatch.explain(small(), student="a")
    assert (result.matching, result.choices, len(result.to_polars())) == ({"a": "X"}, [], 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"student": "bb"}, "no student 'bb'. Did you mean 'b'"),
        ({"matching": {"a": "Z"}}, "'Z'"),
        ({"matching": 3}, "not a int"),
        ({"matching": SPLIT, "mechanism": "gale"}, "Unknown mechanism"),
        ({"stage_size": "huge"}, "stage"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(QuotamatchError, match=message):
        quotamatch.explain(small(), **arguments)


def test_the_output_never_overwrites_the_matching(tmp_path):
    path = tmp_path / "m.csv"
    path.write_text("student,college\na,X\nb,Y\n")
    with pytest.raises(QuotamatchError, match="input"):
        quotamatch.explain(small(), path, out=path)
    assert path.read_text() == "student,college\na,X\nb,Y\n"


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("count(X) == 0 or count(X) >= 2", "X has no students, and cannot open for her alone without breaking run."),
        ("count(X) <= 0", "X cannot take her without breaking run (at most 0, now 0)."),
    ],
)
def test_a_college_that_does_not_run_is_told_from_one_that_is_capped(rule, words):
    market = Market.from_dicts({"a": ["X", "Y"], "b": ["Y"]}, rules=f"rule run: {rule}")
    assert [each.text for each in quotamatch.explain(market, {"Y": ["a", "b"]}).choices] == [words]
