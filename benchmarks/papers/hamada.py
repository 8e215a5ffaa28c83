"""Hamada et al., Strategy-proof school choice mechanisms with minimum quotas and initial endowments: Figures 2-10."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.papers import hamada_figures
from benchmarks.papers.hamada_figures import ALPHAS, LIST_ALPHAS, LISTS, MARKETS, MECHANISMS
from benchmarks.papers.measuring import metrics, outcome, share_preferring
from benchmarks.papers.showing import cell, column, table
from quotamatch import Market, generate
from quotamatch.market.arrays import Flags, Ints, inverse, tally
from quotamatch.market.lists import Lists
from quotamatch.market.matching import Matching
from quotamatch.market.tables.roster import Roster

MINIMUM, MAXIMUM = 5, 60
POINTS = [(name, alpha) for name in MARKETS for alpha in ALPHAS] + [(k, alpha) for k in LISTS for alpha in LIST_ALPHAS]
# Not in the paper: Figure 9(c) with every school within reach, to trace a difference from its figures.
UNBOUNDED = ("ML, any distance", 1.0)
POINTS.append(UNBOUNDED)


def measure(kind: str, alpha: float, seed: int) -> dict:
    if kind not in MARKETS:
        return {"counts": _counts_under_list(kind, alpha, seed).tolist()}
    market = generate(f"hamada-{kind.lower()}", common=alpha, seed=seed)
    matchings = {
        name: market.endowment if name == "Initial" else outcome(market, name.lower()).matching.colleges
        for name in MECHANISMS
    }
    answer = {name: _measured(market, colleges) for name, colleges in matchings.items()}
    answer["TTCR-SS"]["prefer"] = share_preferring(market, matchings["TTCR-SS"], matchings["TTCR"])
    answer["TTCR"]["prefer"] = share_preferring(market, matchings["TTCR"], matchings["TTCR-SS"])
    return answer


def complaints(market: Market, colleges: Ints) -> dict[str, Flags]:
    """Who has justified envy (Definition 4), that or envy based on PL (6), and a claim based on PL (7).

    PL envy is towards a student whose own school is above its minimum, as the words under Definition 6 have it.
    """
    contracts = market.contracts
    student, college = contracts.student, contracts.college
    key = contracts.weight_keys(np.arange(len(contracts)))
    held = Matching(contracts, colleges).contract
    counts = tally(colleges, market.m)
    wish = np.arange(len(contracts)) < held[student]
    open_wish = wish & (counts[college] < MAXIMUM)
    spare = counts[colleges] > MINIMUM

    moved = colleges != market.endowment
    cutoff = np.full(market.m, -1)
    np.maximum.at(cutoff, colleges[moved], contracts.priority[held[moved]])
    envy = wish & (contracts.priority < cutoff[college])
    # The last on PL of the others who could be spared: for that last student herself, the one before her.
    lowest = np.iinfo(np.int64).min
    second_last, last = np.sort(np.append(key[held[spare]], [lowest, lowest]))[-2:]
    pl_envy = open_wish & (key < np.where(key[held] == last, second_last, last)[student])
    pl_claim = open_wish & spare[student] & (key < key[held][student])
    found = {"plain_envy": envy, "envy": envy | pl_envy, "pl_claims": pl_claim}
    return {name: np.bincount(student[each], minlength=market.n) > 0 for name, each in found.items()}


def _measured(market: Market, colleges: Ints) -> dict:
    measured, found = metrics(market, colleges), complaints(market, colleges)
    if found["plain_envy"].sum() != measured.students_with_envy:
        raise AssertionError("The audit and the paper's Definition 4 disagree")
    at_rank = [measured.rank_histogram.get(str(rank), 0) for rank in range(1, 26)]
    return {
        **{name: float(flags.mean()) for name, flags in found.items()},
        "claims": measured.students_with_claims / market.n,
        "borda": measured.borda / market.n / market.m,
        "cdf": (np.cumsum(at_rank) / market.n).tolist(),
    }


def _counts_under_list(kind: str, alpha: float, seed: int) -> Ints:
    """One fixed instance of Market A, under a random master list or a random round-robin order of the schools."""
    market = generate("hamada-a", common=alpha, reach=6 if kind == UNBOUNDED[0] else 2)
    if kind != "PL":
        return tally(
            outcome(market.with_options(master_list="lottery", seed=seed), "ttcr-ss").matching.colleges, market.m
        )
    order = np.random.default_rng(seed).permutation(market.m)
    rows = np.split(market.priorities.item, market.priorities.start[1:-1])
    reordered = replace(
        market,
        college_table=Roster([market.colleges[row] for row in order]),
        preferences=Lists.strict(market.preferences.start, inverse(order)[market.preferences.item]),
        priorities=Lists.strict(
            np.cumsum([0, *(len(rows[i]) for i in order)]), np.concatenate([rows[i] for i in order])
        ),
    )
    return tally(order[outcome(reordered, "plda-mq").matching.colleges], market.m)


def report(answers: dict[tuple, list[dict]], folder: Path) -> list[str]:
    hamada_figures.draw(answers, folder)
    header = ["Market", "Mechanism", "Envy or PL envy, %", "Envy alone, %", "PL claims, %", "Claims, %", "Borda / m, %"]
    shown = ("envy", "plain_envy", "pl_claims", "claims", "borda")
    rows = [
        [market, name, *(cell(answers[market, 0.6], name, metric) for metric in shown)]
        for market in MARKETS
        for name in MECHANISMS
    ]
    prefer = [[each, *(cell(answers[each, 0.6], name, "prefer") for name in ("TTCR-SS", "TTCR"))] for each in MARKETS]
    spreads = [[name, *(_spread(answers[kind, alpha]) for alpha in LIST_ALPHAS)] for kind, name in LISTS.items()]
    return [
        "## Hamada, α = 0.6",
        table(header, rows),
        table(["Market", "Prefer TTCR-SS, %", "Prefer TTCR, %"], prefer),
        "## Hamada, the widest range of one school's count over the lists",
        table(["Lists", *(f"α = {alpha}" for alpha in LIST_ALPHAS)], spreads),
        f"With every school within reach, under master lists at α = 1: {_spread(answers[UNBOUNDED])}.",
    ]


def _spread(answers: list[dict]) -> int:
    return int(np.ptp(column(answers, "counts"), axis=0).max())
