"""Searches for optima on real kinds of policy: how well they keep their limit, and what they reach within it.

python -m benchmarks.searches [--quick] [--wpi FOLDER]
"""

import math
import time
from dataclasses import replace
from itertools import product

import quotamatch
from benchmarks.policy_markets import POLICIES, WPI_YEARS, policy_market, two_caps_only, wpi
from benchmarks.timing import options_with_wpi, verdict
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.deadline import NEVER, Deadline
from quotamatch.market.tables.options import RulesText
from quotamatch.problem import Problem
from quotamatch.solver.milp.backends.registry import backend_named
from quotamatch.solver.optimize.formulation.program import program
from quotamatch.solver.optimize.objectives import levels_of

# The least that the best fair matching is to place, in this many seconds.
FAIR_PLACED, FEW_SECONDS = {"refugees": 425, "daycare": 1238, "residency-rural": 7543}, 5
SOLVERS = ("CP-SAT", "SCIP", "HiGHS")


def timed(command, market, *arguments, **options):
    """On a copy of the market that is loaded with its rules, and that no earlier run has left its results on."""
    market = replace(market).checked()
    policy_of(market)
    began = time.monotonic()
    return command(market, *arguments, **options), time.monotonic() - began


def gap(result):
    return math.inf if result.value is None else abs(result.bound - result.value)


def figures(result):
    return f"{result.value or 0:,}, " + ("proven" if result.status == "optimal" else f"bound {result.bound:,}")


def limits(seconds):
    whole = policy_market("admissions")
    two_caps = two_caps_only(whole)
    for what, market in (("admissions, two caps", two_caps), ("admissions", whole)):
        matching = quotamatch.match(market, mechanism="cutoff").matching
        runs = {
            "optimize placed": (quotamatch.optimize, [], {"objective": "placed"}),
            "optimize borda, fair": (quotamatch.optimize, [], {"require": "fair"}),
            "check": (quotamatch.check, [], {}),
            "audit, with ms-gda": (quotamatch.audit, [matching], {"mechanism": "ms-gda"}),
            "compare": (quotamatch.compare, [], {}),
        }
        for name, (command, arguments, options) in runs.items():
            result, took = timed(command, market, *arguments, time_limit=seconds, **options)
            said = f"{what}, {name}: {took / seconds:.2f} of the limit (at most 1.1: {verdict(took <= 1.1 * seconds)})"
            if command is quotamatch.optimize:
                said += f"; {figures(result)} (within 2%: {verdict(gap(result) <= 0.02 * result.value)})"
            print(said, flush=True)


def reached(what, market, objective, require, seconds, least=None, widest=None):
    result, _ = timed(quotamatch.optimize, market, objective=objective, require=require, time_limit=seconds)
    assert quotamatch.audit(market, result, require=require, optima=False).exit_status == 0
    target = f"at least {least:,}: {verdict(result.value >= least)}" if least else None
    target = target or f"a gap of at most {widest}: {verdict(gap(result) <= widest)}"
    print(f"{what}, {objective}, {require}, {seconds} s: {figures(result)} ({target})", flush=True)


def agreement(name, seconds):
    """Placing k students is worth from k times the least Borda score on any list to k times the greatest."""
    market = policy_market(name)
    optima = quotamatch.audit(market, quotamatch.match(market, mechanism="sd"), time_limit=seconds).optima
    placed, borda, least = optima["placed"], optima["borda"], market.m - int(market.contracts.rank.max())
    agree = all(x.fair.value <= x.overall.value and x.fair.bound <= x.overall.bound for x in (placed, borda))
    for few, score in ((placed.fair, borda.fair), (placed.overall, borda.overall)):
        agree &= least * few.value <= score.value <= market.m * few.value and score.bound <= market.m * few.bound
    print(
        f"{name}, audit: best fair {placed.fair.value:,} placed and {borda.fair.value:,} Borda points "
        f"(the figures agree: {verdict(agree)})",
        flush=True,
    )


def alone(solver, market, objective, seconds):
    """The seconds that one solver takes to prove the optimum of the plain integer program, and that optimum."""
    began, (level,) = time.monotonic(), levels_of(problem := Problem(market), [objective])
    whole, deadline = program(problem, [level], (), NEVER), Deadline.after(seconds)
    model = whole.assignment.model
    model.minimise(level.terms(whole))
    solution = backend_named(f"ortools:{solver}").solve(model, deadline, {}, model.extent(model.objective.items())[0])
    return (time.monotonic() - began, -solution.value) if solution.status == "optimal" else (math.inf, None)


def against_each_solver(name, objective, seconds):
    """No solver gets much more than the default's time, since a slower one cannot decide the target."""
    market = policy_market(name)
    default, took = timed(quotamatch.optimize, market, objective=objective, time_limit=seconds)
    spent = {}
    for solver in SOLVERS:
        spent[solver], value = alone(solver, market, objective, took + 2)
        assert value is None or default.value <= value <= default.bound
    quickest = min(spent.values())
    is_met = took <= 2 * quickest if default.status == "optimal" else quickest == math.inf
    ours = f"{took:.2f} s" if default.status == "optimal" else figures(default)
    said = ", ".join(f"{solver} {'no proof' if x == math.inf else f'{x:.2f} s'}" for solver, x in spent.items())
    print(f"{name}, {objective}: {ours}; {said} (within twice the best: {verdict(is_met)})", flush=True)


def main():
    options = options_with_wpi(__doc__)
    long = 10 if options.quick else 60
    # The first run on a machine compiles the inner loops, which no limit cuts short.
    quotamatch.optimize(policy_market("residency-rural"), require="fair", time_limit=20)
    limits(10)
    for name, least in FAIR_PLACED.items():
        reached(name, policy_market(name), "placed", "fair", FEW_SECONDS, least=least)
    reached("projects", policy_market("projects"), "borda", "fair", long, widest=350)
    if options.wpi:
        market = wpi(options.wpi, WPI_YEARS[0], tie_break="lottery")
        plain = replace(market, rules=RulesText())
        reached("WPI without rules", plain, "placed", "stable", 2, least=897)
        reached("WPI without rules", plain, "placed", "stable", long, widest=5)
        reached("WPI", market, "borda", "fair", long, widest=252)
    for name in ("projects", "refugees"):
        agreement(name, long / 4)
    for name, objective in product(["projects"] if options.quick else POLICIES, ("placed", "borda")):
        against_each_solver(name, objective, long / 3)


if __name__ == "__main__":
    main()
