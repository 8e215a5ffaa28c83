"""The best Borda score on Kimura's markets, against the textbook model in PuLP, solved by CBC.

Both sides are timed from a loaded market to the answer, in processor time that includes CBC's own process.
"""

import os
import time
import warnings

import pulp

import quotamatch
from benchmarks.timing import is_quick, verdict

REGIONAL_ONLY = "let per_region = 50\nrule regional_cap: for r in colleges by region: count(r) <= per_region"
# CBC is stopped after this many seconds. HiGHS then solves the same model, untimed, to confirm the value.
PATIENCE = 60
# The urban cap of Market 1 binds the optimum on seed 2 and not on seed 0, and the harder case is not left out.
CASES = [
    ("Market 1, regional caps alone", "kimura-1", REGIONAL_ONLY, 0, 100),
    ("Market 1", "kimura-1", None, 0, 10),
    ("Market 1 where the urban cap binds", "kimura-1", None, 2, 10),
    ("Market 2", "kimura-2", None, 0, 10),
]


def processor_time(work):
    def now():
        return time.process_time() + os.times().children_user + os.times().children_system

    began = now()
    result = work()
    return now() - began, result


def textbook(market, numbers):
    """One binary variable for each pair, one row for each student and each quota, and a binary for the `or`."""
    problem = pulp.LpProblem("textbook", pulp.LpMaximize)
    contracts = market.contracts
    of_student, at_college, scores = [[] for _ in range(market.n)], [[] for _ in range(market.m)], []
    for s, c, rank in zip(contracts.student.tolist(), contracts.college.tolist(), contracts.rank.tolist(), strict=True):
        x = problem.add_variable(f"x_{s}_{c}", 0, 1, "Integer")
        of_student[s].append(x)
        at_college[c].append(x)
        scores.append((market.m - rank) * x)
    problem += pulp.lpSum(scores)

    def count(column, value):
        cells = market.college_table.column(column)
        return pulp.lpSum(x for c in range(market.m) if cells[c] == value for x in at_college[c])

    for choices in of_student:
        problem += pulp.lpSum(choices) <= 1
    for applicants, capacity in zip(at_college, market.capacity.tolist(), strict=True):
        if capacity < market.n:
            problem += pulp.lpSum(applicants) <= capacity
    for region in market.college_table.column("region").values:
        problem += count("region", region) <= numbers["per_region"]
    if "urban" in numbers:
        problem += count("rural", "no") <= numbers["urban"]
    if "extra" in numbers:
        east_overflows = problem.add_variable("east_overflows", 0, 1, "Integer")
        problem += count("half", "East") <= numbers["base"] + numbers["extra"] * east_overflows
        problem += count("half", "West") <= numbers["base"] + numbers["extra"] * (1 - east_overflows)
    problem.solve(getattr(pulp, "PULP_CBC_CMD", pulp.COIN_CMD)(msg=False, timeLimit=PATIENCE))
    return problem


def by_highs(problem):
    """With the `or` settled either way the rules nest, so the linear relaxation has the optimal value."""
    switch = problem.variablesDict().get("east_overflows")
    values = []
    for side in (0, 1) if switch is not None else (None,):
        if switch is not None:
            switch.lowBound = switch.upBound = side
        problem.solve(pulp.HiGHS(msg=False, gapRel=0) if switch is None else pulp.HiGHS(msg=False, mip=False))
        values.append(round(pulp.value(problem.objective)))
    return max(values)


def compare(what, market, target):
    lets = (line.split() for line in market.rules.text.splitlines() if line.startswith("let "))
    numbers = {words[1]: int(words[3]) for words in lets if words[3].isdigit()}
    runs = [processor_time(lambda: quotamatch.optimize(market, objective="borda")) for _ in range(4)]
    ours, result = min(seconds for seconds, _ in runs[1:]), runs[-1][1]
    began = time.monotonic()
    theirs, problem = processor_time(lambda: textbook(market, numbers))
    cut_off = "over " if time.monotonic() - began >= PATIENCE else ""
    value = by_highs(problem) if cut_off else round(pulp.value(problem.objective))
    assert (result.status, result.value) == ("optimal", value), f"{what}: {result.value} against {value}"
    judged = "" if target is None else f" (at least {target}: {verdict(theirs >= target * ours)})"
    ratio = f"{cut_off}{theirs / ours:.0f} times faster"
    print(f"{what}: {ours:.3f} s against {cut_off}{theirs:.2f} s, {ratio}{judged}", flush=True)


def main():
    quick = is_quick(__doc__)
    warnings.simplefilter("ignore", DeprecationWarning)
    for what, model, rules, seed, target in CASES:
        market = quotamatch.generate(model, seed=seed, rules=rules, students=100 if quick else None)
        compare(what, market, None if quick else target)


if __name__ == "__main__":
    main()
