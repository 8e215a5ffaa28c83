"""A Python oracle in `audit`, `explain` and `stages` says what the same condition says as rules."""

import pickle
from dataclasses import replace

import pytest
from hypothesis import given

import quotamatch
from tests.literal import properties
from tests.literal.problem import contracts_of
from tests.markets import CAPS_ON_COLLEGES, dice, examples, markets

ANY_CAPS = markets(*CAPS_ON_COLLEGES, students=(3, 5), colleges=(2, 3))


def with_an_oracle(p):
    """The market without its rules, and those as an oracle."""
    return replace(p, rules=()).market(), lambda count: p.vectors.allowed(tuple(count[c] for c in p.colleges))


@examples(120)
@given(ANY_CAPS, dice())
def test_the_verdicts_equal_brute_force(p, rng):
    market, oracle = with_an_oracle(p)
    own = quotamatch.match(market, oracle=oracle, mechanism=rng.choice(["sd", "ms-gda", "ada"])).matching
    matching = rng.choice([own, own, {s: rng.choice(properties.options(p, s)) for s in p.students}])
    result = quotamatch.audit(market, matching, oracle=oracle)
    for name in properties.applicable(p):
        holds = result.properties[name].holds
        is_left_open = name == "pareto-frontier" and not result.properties["pareto-efficient"].holds
        assert holds == (None if is_left_open else properties.holds(p, matching, name)), (name, matching)
    assert result.metrics.students_with_claims == len({each["student"] for each in properties.claims(p, matching)})
    assert not result.optima and "cannot honour a Python oracle" in result.notices[-1]


@examples(40)
@given(ANY_CAPS)
def test_the_reasons_and_stages_are_those_of_the_run(p):
    market, oracle = with_an_oracle(p)
    result = quotamatch.match(market, oracle=oracle)
    assert [x.size for x in quotamatch.stages(market, oracle=oracle).stages] == [x.size for x in result.stages]
    explained = quotamatch.explain(market, result, oracle=oracle)
    assert explained.mechanism == "ms-gda"
    for choice in explained.choices:
        moved = p.vectors.of(contracts_of(result.matching | {choice.student: choice.college}))
        assert choice.reason == "not-listed" or (choice.reason == "no-rule") == p.vectors.allowed(moved)
    assert result.students_with_claims == len({x.student for x in explained.choices if x.reason == "no-rule"})


def squares():
    return quotamatch.Market.from_dicts({s: ["a", "b"] for s in "xyz"}), lambda count: count["a"] ** 2 <= 1


@pytest.mark.parametrize("command", [quotamatch.audit, quotamatch.explain])
def test_a_missing_oracle_is_noticed(command):
    market, oracle = squares()
    result = quotamatch.match(market, oracle=oracle)
    for matching in (result, result.to_dict()):
        assert any("Python oracle, which is not given" in x for x in command(market, matching).notices)
        assert not any("not given" in x for x in command(market, matching, oracle=oracle).notices)


def test_the_rerun_and_the_report_heed_it_and_the_result_still_pickles(tmp_path):
    market, oracle = squares()
    result = quotamatch.match(market, oracle=oracle, mechanism="sd", report=tmp_path / "r.html")
    assert "Fails" not in (tmp_path / "r.html").read_text("utf-8")
    rerun = quotamatch.audit(market, result, oracle=oracle, mechanism="sd").mechanism
    assert (rerun.confirmed, rerun.manipulable) == (True, False)
    assert pickle.loads(pickle.dumps(quotamatch.match(market, oracle=oracle))).students_with_claims == 0


@pytest.mark.parametrize("command", [quotamatch.audit, quotamatch.explain])
@pytest.mark.parametrize(
    ("rules", "oracle", "message"),
    [
        ("", 3, "must be a function"),
        ("count(a) >= 1", lambda _: True, "oracle together with the minimum of a"),
        ("for c in {a}: guarantee 1 to {x}", lambda _: True, "oracle together with the reserved seats"),
        ("", lambda _: False, "must be hereditary"),
    ],
)
def test_an_oracle_that_no_mechanism_takes_is_refused(command, rules, oracle, message):
    with pytest.raises(quotamatch.InputError, match=message):
        command(quotamatch.Market.from_dicts({"x": ["a"]}, rules=rules), {"x": "a"}, oracle=oracle)
