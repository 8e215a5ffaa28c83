"""What each choice of guarantees gives on real kinds of policy.

python -m benchmarks.guarantees [--quick] [--wpi FOLDER]
"""

from dataclasses import replace

import numpy as np

import quotamatch
from benchmarks.policy_markets import WPI_YEARS, policy_market, wpi
from benchmarks.timing import options_with_wpi, verdict
from quotamatch.market.lists import Lists

# The least number placed under `feasible,fair`, on seed 0.
PLACED = {"admissions": 69_000, "residency-rural": 7500, "projects": 285, "labs": 250, "refugees": 425, "daycare": 1238}
# The least share of MS-GDA's Borda score, with a forecast.
WITH_A_FORECAST = {"kimura-1": 1, "kimura-2": 0.99}
ENVY_SECONDS = 60


def audited(market, **options):
    """The result and its metrics, once the audit has confirmed every guarantee that needs no search."""
    result = quotamatch.match(market, **options)
    audit = quotamatch.audit(market, result, time_limit=0)
    assert result.feasible and not any(
        audit.properties[name].holds is False for name in result.guarantees if name in audit.properties
    )
    return result, audit.metrics


def against_ms_gda(name, market, targets, **options):
    base = audited(market, mechanism="ms-gda")[1]
    print(f"{name}, ms-gda: {base.placed:,} placed, {base.students_with_envy:,} with envy")
    for require, least in targets.items():
        result, got = audited(market, require=require, **options)
        is_met = got.students_with_envy == 0 and got.borda >= least * base.borda
        print(
            f"{name}, {require} ({result.mechanism}): {got.placed:,} placed, {got.students_with_envy} with envy, "
            f"{got.borda / base.borda:.1%} of ms-gda's Borda score (at least {least:.0%}: {verdict(is_met)})",
            flush=True,
        )


def kimura_with_forecast(model, seed):
    """A market twice as large on the same seed has the same popular colleges. Its second half are other students."""
    market, other = quotamatch.generate(model, seed=seed), quotamatch.generate(model, seed=seed + 1000)
    larger = quotamatch.generate(model, seed=seed, students=2 * market.n, colleges=market.m)
    lists = Lists.strict(market.preferences.start, larger.preferences.item[len(market.preferences.item) :])
    return market, replace(other, preferences=lists)


def within_the_rules(name, seed, seconds):
    market, what = policy_market(name, seed), f"{name}, seed {seed}"
    market = market.with_options(tie_break="order") if name == "daycare" else market
    try:
        result, got = audited(market, require="feasible,fair")
    except (quotamatch.InfeasibleError, quotamatch.UndecidedError) as error:
        least_envy(f"{what}: {str(error).split('. ')[0]}", market, seconds)
        return
    target = "" if seed else f" (at least {PLACED[name]:,}: {verdict(got.placed >= PLACED[name])})"
    assert got.students_with_envy == 0
    print(
        f"{what}, feasible,fair ({result.mechanism}): every rule met, no envy, {got.placed:,} placed{target}",
        flush=True,
    )


def least_envy(what, market, seconds):
    best = quotamatch.optimize(market, objective="envy", time_limit=seconds)
    if best.status == "infeasible":
        print(f"{what}. Nor does any other matching", flush=True)
        return
    envy = audited(market, require="feasible")[1].students_with_envy
    print(
        f"{what}. feasible (repair): {envy} with envy, against {best.value} after {seconds} s of optimize "
        f"(at most twice: {verdict(envy <= 2 * best.value)})",
        flush=True,
    )


def second_round(seed):
    """One resident in twenty withdraws, by emptying her list."""
    market = policy_market("residency-specialties", seed)
    first = quotamatch.match(market, require="fair").matching
    stays = np.arange(market.n) % 20 > 0
    lists, kept = market.preferences, np.repeat(stays, np.diff(market.preferences.start))
    smaller = replace(market, preferences=Lists.strict(np.append(0, kept.cumsum())[lists.start], lists.item[kept]))
    held = {s: c for (s, c), is_here in zip(first.items(), stays, strict=True) if is_here}
    before = quotamatch.audit(smaller, held, time_limit=0)
    result = quotamatch.match(smaller, endowments=held, require="fair")
    after = quotamatch.audit(smaller, result.matching, time_limit=0)
    ranks = [each.to_polars("placements")["rank"].fill_null(market.m + 1) for each in (before, result)]
    is_met = (ranks[1] <= ranks[0]).all() and after.properties["weakly-nonwasteful"].holds and not result.envious
    print(
        f"A second round, seed {seed}, fair ({result.mechanism}): {before.metrics.placed:,} placed become "
        f"{result.placed:,}; {(ranks[1] < ranks[0]).sum():,} gain and {(ranks[1] > ranks[0]).sum()} lose "
        f"(none worse off, no envy, no vacancy that the caps allow: {verdict(is_met)})",
        flush=True,
    )


def main():
    options = options_with_wpi(__doc__)
    seeds = range(1 if options.quick else 3)
    both = {"strategyproof,fair": 0.99, "fair,weakly-nonwasteful": 1}
    for year in WPI_YEARS if options.wpi else ():
        against_ms_gda(f"WPI {year}", wpi(options.wpi, year), both)
        for seed in seeds:
            against_ms_gda(f"WPI {year}, lottery {seed}", wpi(options.wpi, year, tie_break="lottery", seed=seed), both)
    for seed in seeds:
        against_ms_gda(f"residency-specialties, seed {seed}", policy_market("residency-specialties", seed), both)
        for model, least in WITH_A_FORECAST.items():
            market, forecast = kimura_with_forecast(model, seed)
            against_ms_gda(f"{model}, seed {seed}, forecast", market, {"strategyproof,fair": least}, forecast=forecast)
        second_round(seed)
    for name in PLACED:
        for seed in range(10) if name == "labs" and not options.quick else seeds:
            within_the_rules(name, seed, 5 if options.quick else ENVY_SECONDS)


if __name__ == "__main__":
    main()
