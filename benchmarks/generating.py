"""How the time of `generate`, with its files, grows with ten and a hundred times the students."""

import tempfile
import time

import quotamatch
from benchmarks.timing import is_quick, verdict
from quotamatch.simulation.models import MODELS, PolicyModel

# The most that a student may cost, as a multiple of what she costs in the smallest market.
TARGET = 3
SIZES = (2_000, 20_000, 200_000)
# Just within the sizes at which every pair of a student and a college gets a random number.
WORST = {"residency-rural": 43_000, "couples": 48_000, "projects": 22_000}


def seconds_for(model, students):
    """Processor time."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        quotamatch.generate(model, students=students, out=folder)
        return time.process_time() - began


def compare(model, sizes):
    seconds_for(model, sizes[0])
    each = [seconds_for(model, n) / n for n in sizes]
    shown = ", ".join(f"{n:,}: {n * seconds:.2f} s" for n, seconds in zip(sizes, each, strict=True))
    ratio = max(each) / each[0]
    print(
        f"{model}: {shown}; a student takes up to {ratio:.1f} times ({TARGET}: {verdict(ratio <= TARGET)})", flush=True
    )


if __name__ == "__main__":
    quick = is_quick(__doc__)
    for name in ("national", "mallows", "torus", *(x for x, each in MODELS.items() if isinstance(each, PolicyModel))):
        compare(name, (400, 4000) if quick else sorted({*SIZES, WORST.get(name, SIZES[0])}))
