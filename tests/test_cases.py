"""The markets with known answers, put to quotamatch and to the literal versions that other tests trust."""

import json
from itertools import combinations

import pytest

import quotamatch
from tests.literal import cases, kimura, metrics, optima, properties
from tests.literal.convexity import is_m_natural_convex
from tests.literal.mechanisms import LITERAL

CALLS = [
    pytest.param(path.parent.name, call, id=f"{path.parent.name}-{call['options'].get('mechanism', call['command'])}")
    for path in sorted(cases.FOLDER.glob("*/expected.json"))
    for call in json.loads(path.read_text(encoding="utf-8"))
]


def cut_to(expected, got):
    """`got` without the keys that `expected` does not mention."""
    if isinstance(expected, dict) and isinstance(got, dict):
        return {key: cut_to(value, got[key]) for key, value in expected.items() if key in got}
    if isinstance(expected, list) and isinstance(got, list) and len(expected) == len(got):
        return list(map(cut_to, expected, got))
    return got


def literal_answer(p, command, options):
    if command == "stages" or options.get("mechanism") == "ms-gda":
        matching, sizes = kimura.stages(p)
        return {"matching": matching, "stages": [{"size": size} for size in sizes]}
    if command == "match":
        return {"matching": LITERAL[options["mechanism"]](p)}
    if command == "optimize":
        return {"status": "optimal" if optima.best(p, [options["objective"]], options["require"]) else "infeasible"}
    if command == "audit":
        matching = options["matching"]
        return {
            "properties": {name: {"holds": properties.holds(p, matching, name)} for name in properties.applicable(p)},
            "metrics": {name: metric(p, matching) for name, metric in metrics.COUNTS.items()},
        }
    if p.vectors.can_meet():
        return {"feasible": True, "hereditary": p.vectors.is_hereditary, "m_natural_convex": is_m_natural_convex(p)}
    names = [rule.name for rule in p.rules]
    subsets = (list(each) for size in range(len(names) + 1) for each in combinations(names, size))
    return {"feasible": False, "conflict": next(each for each in subsets if not p.vectors.can_meet(each))}


def test_every_folder_has_calls():
    assert {each.values[0] for each in CALLS} == {path.name for path in cases.FOLDER.iterdir() if path.is_dir()}


@pytest.mark.parametrize(("name", "call"), CALLS)
def test_quotamatch_gives_the_known_answer(name, call):
    got = getattr(quotamatch, call["command"])(quotamatch.load(cases.FOLDER / name), **call["options"]).to_dict()
    assert cut_to(call["expect"], got) == call["expect"]


@pytest.mark.parametrize(("name", "call"), CALLS)
def test_the_literal_version_gives_the_known_answer(name, call):
    got = literal_answer(cases.read(name), call["command"], call["options"])
    assert cut_to(call["expect"], got) == call["expect"]
