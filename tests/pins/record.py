"""Pin what this checkout answers: `python -m tests.pins.record NEW_FILE.jsonl.gz`, at a release.

Many markets are drawn. One is kept if it takes a mechanism along a branch that none before it did.
"""

import gzip
import json
import sys
import tempfile
from itertools import combinations
from pathlib import Path
from random import Random

import quotamatch
from quotamatch.constraints.policy import GUARANTEES
from tests.couples import coupled, residency
from tests.literal import rules
from tests.markets import HARD_RULES, HOME, combined, sample
from tests.mechanisms.test_cutoffs import teams
from tests.pins.pin import answers, machine, solvers

# What each feature adds to a market of `_featured`: rules, columns, or arguments of `match`.
FEATURES = {
    "nested caps": {"rules": "rule north: count({a, b}) <= 4"},
    "crossing caps": {"rules": "rule west: count({a, c}) <= 4\nrule east: count({c, d}) <= 4"},
    "minimums": {"rules": "rule rural: count(d) >= 1"},
    "least intakes": {"rules": "rule team: for x in colleges: count(x) == 0 or count(x) >= 2"},
    "ratio": {"rules": "rule even: ratio(count(x) for x in colleges) >= 1/3"},
    "caps on types": {"rules": "rule mix: for x in colleges: count(x, students where low) <= 2"},
    "sizes": {"rules": "rule beds: for x in colleges: sum(s.size for s in students at x) <= 5"},
    "guarantees": {"rules": "for x in colleges: guarantee 1 to low"},
    "set-asides": {"rules": "for x in colleges: set aside 1 for low"},
    "reserve": {"rules": "reserve 1/3 for students where low"},
    "soft bounds": {"rules": "soft for x in colleges, t in students by low: 1 <= count(x, t) <= 2"},
    "endowments": {"endowments": 8},
    "some endowments": {"endowments": 4},
    "couples": {"couples": [[["s1", "s2"], [[["a", "b"]], [["c", "c"]], [["d", None]]]]]},
    "short lists": {"short": True},
    "unbroken ties": {"call": {"tie_break": "none"}},
    "filled lists": {"call": {"fill_empty_lists": True}, "silent": "s8"},
    "oracle": {"call": {"oracle": "squares"}},
    "forecast": {"forecast": True},
}
OPTIONS = ({"complete_lists": True}, {"compete_by": "master-list", "master_list": "lottery"})


def _featured(features, seed=0):
    rng, students = Random(seed), [f"s{i}" for i in range(1, 9)]
    given = {name: value for each in features for name, value in FEATURES[each].items()}
    lists = {s: sorted("abcd", key=lambda c: rng.random() + "abcd".index(c) / 4) for s in students}
    lists = {s: own[: rng.randint(2, 4)] if "short" in given else own for s, own in lists.items()}
    lists |= {s: [] for s in students if s == given.get("silent") or (s in ("s1", "s2") and "couples" in given)}
    held = dict(zip(students, "ddbbaacc"[: given.get("endowments", 0)], strict=False))
    table = {s: {"low": i % 2 == 0, "size": 1 + i % 3} for i, s in enumerate(students)}
    market = {
        "preferences": lists,
        "priorities": {c: [(order := rng.sample(students, 8))[:2], *order[2:]] for c in "abcd"},
        "colleges": dict.fromkeys("abcd", 3),
        "students": {s: own | ({"endowment": held[s]} if s in held else {}) for s, own in table.items()},
        "rules": "\n".join(FEATURES[each].get("rules", "") for each in features),
        "couples": given.get("couples"),
    }
    call = {name: value for each in features for name, value in FEATURES[each].get("call", {}).items()}
    return market, call | ({"forecast": _featured([], seed + 1)[0]} if "forecast" in given else {})


def _stored(p):
    arguments = p.arguments()
    return arguments | {name: list((arguments.get(name) or {}).items()) for name in ("weights", "couples")}


def _generated(model, **parameters):
    with tempfile.TemporaryDirectory() as folder:
        quotamatch.generate(model, out=folder, **parameters)
        return {"files": {path.name: path.read_text("utf-8") for path in sorted(Path(folder).iterdir())}}


def choices_of_auto():
    for features in [(), *combinations(FEATURES, 1), *combinations(FEATURES, 2)]:
        market, call = _featured(features)
        calls = [call, *(call | {"require": each} for each in (*GUARANTEES, "strategyproof,fair", "feasible,fair"))]
        yield f"auto/{' + '.join(features) or 'capacities'}", market, calls


def each_mechanism():
    for name, families in HOME.items():
        for seed, family in enumerate(families * -(-6 // len(families))):
            p = sample(seed, [family], students=(6, 10), colleges=(3, 4))
            call = {"mechanism": name, "tie_break": ("order", "lottery", "multiple")[seed % 3], "seed": seed}
            calls = [call, *(call | each for each in OPTIONS)]
            calls += [call | {"stage_size": each} for each in ("slack", 2) if name == "ms-gda"]
            calls += [call | {"exchange_order": p.students[::-1]}] * name.startswith("alpha-fair-p")
            yield f"mechanism/{name} {seed}", _stored(p), calls
    for seed in range(6):
        yield f"mechanism/couples {seed}", _stored(coupled(seed)), [{"mechanism": "couples", "tie_break": "lottery"}]


def policy_markets():
    sizes = {"residency-specialties": 200, "residency-rural": 200, "admissions": 400, "refugees": 80, "daycare": 150}
    for model, students in (sizes | {"school-reserves": 200, "couples": 200, "labs": 80}).items():
        yield f"policy/{model}", _generated(model, students=students), [{}, {"require": "none"}]
    for seed in range(3):
        yield f"policy/projects {seed}", _generated("projects", students=120, seed=seed), [{}]
    for model, students in (("projects", 60), ("residency-specialties", 150), ("residency-rural", 150)):
        call = {"mechanism": "nested-gda"}
        calls = [call, call | {"forecast": _generated(model, students=students, year=1)}]
        yield f"policy/{model} with shares", _generated(model, students=students), calls
    for seed, most in ((0, 3), (0, 4), (1, 4), (2, 5), (3, 5), (4, 4)):
        p = teams(seed, lambda x, k=most: [rules.spread("even", x, k), rules.everyone_placed(x, 60)], capacity=9)
        yield f"policy/teams within {most}, {seed}", _stored(p), [{"mechanism": "repair"}]


def rare_branches():
    """Only a tie that is broken the other way meets the minimums; and `esda` under a ratio."""
    tied = {"preferences": {"x": [["a", "b"]], "y": ["a"]}, "rules": "count(a) >= 1\ncount(b) >= 1"}
    for name, silent in (("beyond cutoffs", {}), ("beyond cutoffs, filled", {"z": []})):
        market = tied | {"preferences": tied["preferences"] | silent, "colleges": {"a": 1, "b": 1, "c": 1}}
        yield f"rare/{name}", market, [{"mechanism": "cutoff", "tie_break": "order", "fill_empty_lists": True}]
    for seed in range(3):
        p = sample(seed, ["ratio"], students=(8, 12), complete=True)
        yield f"rare/esda {seed}", _stored(p), [{"mechanism": "esda"}]
    for seed in range(6):
        now, before = (_generated("residency-specialties", students=60, seed=seed, year=year) for year in (0, 1))
        yield f"rare/forecast {seed}", now, [{"mechanism": "nested-gda", "forecast": before}]


def candidates():
    """For the branches of the searches."""
    for seed in range(1200):
        p = combined(seed) if seed % 2 else sample(seed, HARD_RULES, students=(4, 9), complete=False)
        options = [{}, {}, {"tie_break": "none"}, {"fill_empty_lists": True}][seed // 2 % 4]
        for name in ("cutoff", "repair"):
            yield f"branch/{name} {seed}", _stored(p), [{"mechanism": name, **options}]
        other = Random(seed)
        lists = {s: [[c] for c in other.sample(p.colleges, other.randint(1, p.m))] for s in p.students}
        call = {"mechanism": "nested-gda", "forecast": _stored(p) | {"preferences": lists, "weights": []}}
        yield f"branch/nested-gda {seed}", _stored(p), [call]
    for seed in range(300):
        p = coupled(seed) if seed > 7 else residency(seed, n=40, m=6)
        yield f"branch/couples {seed}", _stored(p), [{"require": "stable" if seed % 3 == 2 else "none"}]


def _pinned(name, market, calls):
    market, calls = json.loads(json.dumps([market, calls]))
    with solvers() as programs:
        given = answers(market, calls)
    return {"name": name, "market": market, "calls": calls, "answers": given, "programs": programs}


def _with_branches(*drawn):
    """The pin, and each pair of lines of a search that ran one after the other."""
    taken = set()

    def follow(frame, event, _, last=None):
        if not any(each in frame.f_code.co_filename for each in ("mechanisms", "fewest_blocking")):
            return None
        taken.add((frame.f_code.co_filename, last, line := frame.f_lineno))
        return lambda *step: follow(*step, line)

    sys.settrace(follow)
    try:
        return _pinned(*drawn), taken
    finally:
        sys.settrace(None)


def pins():
    for kind in (choices_of_auto, each_mechanism, policy_markets, rare_branches):
        yield from (_pinned(*each) for each in kind())
    seen = set()
    for each in candidates():
        pin, taken = _with_branches(*each)
        if taken - seen:
            seen |= taken
            yield pin


if __name__ == "__main__":
    with gzip.open(sys.argv[1], "xt", encoding="utf-8") as file:
        for each in pins():
            print(json.dumps(each | {"machine": machine()}, separators=(",", ":")), file=file)
