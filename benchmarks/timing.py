"""What the benchmarks share: the clock, the C baseline, and one way to print a ratio."""

import argparse
import ctypes
import subprocess
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np


def is_quick(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    return parser.parse_args().quick


def options_with_wpi(description):
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="less work, to see that it runs")
    parser.add_argument("--wpi", type=Path, help="a folder with rules.quota and the WPI data, one folder a year")
    return parser.parse_args()


def fastest(work, runs=3):
    """The least time of a few runs after one to warm up, and the result."""
    result, times = work(), []
    for _ in range(runs):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def within(what, seconds, baseline, target):
    ratio = seconds / baseline
    verdict = "met" if ratio <= target else "MISSED"
    print(
        f"{what}: {seconds:.3f} s against {baseline:.3f} s, {ratio:.1f} times (at most {target:g}: {verdict})",
        flush=True,
    )


@cache
def _floor():
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "floor.so")
        source = Path(__file__).with_name("floor.c")
        subprocess.run(["cc", "-O3", "-march=native", "-shared", "-fPIC", "-o", library, source], check=True)
        return ctypes.CDLL(str(library)).deferred_acceptance


def floor(market, runs=3):
    """The time of floor.c alone on a market's contracts and capacities, and the matching that it finds."""
    contracts, n = market.contracts, market.n
    seat = np.concatenate([[0], np.cumsum(np.minimum(market.capacity, n))]).astype(np.int32)
    times = []
    for _ in range(runs + 1):
        held, heap, following = np.zeros(market.m, np.int32), np.ones(seat[-1], np.int64), contracts.start.copy()
        arrays = (contracts.start, contracts.college, contracts.order, seat, held, heap, following)
        arguments = [array.ctypes.data_as(ctypes.c_void_p) for array in arrays]
        function = _floor()
        began = time.perf_counter()
        function(n, *arguments)
        times.append(time.perf_counter() - began)
    matching = dict.fromkeys(market.students)
    for college, first, size in zip(market.colleges, seat.tolist(), held.tolist(), strict=False):
        for student in (heap[first : first + size] & 0xFFFFFFFF).tolist():
            matching[market.students[student]] = college
    return min(times), matching
