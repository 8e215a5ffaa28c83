"""Matching under distributional constraints: write the rules, run a strategyproof mechanism, audit the result.

To read the source, start at `commands`, and go down through `market`, `constraints`, `problem`, `engines`,
`mechanisms`, `evaluation`, `audits` and `solver`. docs/architecture.md has the map.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from quotamatch.diagnostics import Diagnostic, Span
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
    from quotamatch.commands.optimize import LiveModel, optimize, to_pulp, to_pyomo
    from quotamatch.commands.simulate import simulate
    from quotamatch.commands.stages import stages
    from quotamatch.files.load import load
    from quotamatch.market.market import Market
    from quotamatch.market.tables.options import MarketOptions
    from quotamatch.results.audit import AuditResult, Verdict
    from quotamatch.results.base import Result
    from quotamatch.results.check import CheckResult
    from quotamatch.results.compare import CompareResult
    from quotamatch.results.design import DesignResult
    from quotamatch.results.explain import Choice, ExplainResult
    from quotamatch.results.match import MatchResult
    from quotamatch.results.optimize import OptimizeResult
    from quotamatch.results.parts.placement import Placements
    from quotamatch.results.simulate import SimulateResult
    from quotamatch.results.stages import StagesResult

__all__ = [
    "AuditResult",
    "CheckResult",
    "Choice",
    "CompareResult",
    "DesignResult",
    "Diagnostic",
    "ExplainResult",
    "InfeasibleError",
    "InputError",
    "LiveModel",
    "Market",
    "MarketOptions",
    "MatchResult",
    "MechanismError",
    "OptimizeResult",
    "Placements",
    "QuotamatchError",
    "Result",
    "SimulateResult",
    "Span",
    "StagesResult",
    "UndecidedError",
    "Verdict",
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
    "AuditResult": "results.audit",
    "CheckResult": "results.check",
    "Choice": "results.explain",
    "CompareResult": "results.compare",
    "DesignResult": "results.design",
    "ExplainResult": "results.explain",
    "LiveModel": "commands.optimize",
    "Market": "market.market",
    "MarketOptions": "market.tables.options",
    "MatchResult": "results.match",
    "OptimizeResult": "results.optimize",
    "Placements": "results.parts.placement",
    "Result": "results.base",
    "SimulateResult": "results.simulate",
    "StagesResult": "results.stages",
    "Verdict": "results.audit",
    "load": "files.load",
    "to_pulp": "commands.optimize",
    "to_pyomo": "commands.optimize",
}


# A type checker that saw this would accept any name, however misspelt.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'quotamatch' has no attribute {name!r}")
        found = globals()[name] = getattr(import_module(f"quotamatch.{_HOMES.get(name, f'commands.{name}')}"), name)
        return found


def __dir__() -> list[str]:
    return __all__
