"""Hot loops are written once, and run either interpreted or compiled by Numba.

Small markets run interpreted, so that they never wait for the compiler. A kernel allocates nothing and touches its
arguments only by indexing one-dimensional arrays, which it may receive singly or in named tuples.
"""

import hashlib
import pickle
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

_P = ParamSpec("_P")
_R = TypeVar("_R")

# Markets with this many contracts are compiled for; so is a kernel that has been interpreted for this many seconds.
COMPILE_FROM = 30_000
_PATIENCE = 3.0

# Kernels allocate nothing, and counting references to a tuple's arrays would cost more than the work itself.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}

_helpers: list[Callable[..., Any]] = []


def helper(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Mark a function that kernels call."""
    _helpers.append(function)
    return function


class Kernel(Generic[_P, _R]):
    """A decorator. `kernel.sized(contracts)` gives the version to call on a market of that size."""

    def __init__(self, function: Callable[_P, _R]) -> None:
        self._function = function
        self._compiled: Callable[_P, _R] | None = None
        self._interpreted_seconds = 0.0

    def sized(self, contracts: int) -> Callable[_P, _R]:
        if self._compiled is None and (contracts >= COMPILE_FROM or self._interpreted_seconds > _PATIENCE):
            self._compiled = _compile(self._function, cached=True)
        return self._interpret if self._compiled is None else self._run

    def _run(self, *args: _P.args, **kwargs: _P.kwargs) -> _R:
        assert self._compiled is not None
        try:
            return self._compiled(*args, **kwargs)
        except (OSError, EOFError, pickle.UnpicklingError):
            # A full disk or a damaged cache file stops Numba before the kernel has touched its arguments.
            uncached: Callable[_P, _R] = _compile(self._function, cached=False)
            self._compiled = uncached
            return uncached(*args, **kwargs)

    def _interpret(self, *args: _P.args, **kwargs: _P.kwargs) -> _R:
        began = time.perf_counter()
        result = self._function(*map(_as_python, args), **kwargs)
        self._interpreted_seconds += time.perf_counter() - began
        return result


def _as_python(argument: Any) -> Any:
    """Memory views yield Python integers, which are faster than NumPy's scalars and do not wrap at 32 bits."""
    if isinstance(argument, np.ndarray):
        return memoryview(argument)  # type: ignore[arg-type]
    if isinstance(argument, tuple):
        return type(argument)(*map(_as_python, argument))
    return argument.item() if isinstance(argument, np.generic) else argument


def _compile(function: Any, cached: bool) -> Any:
    import numba

    if numba.config.DISABLE_JIT:  # It would hand back the plain function, to run on NumPy's 32-bit scalars.
        return None
    for each in _helpers:
        _register(each)
    # Numba's cache notices a change to a kernel's own file only. The digest in the name covers its helpers' files.
    renamed = FunctionType(function.__code__, function.__globals__, function.__name__)
    renamed.__qualname__ = f"{function.__name__}_{_source_digest()}"
    try:
        return numba.njit(cache=cached, nogil=True, **_OPTIONS)(renamed)
    except RuntimeError:  # Neither the install directory nor the user's cache directory can be written.
        return numba.njit(nogil=True, **_OPTIONS)(renamed)


@cache
def _register(function: Callable[..., Any]) -> None:
    from numba.extending import register_jitable

    register_jitable(forceinline=True, **_OPTIONS)(function)


@cache
def _source_digest() -> str:
    digest = hashlib.sha256(sys.version.encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"@helper" in source:
            digest.update(source)
    return digest.hexdigest()[:12]
