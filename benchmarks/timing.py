"""What the benchmarks share: the clock, the C baseline, and one way to print a ratio."""

import argparse
import ctypes
import subprocess
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np

import quotamatch
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.mechanisms.nested import nested_gda
from quotamatch.remembered import forget


def is_quick(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    return parser.parse_args().quick


def options_with_wpi(description):
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="less work, to see that it runs")
    parser.add_argument("--wpi", type=Path, help="a folder with rules.quota and the WPI data, one folder a year")
    return parser.parse_args()


def timed(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def verdict(is_met):
    return "met" if is_met else "MISSED"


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
    print(
        f"{what}: {seconds:.3f} s against {baseline:.3f} s, {ratio:.1f} times "
        f"(at most {target:g}: {verdict(ratio <= target)})",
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
    seconds = min(_floor_once(market)[0] for _ in range(runs))
    _, seat, held, heap = _floor_once(market)
    matching = dict.fromkeys(market.students)
    for college, first, size in zip(market.colleges, seat.tolist(), held.tolist(), strict=False):
        for student in (heap[first : first + size] & 0xFFFFFFFF).tolist():
            matching[market.students[student]] = college
    return seconds, matching


def _floor_once(market):
    contracts, n = market.contracts, market.n
    seat = np.concatenate([[0], np.cumsum(np.minimum(market.capacity, n))]).astype(np.int32)
    held, heap, following = np.zeros(market.m, np.int32), np.ones(seat[-1], np.int64), contracts.start.copy()
    arrays = (contracts.start, contracts.college, contracts.order, seat, held, heap, following)
    function, arguments = _floor(), [array.ctypes.data_as(ctypes.c_void_p) for array in arrays]
    return timed(lambda: function(n, *arguments)), seat, held, heap


def matched(market, mechanism):
    """`match`, without the shares that an earlier run left for it."""
    forget(policy_of(market), nested_gda._by_capacity)
    return quotamatch.match(market, mechanism=mechanism)


def against_floor(market, mechanism, runs, for_floor=None):
    """The least warm time of a mechanism and of floor.c. They take turns, so that a slow spell hits both."""
    matched(market, mechanism)
    own, in_c = [], []
    for _ in range(runs):
        own.append(timed(lambda: matched(market, mechanism)))
        in_c += [_floor_once(for_floor or market)[0] for _ in range(2)]
    return min(own), min(in_c)
