"""A loop that is ground once for each kind of college gives what grounding each turn gives, errors included."""

from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np
import pytest

import quotamatch
from quotamatch.constraints import clauses
from quotamatch.constraints.language import compiler
from quotamatch.constraints.language.grounding import Grounder
from quotamatch.constraints.language.statements import reader, reserved_seats
from quotamatch.constraints.seats.reservations import ReservedSeats
from quotamatch.constraints.seats.soft_bounds import SoftBounds
from quotamatch.constraints.slack.activity import tightness, usage
from quotamatch.market.tables import limits

LOOPS = ["colleges"] * 4 + ["colleges where rural", "colleges where c.staff > 1", "{c1, c2, c5}", "{c3}"]
COUNTS = ["count(c)"] * 4 + ["count(c, women)", "count(c, students where home == c.region)", "count(c, students)"]
COUNTS += ["sum(g.size * count(c, g) for g in students by size)", "count(c) / 2", "count(c) - count(c, women)"]
# These read another college, or the college itself.
COUNTS += ["count(c0)", "count(c) + north", "count(c.twin)", "count(women, c)", "sum(s.size for s in students at c)"]
NUMBERS = ["0", "2", "c.staff", "c.staff", "c.least", "50% * c.capacity", "c.twin.staff", "size(c)", "6 / c.least"]
OTHERS = ["", "", "count(c2, women) <= 1", "north <= 5", "everyone placed", "count(c4, women) >= 1", "count(c1) <= 1"]


def condition(rng, depth=1):
    count, number = rng.choice(COUNTS), rng.choice(NUMBERS)
    forms = [f"{count} {rng.choice(['<=', '<=', '<=', '>=', '<', '==', '!='])} {number}"] * 5
    forms += [f"{count} == 0 or {count} >= {number}", f"spread(count(c, women), {count}) <= {number}"]
    if depth:
        forms += [f"c.rural or {condition(rng, 0)}", f"{condition(rng, 0)} and {condition(rng, 0)}"]
        forms += [f"c == c1 or {condition(rng, 0)}", f"c.id in {{c2}} or {condition(rng, 0)}"]
    return rng.choice(forms)


def statement(rng):
    seats, whom = (
        rng.choice(["1", "c.least", "floor(25% * c.capacity)"]),
        rng.choice(["women", "students where home == c.region"]),
    )
    reserved = [
        f"guarantee {seats} to {whom}",
        f"set aside {seats} for women else open",
        "guarantee 1 to women within women",
    ]
    loop = f"for c in {rng.choice(LOOPS)}:"
    return rng.choice(
        [f"{loop} {condition(rng)}"] * 8 + [f"{loop} {rng.choice(reserved)}", f"soft {loop} count(c, women) <= c.staff"]
    )


def drawn(rng):
    colleges = {
        f"c{c}": {
            "capacity": rng.choice([4, 4, 6, 8, ""]),
            "minimum": rng.choice([0, 0, 0, 0, 1]),
            "staff": rng.randint(1, 3),
            "least": rng.choice([2] * 10 + [1, 3, 3, 0, ""]),
            "rural": rng.choice(["yes", "no"]),
            "region": rng.choice("NS"),
            "twin": f"c{rng.randrange(3)}",
        }
        for c in range(9)
    }
    students = {f"s{s}": {"gender": "FM"[s % 2], "home": rng.choice("NS"), "size": s % 3 + 1} for s in range(12)}
    lines = ['let women = students where gender == "F"', 'let north = count(colleges where region == "N")']
    lines += rng.sample([rng.choice(OTHERS), *(statement(rng) for _ in range(rng.randint(1, 2)))], 2)
    return quotamatch.Market.from_dicts({}, None, colleges, students, rules="\n".join(lines))


def compiled(market):
    compiler._compiled.cache_clear()
    try:
        return compiler.policy_of(market)
    except quotamatch.InputError as error:
        return str(error)


def contents(policy):
    if isinstance(policy, str):
        return policy
    cells, presolved, reserved = policy.cells, policy.presolved, policy.seat_rule(ReservedSeats)
    arrays = [cells.start, cells.types.of_student, presolved.floor, presolved.cap]
    arrays += [] if (soft := policy.seat_rule(SoftBounds)) is None else [soft.group, soft.ceiling]
    arrays += [] if reserved is None else [reserved.start, reserved.profile, reserved.kind]
    texts = repr(list(policy.clauses)), repr(presolved.coupling), policy.notices, policy.student_sets
    return [each.tolist() for each in arrays], texts, reserved and reserved.reservations


def turn_by_turn(market):
    with pytest.MonkeyPatch.context() as patch:
        for module in (reader, reserved_seats):
            patch.setattr(module, "alike_colleges", lambda *_: None)
        policy = compiled(market)
    return policy if isinstance(policy, str) else replace(policy, clauses=tuple(policy.clauses))


def test_the_policy_and_its_verdicts_are_those_of_each_turn(monkeypatch):
    monkeypatch.setattr(clauses, "_MANY", 2)
    rng, seen = Random(0), Counter()
    for _ in range(300):
        market = drawn(rng)
        found, expected = compiled(market), turn_by_turn(market)
        assert contents(found) == contents(expected), market.rules.text
        if isinstance(found, str):
            seen["errors"] += 1
            continue
        by_kind = any(isinstance(part, clauses.CollegeClauses) and part.line for part in found.clauses.parts)
        seen[by_kind, found.cells.is_split] += 1
        counts = np.array(rng.choices([0, 0, 1, 2, 4], k=len(found.cells)))
        assert found.broken(counts) == expected.broken(counts), market.rules.text
        uses, summary = usage(expected, counts), tightness(found, counts, 3)
        assert summary.keys() == {use.rule for use in uses}
        for rule, each in summary.items():
            binding = [use for use in uses if use.rule == rule and use.binds]
            assert each.clauses == sum(use.rule == rule for use in uses)
            assert (each.binding, each.first) == (len(binding), binding[:3])
    assert len(seen) == 5 and min(seen.values()) > 10, seen


def many(text, m=500):
    colleges = {f"c{c}": {"capacity": 5 + c % 3, "budget": c} for c in range(m)}
    return quotamatch.Market.from_dicts({"s": ["c0"]}, None, colleges, rules=text)


def test_the_body_is_ground_once_for_each_kind(monkeypatch):
    ground, comparison = [], Grounder._comparison
    monkeypatch.setattr(Grounder, "_comparison", lambda *given: ground.append(given) or comparison(*given))
    policy = compiled(many("for c in colleges: count(c) <= c.capacity - 1"))
    assert len(ground) == 3 and len(policy.clauses) == 1000


def test_every_college_counts_towards_the_limit_on_terms(monkeypatch):
    text = "for c in colleges: count(c) in {0, 3, 5}"
    monkeypatch.setattr(limits, "TERMS", 2000)
    assert not isinstance(compiled(many(text)), str)
    monkeypatch.setattr(limits, "TERMS", 1999)
    assert "expand to more than the limit" in compiled(many(text)) == turn_by_turn(many(text))
