"""The plan of a sweep: every combination of a seed, a setting of the numbers, and a mechanism."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from quotamatch.errors import InputError, choose, quoted
from quotamatch.market.market import Market
from quotamatch.market.tables import limits
from quotamatch.market.tables.options import Options, RulesText
from quotamatch.market.tables.values import as_number
from quotamatch.mechanisms.base import stage_rule
from quotamatch.mechanisms.registry import ALIASES, MECHANISMS, NAMES
from quotamatch.simulation import models
from quotamatch.version import __version__

MOST_MATCHES = 10_000_000
_STAGED = ("auto", *(name for name, each in MECHANISMS.items() if each.takes_stage_size))


# The defaults of the options that the first checkpoints did not record.
_NOT_IN_VERSION_1 = (("compete_by", "position"), ("ranks", "competition"), ("fill_empty_lists", False))


@dataclass(frozen=True)
class MechanismVariant:
    """A mechanism, with a stage size if one was asked for and the mechanism can have stages."""

    mechanism: str
    stage_size: str | int | None = None

    @property
    def label(self) -> str:
        return self.mechanism if self.stage_size is None else f"{self.mechanism} ({self.stage_size})"


@dataclass(frozen=True)
class Setting:
    """One value for each given `let` number and model parameter. `varied` has those that differ between settings."""

    numbers: dict[str, str]
    parameters: dict[str, models.Value]
    varied: dict[str, str]


@dataclass(frozen=True)
class Job:
    """One market or lottery, on which every mechanism is run. `place` is the index of its setting."""

    seed: int
    place: int
    setting: Setting

    @property
    def key(self) -> str:
        return json.dumps([self.seed, self.setting.numbers, self.setting.parameters], sort_keys=True)


def versions() -> str:
    """The versions that must agree for a seed to give the same run. NumPy's streams may change in a minor release."""
    return f"quotamatch {__version__} with NumPy {'.'.join(np.__version__.split('.')[:2])}"


@dataclass(frozen=True)
class Plan:
    """All that the jobs share. `source` is a market or the name of a model, whose own rules `rules` may replace."""

    source: Market | str
    rules: str | RulesText | None
    options: Options
    variants: tuple[MechanismVariant, ...]
    required: Sequence[str] | None = None
    forecast: Market | None = None
    versions: str = field(default_factory=versions)

    def market(self, job: Job) -> Market:
        source, setting = self.source, job.setting
        market = source if isinstance(source, Market) else models.draw(source, job.seed, setting.parameters, self.rules)
        return replace(market, options=replace(self.options, seed=job.seed)).with_options(set=setting.numbers)

    def inputs(self) -> dict[str, object]:
        """What a checkpoint must have in common with this sweep. Seeds and settings may differ: they only add jobs."""
        source, text = self.source, self.rules.text if isinstance(self.rules, RulesText) else self.rules
        return {
            "versions": self.versions,
            "market": [source.digest, source.rules.overrides] if isinstance(source, Market) else [source, text],
            "mechanisms": [each.label for each in self.variants],
            **({} if self.required is None else {"require": list(self.required)}),
            **({} if self.forecast is None else {"forecast": self.forecast.digest}),
            **{
                name: value
                for name, value in vars(self.options).items()
                if name != "seed" and (name, value) not in _NOT_IN_VERSION_1
            },
        }


def variants(mechanism: object, stage_size: object) -> tuple[MechanismVariant, ...]:
    chosen = [choose("mechanism", each, NAMES) for each in _several("mechanism", mechanism)]
    names = dict.fromkeys(ALIASES.get(name, name) for name in chosen)
    sizes = list(dict.fromkeys(map(stage_rule, _several("stage size", stage_size))))
    if sizes == ["exact"]:
        return tuple(map(MechanismVariant, names))
    if not any(name in _STAGED for name in names):
        raise InputError("Only ms-gda has stages. Add it to the mechanisms, or leave the stage size out.")
    return tuple(MechanismVariant(name, size) for name in names for size in (sizes if name in _STAGED else [None]))


def settings(numbers: object, model: models.MarketModel | None, parameters: Mapping[str, object]) -> list[Setting]:
    """Every combination of the values, the last name changing fastest."""
    if not isinstance(numbers, Mapping):
        raise InputError("`set` takes a dictionary of names and values, such as {'base': [420, 450]}.")
    lets = {str(name): _numbers(str(name), values) for name, values in numbers.items()}
    drawn = {
        name: list(dict.fromkeys(model.read({name: each})[name] for each in _several(name, values)))
        for name, values in parameters.items()
        if model is not None
    }
    if shared := lets.keys() & drawn.keys():
        raise InputError(f"{min(shared)} is both a parameter of the model and a number in `set`. Rename the number.")
    axes: dict[str, list[models.Value]] = {**drawn, **{name: list(values) for name, values in lets.items()}}
    limits.enforce(math.prod(map(len, axes.values())), MOST_MATCHES // 100, "combinations of values")
    return [
        Setting(
            {name: str(values[name]) for name in lets},
            {} if model is None else model.read({name: values[name] for name in drawn}),
            {name: str(value) for name, value in values.items() if len(axes[name]) > 1},
        )
        for values in (dict(zip(axes, each, strict=True)) for each in product(*axes.values()))
    ]


def _numbers(name: str, values: object) -> list[str]:
    texts = list(dict.fromkeys(str(each).strip() for each in _several(name, values)))
    for text in texts:
        if as_number(text) is None:
            raise InputError(f"The values of {quoted(name)} must be numbers, but one is {quoted(text)}.")
    return texts


def _several(what: str, given: object) -> list[object]:
    """One value or several, as a list. A set is sorted, to make its order reproducible."""
    if isinstance(given, str | bytes) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        return [given]
    values = sorted(given, key=str) if isinstance(given, set | frozenset) else list(given)
    if not values:
        raise InputError(f"There is no value for {quoted(what)}.")
    return values
