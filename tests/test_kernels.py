"""Numba's cache may be damaged or impossible to write, and the answer is the same."""

import numba
import numpy as np
import pytest

from quotamatch import kernels


def double(numbers):
    for index in range(len(numbers)):
        numbers[index] *= 2


def doubled():
    numbers = np.arange(3)
    kernels.Kernel(double).sized(kernels.COMPILE_FROM)(numbers)
    return numbers.tolist()


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def test_a_damaged_cache_is_passed_over(tmp_path):
    doubled()
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert doubled() == [0, 2, 4]


def test_a_full_disk_is_passed_over(monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full)
    assert doubled() == [0, 2, 4]
