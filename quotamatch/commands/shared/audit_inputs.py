"""The arguments of `audit`, checked before any long work."""

import json
import os
import pathlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from quotamatch.audits.registry import PROPERTIES, properties_of
from quotamatch.constraints.policy import GUARANTEES
from quotamatch.errors import InputError, choose, counted, split_at_commas
from quotamatch.evaluation.matching import ENVY, EvaluatedMatching
from quotamatch.features import HARD_RULES, SEAT_RULES
from quotamatch.hints import NAME, option
from quotamatch.market.market import Market
from quotamatch.market.matching import Matching
from quotamatch.problem import Problem
from quotamatch.results.base import Result
from quotamatch.results.parts.placement import Placements
from quotamatch.solver.milp.backends.machine import Machine

if TYPE_CHECKING:
    from quotamatch.files.read_options import Columns


@dataclass(frozen=True, eq=False)
class Submitted:
    """Our own results record a digest and `options`; without, `same_inputs` is None."""

    matching: Matching
    same_inputs: bool | None
    notices: list[str]
    options: Mapping[str, Any]
    machine: Machine | None = None

    @property
    def required(self) -> list[str] | None:
        """The guarantees that `match` was given. The `require` of other commands names properties of a matching."""
        recorded = self.options.get("require")
        is_match = "mechanism" in self.options and "time_limit" not in self.options
        return [x for x in recorded if x in GUARANTEES] if is_match and isinstance(recorded, list) else None

    def oracle_notices(self, oracle: object) -> list[str]:
        if oracle is not None or self.options.get("oracle") is not True:
            return []
        return [
            "The matching was made under a Python oracle, which is not given here. Only the rules are heeded, so a "
            "seat that the oracle closed seems free. In Python, give it again as oracle=."
        ]

    def solver_notices(self, rerun: Machine | None) -> list[str]:
        """For a rerun that differs from this matching."""
        if rerun is None and self.machine is None:
            return []
        now = rerun or Machine.here()
        if self.machine == now:
            return [f"It was made and rerun with {now}, so the solver does not explain the difference."]
        was = "The matching names no solver" if self.machine is None else f"The matching was made with {self.machine}"
        return [
            f"{was}, and was rerun with {now}. A solver's choice took part, and another version or platform may choose "
            "otherwise, so a difference need not be a fault."
        ]

    def forecast_notices(self, mechanism: object, forecast: Market | None) -> list[str]:
        recorded = self.options.get("forecast")
        if mechanism not in ("auto", "nested-gda"):
            return (
                []
                if forecast is None
                else [f"The forecast is not used: it is for {option('mechanism', 'nested-gda')}."]
            )
        if recorded is None or (forecast is not None and forecast.digest == recorded):
            return []
        which = "a" if forecast is None else "another"
        return [f"The matching was made with {which} forecast. Give it as {option('forecast')}."]


def required_properties(require: Any, problem: Problem) -> list[str]:
    if require is None or isinstance(require, str) or not isinstance(require, Iterable):
        require = [] if require is None else [require]
    require = split_at_commas(require)
    for name in ("strategyproof", "group-strategyproof"):
        if name in map(str, require):
            raise InputError(
                f"{name} is a property of a mechanism, not of one matching. "
                f"To search for a student who gains by misreporting, give {option('mechanism', NAME)}."
            )
    names = list(dict.fromkeys(choose("property", name, PROPERTIES) for name in require))
    for name in names:
        if name not in (defined := properties_of(problem)):
            refusal = PROPERTIES[name].supports.refusal(problem.features)
            raise InputError(f"The property {name} {refusal} These are defined here: {', '.join(defined)}.")
    return names


def undefined_notices(matching: EvaluatedMatching) -> list[str]:
    if matching.counts_envy:
        return []
    features, defined = matching.problem.features, properties_of(matching.problem)
    left_out = [name for name, x in PROPERTIES.items() if x.supports.is_called_for(features) and name not in defined]
    cause = " and ".join(words for feature, words in features.items() if feature not in ENVY.features)
    said = [f"Not defined for {cause}, and so left out: {', '.join(left_out)}, and the counts of envy and claims."]
    if not (HARD_RULES | SEAT_RULES).isdisjoint(features):
        said.append("The blocking entries are counted on the capacities alone. Other rules may stand against some.")
    return said


def submitted(matching: Any, problem: Problem, column: "Columns | None", encoding: str | None) -> Submitted:
    market = problem.market
    if isinstance(matching, Result):
        if not isinstance(matching, Placements) or matching._held is None:
            raise InputError("The result holds no matching.")
        if matching._market is market:
            # The provenance itself would cost a digest of the whole market.
            return Submitted(matching._held, True, [], matching._options | market.stated_options(), matching._machine)
        matching = {"matching": matching.matching, "provenance": matching.provenance.model_dump()}
    from quotamatch.files.tables.matchings import read_matching

    said: list[str] = []
    colleges, unmentioned = read_matching(matching, market, column=column, encoding=encoding, notices=said)
    said += [f"{counted(unmentioned, 'student')} not in the matching, and so taken as unplaced."] if unmentioned else []
    provenance = _provenance(matching)
    same_inputs = provenance["digest"] == market.digest if "digest" in provenance else None
    if same_inputs is False:
        said.append("The matching was made from other tables or rules: its digest is not this market's.")
    recorded = provenance["options"] if isinstance(provenance.get("options"), Mapping) else {}
    said += [
        f"The matching was made with {name}={recorded[name]!r}, but is read with {name}={value!r}."
        for name, value in market.stated_options().items()
        if recorded.get(name, value) != value
    ]
    solver, platform = (provenance.get(name) for name in Machine._fields)
    machine = Machine(str(solver), str(platform)) if solver else None
    return Submitted(problem.at(colleges), same_inputs, said, recorded, machine)


def _provenance(matching: Any) -> Mapping[str, Any]:
    """What one of our results, as a dictionary or a JSON file, records of its origin."""
    if isinstance(matching, str | os.PathLike) and os.fspath(matching).lower().endswith(".json"):
        try:
            matching = json.loads(pathlib.Path(matching).read_bytes())
        except (OSError, ValueError):
            return {}  # It was read as a matching, so it is another tool's, in an encoding of its own.
    found = matching.get("provenance") if isinstance(matching, Mapping) else None
    return found if isinstance(found, Mapping) else {}
