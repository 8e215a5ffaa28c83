"""Tiny markets of families, with their rules in either spelling, and on full or on sparse cells."""

from contextlib import contextmanager
from random import Random
from unittest import mock

import quotamatch
from quotamatch.constraints.language import sparse_lowering
from quotamatch.constraints.language.compiler import policy_of
from tests import random_rules

CAPS = [
    "for c in colleges: {people} <= c.beds",
    "for c in colleges: {hours} <= c.beds / 2",
    "for c in colleges: {ill} <= 1",
    "for c in {{c0, c1}}: {people} <= c.beds - 1 or {hours} <= 1",
    "let c = {{c0, c1}}\n{people} <= 7",
    "count({{c1, c2}}) <= 3",
    "count(c0, students where ill) <= 1",
]
LOWER_BOUNDS = ["for c in {{c0}}: {people} >= 3", "for c in {{c1}}: {people} == 0 or {people} >= 4", "count(c2) >= 1"]


def spelt(rules, spelling):
    form = {"at": "sum(s.{0} for s in students at c)", "by": "sum(g.{0} * count(c, g) for g in students by {0})"}
    return rules.format(**{column: form[spelling].format(column) for column in ("people", "hours", "ill")})


def tables(seed, others=CAPS[1:], n=None):
    """The arguments of `Market.from_dicts`, with rules that are still to be `spelt`."""
    rng = Random(seed)
    rows = random_rules.families(rng, n or rng.randint(4, 7))
    rows[0]["people"], rows[1]["people"] = 1, 3
    students, colleges = {f"s{s}": row for s, row in enumerate(rows)}, ["c0", "c1", "c2"]
    lists = {s: rng.sample(colleges, rng.randint(1, 3)) for s in students}
    if rng.random() < 0.2:
        rows[0] |= {"endowment": rng.choice(colleges), "hours": "0"}
    chosen = sorted(rng.sample(others, rng.randint(0 if others == CAPS[1:] else 1, 2)), key=lambda x: "let" in x)
    return {
        "preferences": lists,
        "priorities": {c: [s for s in rng.sample(list(students), len(rows)) if rng.random() < 0.95] for c in colleges},
        "colleges": {c: {"beds": rng.randint(2, 8), "capacity": rng.choice([None, None, 2, 3])} for c in colleges},
        "students": students,
        "rules": "\n".join([CAPS[0], *chosen]),
    }


def market(given, spelling="at"):
    return quotamatch.Market.from_dicts(**given | {"rules": spelt(given["rules"], spelling)})


@contextmanager
def sparse_cells():
    """Rules that are compiled meanwhile get sparse cells, however few their sizes are."""
    with mock.patch.multiple(sparse_lowering, MOST_CELLS=0, MOST_CELLS_OF_FEW_TYPES=0):
        yield


def sparse_market(given):
    with sparse_cells():
        made = market(given)
        assert policy_of(made).outline is not None
    return made


def said(result):
    """All of a result but its origin, which has the digest of the rules' text."""
    return {name: value for name, value in result.to_dict().items() if name != "provenance"}
