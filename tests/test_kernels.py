"""A kernel does the same compiled as interpreted, also where Numba's cache is damaged or cannot be written."""

import pkgutil
from functools import cache
from importlib import import_module
from random import Random

import numba
import numpy as np
import pytest

import quotamatch
from quotamatch import kernels
from quotamatch.solver.oracles import tabulated
from tests import random_rules
from tests.engines.test_gda import nested_caps
from tests.files import test_plain_long
from tests.market import test_matching
from tests.markets import HARD_RULES, HOME, sample
from tests.solver.optimize.test_heuristics import annealed


def double(numbers):
    for index in range(len(numbers)):
        numbers[index] *= 2


def doubled():
    numbers = np.arange(3)
    kernels.Kernel(double).sized(kernels.COMPILE_FROM)(numbers)
    return numbers.tolist()


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def zeroed(data):
    third = len(data) // 3
    return data[:third] + bytes(third) + data[2 * third :]


@pytest.mark.parametrize("damage", [lambda _: b"", zeroed], ids=["emptied", "zeroed"])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_passed_over_and_repaired(own_cache, tmp_path, suffix, damage):
    doubled()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert doubled() == [0, 2, 4]
    again = kernels._compile(double, "", cached=True)
    again(np.arange(3))
    assert (again.stats.cache_hits.total(), again.stats.cache_misses.total()) == (1, 0)


def test_a_full_disk_is_passed_over(own_cache, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full)
    assert doubled() == [0, 2, 4]


def copied(argument):
    if isinstance(argument, tuple):
        return type(argument)(*map(copied, argument))
    return argument.copy() if isinstance(argument, np.ndarray) else argument


def contents(argument):
    return [contents(each) for each in argument] if isinstance(argument, tuple) else np.asarray(argument).tobytes()


@pytest.fixture
def compared(monkeypatch):
    """Run each call of a kernel both ways, and compare the result and every array. Gives the kernels that ran."""
    ran, compile_once = set(), cache(kernels._compile)

    def both_ways(kernel, _, *arguments):
        copies = tuple(map(copied, arguments))
        result = compile_once(kernel._function, kernels._variant(arguments), True)(*arguments)
        assert (result, contents(arguments)) == (kernel.interpreted(*copies), contents(copies)), kernel._function
        ran.add(kernel)
        return result

    monkeypatch.setattr(kernels.Kernel, "_run", both_ways)
    monkeypatch.setattr(tabulated, "TABULATED", 0)
    return ran


def kernels_in(*packages):
    names = [each.name for each in pkgutil.walk_packages(quotamatch.__path__, "quotamatch.")]
    modules = [import_module(name) for name in names if name.split(".")[1] in packages]
    defined = ((module, each) for module in modules for each in vars(module).values())
    return {x for module, x in defined if isinstance(x, kernels.Kernel) and x._function.__module__ == module.__name__}


def run_the_mechanisms(_):
    for name, families in HOME.items():
        rng = Random(name)
        for _ in range(5):
            sample(rng.random(), families, students=(5, 6), complete=True).match(name)
    sample(0, ["endowments"]).match("sd")
    quotamatch.match(nested_caps(Random(0), n=600).market, mechanism="gda")


def audit_and_optimize(_):
    rng = Random(0)
    for family in 2 * HARD_RULES:
        p = sample(rng.random(), [family], students=(5, 6), complete=True)
        market, anyhow = p.market(), {s: rng.choice([None, *p.colleges]) for s in p.students}
        for matching in (quotamatch.match(market, mechanism="sd"), anyhow):
            quotamatch.audit(market, matching, optima=False)
        quotamatch.match(market, mechanism="ada")
        quotamatch.optimize(market, require=["fair", "weakly-nonwasteful"])
    quotamatch.stages(random_rules.market(7, 3, "for c in colleges: count(c) == 0 or count(c) >= 3"))
    for family in ("capacities", "open-or-closed", "group-caps"):
        annealed(sample(0, [family], students=(5, 6), ties=True), ["borda"], ["stable"], steps=2000)


def load_tables(folder):
    quotamatch.init(folder / "starter")
    quotamatch.load(folder / "starter")
    (folder / "colleges.csv").write_text("college,capacity\na,1\nb,1\n")
    (folder / "preferences.csv").write_text("student,college,rank\nx,a,1\nx,b,2\nx,a,3\n")
    assert len(quotamatch.load(folder).contracts) == 2
    test_matching.look_ups_agree(quotamatch.load(folder / "starter"), Random(0))
    with pytest.MonkeyPatch.context() as patch:
        test_plain_long.small_blocks(patch)
        for seed in range(6):
            test_plain_long.write_market(Random(seed), folder)
            test_plain_long.loaded(folder)


WORK = {
    run_the_mechanisms: ("mechanisms", "engines"),
    audit_and_optimize: ("audits", "evaluation", "constraints", "solver"),
    load_tables: ("files", "market"),
}


def test_the_work_below_covers_every_package_that_has_kernels():
    everywhere = {each.name for each in pkgutil.iter_modules(quotamatch.__path__)}
    assert kernels_in(*everywhere) == kernels_in(*(package for packages in WORK.values() for package in packages))


@pytest.mark.parametrize("work", WORK)
def test_every_kernel_does_the_same_compiled_as_interpreted(work, compared, tmp_path):
    work(tmp_path)
    assert kernels_in(*WORK[work])
    assert [kernel._function.__name__ for kernel in kernels_in(*WORK[work]) - compared] == []
