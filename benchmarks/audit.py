"""The audit's speed: without the solver against `da`, and in full against its time limit.

python -m benchmarks.audit [--quick] [--wpi FOLDER]
"""

import time

import quotamatch
from benchmarks.policy_markets import WPI_YEARS, wpi
from benchmarks.timing import fastest, options_with_wpi

TARGET = 10
TIME_LIMIT = 60


def without_the_solver(students, colleges):
    market = quotamatch.generate("national", students=students, colleges=colleges, length=12)
    matching_seconds, matched = fastest(lambda: quotamatch.match(market, mechanism="da"))
    audit_seconds, audited = fastest(lambda: quotamatch.audit(market, matched, time_limit=0))
    assert audited.properties["stable"].holds and audited.metrics.placed == matched.placed
    print(
        f"{students:,} students, {len(market.contracts):,} contracts: da {matching_seconds:.3f} s, "
        f"audit without the solver {audit_seconds:.3f} s, {audit_seconds / matching_seconds:.1f} times "
        f"(target {TARGET})"
    )


def in_full(name, market, stage_size, time_limit):
    matched = quotamatch.match(market, mechanism="ms-gda", stage_size=stage_size)
    began, last_verdict = time.perf_counter(), []
    audited = quotamatch.audit(
        market, matched, time_limit=time_limit, on_verdict=lambda *_: last_verdict.append(time.perf_counter())
    )
    seconds = time.perf_counter() - began
    assert all(audited.properties[each].holds for each in matched.guarantees if each in audited.properties)
    undecided = [each for each, verdict in audited.properties.items() if verdict.holds is None]
    proven = sum(best.status in ("optimal", "infeasible") for both in audited.optima.values() for _, best in both)
    print(
        f"{name}, {stage_size} stages: {'undecided ' + ', '.join(undecided) if undecided else 'all decided'} after "
        f"{last_verdict[-1] - began:.1f} s (frontier: {audited.properties['pareto-frontier'].holds}); "
        f"{proven} of 6 optima proven after {seconds:.1f} s (limit {time_limit})",
        flush=True,
    )


def main():
    arguments = options_with_wpi(__doc__)
    time_limit = 5 if arguments.quick else TIME_LIMIT
    without_the_solver(*((50_000, 500) if arguments.quick else (1_000_000, 10_000)))
    for model in ("kimura-1", "kimura-2"):
        market = quotamatch.generate(model, **({"students": 200, "colleges": 40} if arguments.quick else {}))
        for stage_size in ("exact", "slack"):
            in_full(model, market, stage_size, time_limit)
    for year in WPI_YEARS if arguments.wpi else ():
        in_full(f"WPI {year}", wpi(arguments.wpi, year), "exact", time_limit)


if __name__ == "__main__":
    main()
