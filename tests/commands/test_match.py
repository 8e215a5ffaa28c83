"""What `match` says of its own result, and its options for shared caps and second rounds."""

import jsonschema
import polars as pl
import pytest
from hypothesis import given

import quotamatch
from quotamatch import Market
from tests.literal.metrics import COUNTS
from tests.markets import dice, examples, markets, mixes
from tests.mechanisms.test_guarantees import assert_guarantees_hold, profitable_lies, runner
from tests.test_examples import EXAMPLES


@examples(60)
@given(mixes())
def test_the_counts_of_envy_and_claims_are_true(p):
    result = p.match("auto" if p.endowment else "sd")
    for name in ("students_with_envy", "students_with_claims"):
        assert result[name] == COUNTS[name](p, result["matching"])


def test_much_envy_is_named_with_the_options_that_remove_it():
    market = quotamatch.load(EXAMPLES / "residency")
    result = quotamatch.match(market)
    jsonschema.validate(result.to_dict(), result.json_schema())
    (warning,) = result.warnings
    assert warning.startswith("44 of 260 students are passed over")
    for require in ("strategyproof,fair", "fair,weakly-nonwasteful"):
        better = quotamatch.match(market, require=require)
        assert f"`require='{require}'`" in warning
        assert (better.students_with_envy, better.placed, better.warnings) == (0, 257, [])


def test_small_stages_are_named():
    result = quotamatch.match(quotamatch.load(EXAMPLES / "residency"), stage_size=2)
    assert any("priorities hardly count" in each for each in result.warnings)


def test_endowments_as_caps_leave_seats_empty_and_the_summary_names_the_way_out():
    students = {f"s{i}": {"size": 1 + i % 2, "endowment": None if i else "a"} for i in range(10)}
    rule = "for c in colleges: sum(g.size * count(c, g) for g in students by size) <= 6"
    market = Market.from_dicts(dict.fromkeys(students, ("a", "b")), None, ["a", "b"], students, rules=rule)
    poor, better = quotamatch.match(market, mechanism="acda"), quotamatch.match(market, require="feasible,fair")
    assert (better.mechanism, better.placed, quotamatch.match(market).placed) == ("cutoff", 8, 8)
    assert poor.placed < 8 and "`require='feasible,fair'`" in poor.warnings[-1]


@pytest.mark.parametrize(
    ("rule", "text"),
    [
        ("count(a) == 0 or count(a) >= 11", "a has 10; it needs 0, or 11 to 12"),
        ("count(a) in {0, 4, 8}", "a has 10; it needs 0, 4, or 8"),
        ("count({a, b}) == 0 or count({a, b}) >= 11", "have 10 in all; they need 0, or 11 to 24"),
        ("count(a, women) >= 40% * count(a)", "3 of 10 are women; it needs 40%"),
        ("count(a, women) <= count(a) / 4", "3 of 10 are women; it may have at most 25%"),
        ("spread(count(c) for c in colleges) <= 3", "(b has 0 and a has 10)"),
    ],
)
def test_a_shortfall_is_in_plain_words(rule, text):
    students = {f"s{i}": {"gender": "F" if i < 3 else "M"} for i in range(10)}
    rules = f'let women = students where gender == "F"\nrule it: {rule}'
    market = Market.from_dicts(dict.fromkeys(students, ("a",)), None, {"a": 12, "b": 12}, students, rules=rules)
    audited = quotamatch.audit(market, dict.fromkeys(students, "a"), time_limit=0)
    assert text in audited.properties["feasible"].model_dump_json()


def scored(**options):
    """b's list is short, so its 200 points stand higher in it than a's 417."""
    return quotamatch.load(
        colleges=pl.DataFrame({"college": ["a", "b"], "capacity": [2, 2]}),
        preferences=pl.DataFrame({"student": ["top", "good", "weak"], "college": ["a", "a", "b"], "rank": 1}),
        priorities=pl.DataFrame(
            {"college": ["a", "a", "b"], "student": ["top", "good", "weak"], "score": [450, 417, 200]}
        ),
        rules_text="rule shared: count({a, b}) <= 2",
        **options,
    )


@pytest.mark.parametrize("mechanism", ["gda", "ms-gda", "nested-gda", "cutoff"])
def test_scores_compete_across_colleges_only_when_asked_and_match_says_so(mechanism):
    by_position = quotamatch.match(scored(), mechanism=mechanism)
    assert by_position.matching == {"top": "a", "good": None, "weak": "b"}
    assert "`compete_by='score'`" in by_position.notices[-1]
    for way in ("score", "master-list"):
        result = quotamatch.match(scored(compete_by=way), mechanism=mechanism)
        assert result.matching == {"top": "a", "good": "a", "weak": None}
        assert result.provenance.options["compete_by"] == way
        assert not any("--compete-by" in each for each in result.notices)


def test_unbroken_ties_under_a_shared_cap_get_a_notice():
    result = quotamatch.match(scored(compete_by="score", tie_break="none"))
    assert "shared caps that bind (shared), students who tie at different colleges" in result.notices[-1]


def test_competing_by_score_needs_scores():
    with pytest.raises(quotamatch.InputError, match="needs a table of priorities with scores"):
        Market.from_dicts({"x": ["a"]}, {"a": ["x"]}, compete_by="score")


@examples(12)
@given(
    markets("nested-caps", "crossing-caps", students=(3, 5), colleges=(3, 3)).filter(lambda p: not p.weights), dice()
)
def test_competing_by_master_list_keeps_priorities_and_strategyproofness(p, rng):
    run = runner(rng.choice(["nested-gda", "auto"]), compete_by="master-list")
    result = run(p)
    by_weight = {"generalized-fair", "hm-stable"}  # The literal weights are by position.
    assert_guarantees_hold(p, result | {"guarantees": set(result["guarantees"]) - by_weight})
    assert next(profitable_lies(p, run), None) is None


def test_the_cutoffs_can_be_published_and_a_student_can_check_hers(tmp_path):
    result = quotamatch.match(scored(), mechanism="cutoff", cutoffs=tmp_path / "cutoffs.csv")
    table = pl.read_csv(tmp_path / "cutoffs.csv")
    assert table.select("college", "cutoff", "cutoff_score").rows() == [("a", 1, 450), ("b", 1, 200)]
    (choice,) = quotamatch.explain(scored(), result, student="good").choices
    assert "Her score is 417, and the lowest that it took is 450." in choice.text


def second_round(**more):
    return Market.from_dicts({"stays": ["a", "b"], "new": ["a", "b"], "out": ["b"]}, None, {"a": 1, "b": 1}, **more)


@pytest.mark.parametrize("form", ["dictionary", "csv"])
def test_a_second_round_counts_the_withdrawn_and_the_newcomers(form, tmp_path):
    first = {"gone": "a", "stays": "b", "out": None}
    (tmp_path / "first.csv").write_text("student,college\ngone,a\nstays,b\nout,\n")
    result = quotamatch.match(second_round(), endowments=tmp_path / "first.csv" if form == "csv" else first)
    assert result.matching == {"stays": "a", "new": "b", "out": None}
    said = " ".join(result.notices)
    assert "withdrawn, which frees 1 seat: gone" in said and "1 student not in it" in said


@pytest.mark.parametrize(
    ("first", "message"),
    [
        ({"stays": "a", "new": "a"}, r"they break capacity\[a\].*Mend the endowments or the rules"),
        ({"stays": "z"}, "'z'"),
        ({"Stays": "a", "new": "b"}, "is 'Stays' the student 'stays'"),
        ({"p": "a", "q": "b"}, "none of its students is in this market"),
    ],
)
@pytest.mark.parametrize("require", [None, "fair"])
def test_bad_endowments_are_refused_with_the_cause(first, message, require):
    with pytest.raises(quotamatch.QuotamatchError, match=message):
        quotamatch.match(second_round(), endowments=first, require=require)


@pytest.mark.parametrize(("name", "path", "words"), [("report", "r.pdf", "end in .html"), ("out", "m.xlsx", "a sheet")])
def test_an_output_of_the_wrong_kind_is_refused_before_the_work(name, path, words, tmp_path, monkeypatch):
    monkeypatch.setattr("quotamatch.files.write.tables.SHEET_ROWS", 1)
    monkeypatch.setattr("quotamatch.mechanisms.running.run", None)
    with pytest.raises(quotamatch.InputError, match=words):
        quotamatch.match(Market.from_dicts({"x": ["a"], "y": ["a"]}), **{name: tmp_path / path})
