"""How the time and the memory of a warm `match` grow with ten times the students and colleges, against floor.c."""

import tracemalloc

from benchmarks import large_markets
from benchmarks.timing import against_floor, is_quick, matched, verdict

TIME, MEMORY = 1.5, 12
# Each with the larger number of students. The last two ask the solver.
CASES = (
    ("cutoff", large_markets.crossing, 1_000_000),
    ("cutoff", large_markets.grid, 1_000_000),
    ("cutoff", large_markets.closing, 1_000_000),
    ("cutoff", large_markets.families, 1_000_000),
    ("nested-gda", large_markets.crossing, 1_000_000),
    ("nested-gda", large_markets.grid, 1_000_000),
    ("reserves", large_markets.reserving, 1_000_000),
    ("repair", large_markets.everyone_placed, 100_000),
    ("couples", large_markets.with_couples, 100_000),
)


def measure(mechanism, market, runs):
    """Its time, that of floor.c, and the most that it allocates. A solver's own memory is not seen."""
    seconds, in_c = against_floor(market, mechanism, runs)
    tracemalloc.start()
    matched(market, mechanism)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, in_c, peak


def compare(mechanism, model, n):
    runs = 1 if mechanism in ("repair", "couples") else 3
    small, large = (measure(mechanism, model(each), runs) for each in (n // 10, n))
    seconds, in_c, memory = (after / before for before, after in zip(small, large, strict=True))
    print(
        f"{mechanism} on {model.__name__}, {n // 10:,} to {n:,} students ({large[0]:.2f} s): time {seconds:.1f} times, "
        f"floor.c {in_c:.1f} (at most {TIME} times that: {verdict(seconds <= TIME * in_c)}); "
        f"memory {memory:.1f} times (at most {MEMORY}: {verdict(memory <= MEMORY)})",
        flush=True,
    )


if __name__ == "__main__":
    quick = is_quick(__doc__)
    for name, made, students in CASES[:-2] if quick else CASES:
        compare(name, made, 40_000 if quick else students)
