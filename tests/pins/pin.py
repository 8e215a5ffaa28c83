"""A pin: a stored market, calls of `match` on it, what a release answered, and each program that it gave a solver.

Among equally good solutions a solver's choice differs between platforms and versions. So a pin also holds the solver's
answer to each program, and with those played back the matching must be the same on any machine.
"""

import gzip
import hashlib
import json
import platform
import tempfile
from contextlib import contextmanager
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from pathlib import Path
from unittest.mock import patch

import numpy as np

import quotamatch
from quotamatch.solver.milp.backends import cpsat, min_cost_flow
from quotamatch.solver.milp.model import Solution

ORACLES = {"squares": lambda count: sum(k * k for k in count.values()) <= 14}


def machine():
    return f"OR-Tools {version('ortools')}, {platform.system()} {platform.machine()}"


def read(path):
    with gzip.open(path, "rt", encoding="utf-8") as lines:
        return [json.loads(line) for line in lines]


def market_of(stored):
    """From the text of its files, or from the arguments of `from_dicts`, with lists in place of keys that are pairs."""
    if "files" in stored:
        with tempfile.TemporaryDirectory() as folder:
            for name, text in stored["files"].items():
                Path(folder, name).write_text(text, "utf-8")
            return quotamatch.load(folder)
    weights = {tuple(pair): weight for pair, weight in stored.get("weights") or ()}
    couples = {tuple(pair): [[tuple(x) for x in tie] for tie in ties] for pair, ties in stored.get("couples") or ()}
    return quotamatch.Market.from_dicts(**stored | {"weights": weights or None, "couples": couples or None})


def answers(stored, calls):
    """For each call, the mechanism, each student's college and the guarantees; or the class of the error."""
    market = cache(lambda: market_of(stored))
    return [_answer(market, dict(call)) for call in calls]


def _answer(market, call):
    if "forecast" in call:
        call["forecast"] = market_of(call["forecast"])
    if "oracle" in call:
        call["oracle"] = ORACLES[call["oracle"]]
    try:
        result = quotamatch.match(market(), **call)
    except quotamatch.QuotamatchError as error:
        return {"error": type(error).__name__}
    return {"mechanism": result.mechanism, "colleges": list(result.matching.values()), "guarantees": result.guarantees}


@contextmanager
def solvers(played_back=None):
    """Gives the solution, by the hash of each program that is solved meanwhile. Those `played_back` are not solved."""
    solved, known, real_program, real_flow = {}, played_back or {}, cpsat.solve, min_cost_flow.solve

    def program(model, **settings):
        rows = [(row.variables, row.weights, row.bound, row.equality, row.when) for row in model.rows]
        how = {"work": None, "hint": None, "within": None, "with_lp": True, "brief_presolve": False}
        how = [settings.get(name, default) for name, default in how.items()]
        key = _hash("program", model.lower, model.upper, rows, model.objective, how)
        solution = Solution(**known[key]) if key in known else real_program(model, **settings)
        solved[key] = asdict(solution)
        return solution

    def flow(problem, deadline):
        key = _hash("flow", *(column.tolist() for column in problem))
        flows = known[key] if key in known else real_flow(problem, deadline)
        solved[key] = None if flows is None else list(map(int, flows))
        return None if flows is None else np.array(flows, np.int64)

    with patch.object(cpsat, "solve", program), patch.object(min_cost_flow, "solve", flow):
        yield solved


def _hash(*parts):
    text = json.dumps(parts, default=lambda each: int(each) if np.isscalar(each) else list(each))
    return hashlib.sha256(text.encode()).hexdigest()[:20]
