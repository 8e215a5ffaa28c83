"""Hot loops are written once, and run either interpreted or compiled by Numba.

Small markets run interpreted, so that they never wait for the compiler. A kernel allocates nothing and touches its
arguments only by indexing one-dimensional arrays, which it may receive singly or in named tuples.

Each call is a checkpoint for an enforced deadline, so a loop that calls a kernel needs none of its own. Compiling is
never cut short: it would then not be cached, and every run with a short limit would begin it again.
"""

import hashlib
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, partial, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from quotamatch import progress
from quotamatch.deadline import checkpoint

_P = ParamSpec("_P")
_R = TypeVar("_R")

# Markets with this many contracts are compiled for; so is a kernel that has been interpreted for this many seconds.
COMPILE_FROM = 30_000
_PATIENCE = 3.0
# Code that was compiled on an earlier run is loaded sooner, and sooner still once Numba itself is.
_PATIENCE_IF_CACHED, _PATIENCE_IF_LOADED = 0.4, 0.01

# Kernels allocate nothing, and counting references to a tuple's arrays would cost more than the work itself.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}

_helpers: list[Callable[..., Any]] = []
# The names of the classes whose methods kernels call.
_plug_ins: set[str] = set()


def helper(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Mark a function that kernels call, or such a method of a named tuple. No field may share a method's name."""
    _helpers.append(function)
    _plug_ins.update(function.__qualname__.split(".")[-2:-1])
    return function


class Kernel(Generic[_P, _R]):
    """A decorator. `kernel.sized(contracts)` gives the function to call on a market of that size."""

    def __init__(self, function: Callable[_P, _R]) -> None:
        self._function = function
        self._compiled: dict[str, Callable[_P, _R] | None] = {}
        self._on_disk: dict[str, bool] = {}
        # How long each variant has been interpreted for.
        self._seconds: dict[str, float] = defaultdict(float)

    def sized(self, contracts: int) -> Callable[_P, _R]:
        return partial(self._run, contracts)

    def is_cached(self, variant: str = "") -> bool:
        """Whether its compiled code can be had without waiting for the compiler."""
        if variant not in self._on_disk:
            dispatcher: Any = _compile(self._function, variant, cached=True)
            folder = None if dispatcher is None else dispatcher.stats.cache_path
            self._on_disk[variant] = bool(folder) and any(Path(folder or "").glob(f"*.{dispatcher.__qualname__}-*.nbc"))
        return self._on_disk[variant] or self._compiled.get(variant) is not None

    def _is_due(self, variant: str) -> bool:
        seconds = self._seconds[variant]
        soonest = _PATIENCE_IF_LOADED if "numba" in sys.modules else _PATIENCE_IF_CACHED
        return seconds > _PATIENCE or (seconds > soonest and self.is_cached(variant))

    def interpreted(self, *args: _P.args, **kwargs: _P.kwargs) -> _R:
        return self._function(*map(as_python, args), **kwargs)

    def _run(self, contracts: int, *args: _P.args, **kwargs: _P.kwargs) -> _R:
        checkpoint()
        variant = _variant(args)
        if variant not in self._compiled and (contracts >= COMPILE_FROM or self._is_due(variant)):
            self._compiled[variant] = _compile(self._function, variant, cached=True)
        if (compiled := self._compiled.get(variant)) is None:
            began = time.perf_counter()
            result = self.interpreted(*args, **kwargs)
            self._seconds[variant] += time.perf_counter() - began
            return result
        try:
            return _ready(compiled, args)(*args, **kwargs)
        except OSError:
            # A full disk stops Numba before the kernel has touched its arguments.
            uncached: Callable[_P, _R] = _compile(self._function, variant, cached=False)
            self._compiled[variant] = uncached
            return _ready(uncached, args)(*args, **kwargs)


def _ready(dispatcher: Callable[_P, _R], arguments: Iterable[Any]) -> Callable[_P, _R]:
    """Numba would compile within the first call. Doing so beforehand lets the wait have a name."""
    lazy: Any = dispatcher
    if not lazy.overloads:
        with progress.task("Compiling the inner loops"):
            lazy.compile(tuple(map(lazy.typeof_pyval, arguments)))
    return dispatcher


def _variant(arguments: Iterable[Any]) -> str:
    """The plug-ins among some arguments, by name. Each mix gets a cache file of its own, because two processes that add
    to one file at the same time can leave the code for one mix under the key of another.
    """
    return "".join([type(each).__name__ + _variant(each) for each in arguments if type(each).__name__ in _plug_ins])


def as_python(argument: Any) -> Any:
    """Memory views yield Python integers, which are faster than NumPy's scalars and do not wrap at 32 bits."""
    if isinstance(argument, np.ndarray):
        return memoryview(argument)  # type: ignore[arg-type]
    if isinstance(argument, tuple):
        return type(argument)(*map(as_python, argument))
    return argument.item() if isinstance(argument, np.generic) else argument


def _compile(function: Any, variant: str, cached: bool) -> Any:
    import numba

    if numba.config.DISABLE_JIT:  # It would hand back the plain function, to run on NumPy's 32-bit scalars.
        return None
    for each in _helpers:
        if each.__qualname__ == each.__name__:
            _register(each)
        else:
            _register_method(each.__name__)
    # Numba's cache notices a change to a kernel's own file only. The digest in the name covers its helpers' files.
    renamed = FunctionType(function.__code__, function.__globals__, function.__name__)
    renamed.__qualname__ = f"{function.__name__}_{variant}_{_source_digest()}"
    try:
        dispatcher = numba.njit(cache=cached, nogil=True, **_OPTIONS)(renamed)
    except RuntimeError:  # Neither the install directory nor the user's cache directory can be written.
        return numba.njit(nogil=True, **_OPTIONS)(renamed)
    if cached:
        from quotamatch.kernel_cache import seal

        seal(dispatcher)
    return dispatcher


@cache
def _register(function: Callable[..., Any]) -> None:
    from numba.extending import register_jitable

    register_jitable(forceinline=True, **_OPTIONS)(function)


@cache
def _register_method(name: str) -> None:
    """Let kernels call the method of this name on any named tuple that has one. Its class decides at compile time."""
    from numba import extending, types

    @wraps(next(each for each in _helpers if each.__qualname__.endswith(f".{name}")))  # Numba reads its parameters.
    def method_of(owner: Any, *_: Any) -> Any:
        return getattr(owner.instance_class, name, None)

    options = {"forceinline": True, **_OPTIONS}
    extending.overload_method(types.BaseNamedTuple, name, strict=False, jit_options=options)(method_of)


@cache
def _source_digest() -> str:
    digest = hashlib.sha256(sys.version.encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"@helper" in source:
            digest.update(source)
    return digest.hexdigest()[:12]
