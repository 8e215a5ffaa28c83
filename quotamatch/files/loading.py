"""A market from a folder of clean CSV tables in the long shape."""

import csv
import os
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from quotamatch.errors import InputError
from quotamatch.market.arrays import Ints
from quotamatch.market.lists import Lists
from quotamatch.market.market import Market
from quotamatch.market.options import MarketOptions, RulesText
from quotamatch.market.roster import Column, Roster
from quotamatch.market.weights import Weights


def load(
    path: str | os.PathLike[str] | None = None,
    *,
    students: Any = None,
    colleges: Any = None,
    preferences: Any = None,
    priorities: Any = None,
    weights: Any = None,
    rules: str | os.PathLike[str] | None = None,
    rules_text: str | None = None,
    values: str | None = None,
    column: Any = None,
    keep_last: bool = False,
    encoding: str | None = None,
    **options: Unpack[MarketOptions],
) -> Market:
    """Read a market."""
    given = {"students": students, "colleges": colleges, "preferences": preferences, "priorities": priorities}
    files = {}
    for name, file in {**given, "weights": weights, "rules": rules}.items():
        default = Path(path or "") / (name + (".quota" if name == "rules" else ".csv"))
        if file is not None or (path is not None and default.exists()):
            files[name] = Path(file or default)
    if not {"students", "colleges", "preferences"} <= set(files):
        raise InputError("A market needs the tables students, colleges and preferences.")
    tables = {
        name: list(csv.DictReader(file.read_text().splitlines())) for name, file in files.items() if name != "rules"
    }
    sides = {}
    for side in ("student", "college"):
        rows = tables[side + "s"]
        columns = {name: Column.of(row[name] for row in rows) for name in rows[0] if name != side}
        sides[side] = Roster([row[side] for row in rows], columns, str(files[side + "s"]))

    def ids(table: str, side: str) -> Ints:
        return np.array([sides[side].index[row[side]] for row in tables[table]], np.int32)

    def lists(table: str, owner: str, item: str) -> Lists:
        rank = np.array([int(row["rank"]) for row in tables[table]])
        return Lists.from_entries(len(sides[owner]), ids(table, owner), ids(table, item), rank)

    weighted = None
    if "weights" in tables:
        weight = np.array([float(row["weight"]) for row in tables["weights"]])
        weighted = Weights(ids("weights", "student"), ids("weights", "college"), weight)
    market = Market(
        sides["student"],
        sides["college"],
        lists("preferences", "student", "college"),
        lists("priorities", "college", "student") if "priorities" in tables else None,
        weighted,
        RulesText(files["rules"].read_text(), str(files["rules"])) if "rules" in files else RulesText(rules_text or ""),
        input_paths=tuple(str(file.resolve()) for file in files.values()),
    )
    return market.with_options(**options).checked()
