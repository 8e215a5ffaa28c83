"""From dictionaries to a result, warm, against the `matching` and `algmatch` packages. Lists hold 10 colleges."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

from algmatch import HospitalResidentsProblem
from matching.games import HospitalResident

import quotamatch
from benchmarks.timing import fastest, is_quick, verdict

TARGET = 100


def dictionaries(n):
    market = quotamatch.generate("national", students=n, colleges=n // 50, length=10)

    def lists(given):
        return {i + 1: (given.item[given.start[i] : given.start[i + 1]] + 1).tolist() for i in range(len(given))}

    return lists(market.preferences), lists(market.priorities), dict(enumerate(market.capacity.tolist(), 1))


def ours(preferences, priorities, capacities):
    return quotamatch.match(quotamatch.Market.from_dicts(preferences, priorities, capacities)).matching


def with_matching(preferences, priorities, capacities):
    solved = HospitalResident.create_from_dictionaries(preferences, priorities, capacities).solve(optimal="resident")
    return {str(resident.name): str(hospital.name) for hospital, residents in solved.items() for resident in residents}


def with_algmatch(preferences, priorities, capacities):
    hospitals = {h: {"capacity": capacities[h], "preferences": listed} for h, listed in priorities.items()}
    problem = HospitalResidentsProblem(dictionary={"residents": preferences, "hospitals": hospitals})
    return {r[1:]: h[1:] for r, h in problem.get_stable_matching()["resident_sided"].items() if h}


def compare(n):
    given = dictionaries(n)
    seconds, matching = fastest(lambda: ours(*given), runs=9)
    for name, peer in (("matching", with_matching), ("algmatch", with_algmatch)):
        peer_seconds, theirs = fastest(lambda peer=peer: peer(*given), runs=1)
        assert theirs == {student: college for student, college in matching.items() if college}, name
        ratio = peer_seconds / seconds
        print(
            f"{n:,} students: {seconds:.4f} s against {peer_seconds:.2f} s for {name}, "
            f"{ratio:.0f} times faster (at least {TARGET}: {verdict(ratio >= TARGET)})"
        )


if __name__ == "__main__":
    # `matching` copies its players recursively.
    sys.setrecursionlimit(1_000_000)
    threading.stack_size(1 << 29)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(compare, 1000 if is_quick(__doc__) else 5000).result()
