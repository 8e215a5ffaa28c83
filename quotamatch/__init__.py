"""Matching under distributional constraints: write the rules, run a strategyproof mechanism, audit the result.

To read the source, start at `commands`, and go down through `market`, `constraints`, `engines`, `mechanisms`,
`evaluation`, `audits` and `solver`. docs/architecture.md has the map.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from quotamatch.errors import InfeasibleError, InputError, MechanismError, QuotamatchError, UndecidedError
from quotamatch.version import __version__

if TYPE_CHECKING:
    from quotamatch.commands.audit import audit
    from quotamatch.commands.check import check
    from quotamatch.commands.compare import compare
    from quotamatch.commands.design import design
    from quotamatch.commands.explain import explain
    from quotamatch.commands.generate import generate
    from quotamatch.commands.init import init
    from quotamatch.commands.match import match
    from quotamatch.commands.optimize import optimize, to_pulp, to_pyomo
    from quotamatch.commands.simulate import simulate
    from quotamatch.commands.stages import stages
    from quotamatch.files.load import load
    from quotamatch.market.market import Market

__all__ = [
    "InfeasibleError",
    "InputError",
    "Market",
    "MechanismError",
    "QuotamatchError",
    "UndecidedError",
    "__version__",
    "audit",
    "check",
    "compare",
    "design",
    "explain",
    "generate",
    "init",
    "load",
    "match",
    "optimize",
    "simulate",
    "stages",
    "to_pulp",
    "to_pyomo",
]

# Each name is imported when first used, so that one command does not wait for the libraries of all the others.
_HOMES = {
    "Market": "market.market",
    "load": "files.load",
    "to_pulp": "commands.optimize",
    "to_pyomo": "commands.optimize",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'quotamatch' has no attribute {name!r}")
    found = globals()[name] = getattr(import_module(f"quotamatch.{_HOMES.get(name, f'commands.{name}')}"), name)
    return found


def __dir__() -> list[str]:
    return __all__
