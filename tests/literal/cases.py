"""The folders of tests/cases as literal markets, with their rules files restated as predicates."""

import csv
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from tests.literal import rules
from tests.literal.problem import Problem
from tests.literal.sonmez import Guarantee, SetAside

FOLDER = Path(__file__).parents[1] / "cases"


def _rows(folder, table):
    path = folder / f"{table}.csv"
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines())) if path.exists() else []


def _lists(rows, owners, owner, item):
    def ties(own):
        return [[row[item] for row in own if int(row["rank"]) == k] for k in sorted({int(row["rank"]) for row in own})]

    return {each: ties([row for row in rows if row[owner] == each]) for each in owners}


def _column(rows, key, name, kind=int):
    return {row[key]: kind(row[name]) for row in rows if row.get(name)}


def _tables(folder):
    students, colleges = _rows(folder, "students"), _rows(folder, "colleges")
    student_ids, college_ids = [row["student"] for row in students], [row["college"] for row in colleges]
    return Problem(
        student_ids,
        college_ids,
        _lists(_rows(folder, "preferences"), student_ids, "student", "college"),
        _lists(_rows(folder, "priorities"), college_ids, "college", "student"),
        **{name: _column(colleges, "college", name) for name in ("capacity", "minimum", "target")},
        endowment=_column(students, "student", "endowment", str),
        group=_column(students, "student", "status", str) | _column(students, "student", "income", str),
        weights={(row["student"], row["college"]): float(row["weight"]) for row in _rows(folder, "weights")},
    )


def _policy(name, p):
    c, half = p.colleges, Fraction(1, 2)
    match name:
        case "conflicting-rules":
            caps = [rules.cap("north_cap", c[:2], 3), rules.cap("south_cap", c[2:], 5)]
            return {"rules": [rules.floor_each("floor", c, 2), *caps]}
        case "families-with-sizes":
            people = _column(_rows(FOLDER / name, "students"), "student", "people")
            beds = _column(_rows(FOLDER / name, "colleges"), "college", "beds")
            return {"rules": [rules.sizes("beds", beds, set(people.values()))], "group": people}
        case "guarantees-and-set-asides":
            own = [Guarantee("women", 1), Guarantee("disabled", 1), SetAside("x", 1, else_open=True), SetAside("y", 1)]
            own += [Guarantee("disabled", 1, within="x"), Guarantee("women", 1, within="y")]
            rows = _rows(FOLDER / name, "students")
            traits = {row["student"]: {row["caste"], *(key for key in row if row[key] == "yes")} for row in rows}
            return {"reserved": dict.fromkeys(c, own), "traits": traits}
        case "kimura-example-1":
            regional = rules.regional_caps("regional_cap", [(c[:3], 3), (c[3:], 3)])
            return {"rules": [regional, rules.cap("urban_cap", ["c1", "c2", "c4", "c5"], 4)]}
        case "kimura-flexible-quota":
            return {"rules": [rules.few_above("flexible", c, 1, 10)]}
        case "kimura-off-the-frontier":
            return {"rules": [rules.cap("first", c[:2], 2), rules.cap("second", c[1:], 1)]}
        case "ratio-above-minimum" | "yahiro-example-2.5" | "yahiro-example-3.10":
            return {"rules": [rules.ratio("balance", c, half, p.minimum), rules.everyone_placed(c, p.n)], "ratio": half}
        case "regional":
            return {"rules": [rules.regional_caps("regional_cap", [(c[:3], 6), (c[3:], 8)])]}
        case "regional-minimums":
            return {"rules": [rules.regional_floors("regional_minimum", [c[:2], c[2:]], 3)]}
        case "reserves":
            return {"reserve": Fraction(1, 3)}
        case "soft-bounds":
            return {"soft": dict.fromkeys(c, (1, 2))}
    assert not (FOLDER / name / "rules.quota").exists(), f"The rules of {name} have not been restated."
    return {}


def read(name):
    p = _tables(FOLDER / name)
    return replace(p, **_policy(name, p))
