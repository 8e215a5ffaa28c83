"""`where` tests one row of each kind. That must choose what testing every row does."""

import numpy as np
import pytest
from hypothesis import given

import quotamatch
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.constraints.language.expressions import where
from tests.markets import dice, examples

NUMBERS = [None, "0", "1", "007", "7", "0.5", "0.50", "1/2", "50%", "-3", "12", "0.3", "0.30000000000000001", "1e3"]
WORDS = [None, "yes", "No", "y", "North", "north", "St Mary's", "St Mary’s", "c1", "c2", "7", "1"]
OPERANDS = ["0", "1", "7", "0.3", "1/3", "-3", '"007"', '"North"', '"St Mary\'s"', '""', "yes", "c", "c.x", "c.w"]
POOLS = ["{7, North}", "{0.5, St Mary's}", "colleges", "c"]


def some_test(rng, depth=2):
    if depth and rng.random() < 0.4:
        return rng.choice(["({}) and ({})", "({}) or not ({})"]).format(*(some_test(rng, depth - 1) for _ in "ab"))
    column, operand = rng.choice(["x", "x", "w", "id"]), rng.choice(OPERANDS)
    sign = rng.choice(["==", "!=", "<", ">="] if column == "x" else ["==", "!="])
    forms = [f"{column} {sign} {operand}", f"{operand} {sign} {column}", f"{column} in {rng.choice(POOLS)}"]
    return rng.choice([*forms, f"0 < x <= {operand}"])


def outcome(colleges, text):
    try:
        policy = policy_of(quotamatch.Market.from_dicts({}, None, colleges, rules=text))
    except quotamatch.InputError:
        return None
    return [clause.formula for clause in policy.clauses]


@examples(150)
@given(dice())
def test_kinds_of_rows_choose_what_single_rows_do(rng):
    colleges = {f"c{i}": {"x": rng.choice(NUMBERS), "w": rng.choice(WORDS)} for i in range(12)}
    text = f"for c in colleges: count(colleges where {some_test(rng)}) <= 1"
    quick = outcome(colleges, text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(where, "operands", lambda *_: None)
        patch.setattr(where, "kinds", lambda rows, _: (rows, np.arange(len(rows))))
        slow = outcome(colleges, text)
    assert quick == slow, text


def test_a_threshold_on_many_distinct_scores_tests_few_rows(monkeypatch):
    tested, kinds = [], where.kinds
    monkeypatch.setattr(where, "kinds", lambda *given: tested.append(kinds(*given)) or tested[-1])
    students = {f"s{i}": {"score": i / 7, "district": f"d{i % 2}"} for i in range(3000)}
    colleges = {f"c{i}": {"district": f"d{i % 2}"} for i in range(40)}
    text = "for c in colleges: count(c, students where score >= 100 and district == c.district) <= 5"
    policy = policy_of(quotamatch.Market.from_dicts({}, None, colleges, students, rules=text))
    assert sorted(policy.cells.types.population) == [700, 1150, 1150]
    assert len(tested) == 2 and all(len(examples) < 12 for examples, _ in tested)
