"""The registry of random market models. docs/simulation.md says what each parameter means."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from quotamatch.errors import InputError, choose, quoted, suggestion
from quotamatch.market import building, limits
from quotamatch.market.market import Market
from quotamatch.market.options import Options
from quotamatch.market.values import as_number
from quotamatch.simulation import markets, papers

Value = int | float | str | None


@dataclass(frozen=True)
class Parameter:
    """A number from `low` to `high`, or one of `choices`. A default of None is derived from the market's size."""

    name: str
    default: Value
    whole: bool = False
    low: int = 0
    high: int = 1
    choices: tuple[str, ...] = ()

    def read(self, given: object) -> Value:
        """Check a value, which may be text as typed on a command line."""
        if given is None:
            return self.default
        if self.choices:
            return choose(self.name, given, self.choices)
        number = as_number(str(given).strip())
        if number is None or not self.low <= number <= self.high or (self.whole and number.denominator != 1):
            kind = "a whole number" if self.whole else "a number"
            raise InputError(
                f"{self.name} must be {kind} from {self.low:,} to {self.high:,}, not {quoted(str(given))}."
            )
        return int(number) if self.whole else float(number)


@dataclass(frozen=True)
class MarketModel:
    """A generator of markets, with its default sizes. `lets` are the numbers in its rules that `set` can vary."""

    name: str
    summary: str
    build: Callable[..., Market]
    students: int
    colleges: int
    parameters: tuple[Parameter, ...] = ()
    lets: tuple[str, ...] = ()

    @property
    def description(self) -> str:
        defaults = [each.name if each.default is None else f"{each.name}={each.default}" for each in self.parameters]
        return self.summary + (f" ({', '.join(defaults)})" if defaults else "")

    def read(self, given: Mapping[str, object]) -> dict[str, Value]:
        """The sizes and every parameter, checked, with the defaults for those not given."""
        students = Parameter("students", self.students, whole=True, low=1, high=limits.STUDENTS)
        colleges = Parameter("colleges", self.colleges, whole=True, low=1, high=limits.COLLEGES)
        known = {each.name: each for each in (students, colleges, *self.parameters)}
        for name in given:
            if name in self.lets:
                raise InputError(f"{name} is a number in the rules of {self.name}, not a parameter. Give it to `set`.")
            if name not in known:
                raise InputError(
                    f"The model {self.name} has no parameter {quoted(name)}.{suggestion(name, known)} "
                    f"It has {', '.join(known)}."
                )
        return {name: each.read(given.get(name)) for name, each in known.items()}


_PHI = Parameter("phi", 0.8, high=1000)
_COMMON = Parameter("common", 0.6)
_LENGTH = Parameter("length", None, whole=True, low=1, high=limits.COLLEGES)
_CAPACITY = Parameter("capacity", None, whole=True, high=limits.QUOTA)
_REACH = Parameter("reach", 2, whole=True, high=1000)
_NATIONAL = (
    replace(_LENGTH, default=12),
    Parameter("skew", 1.0, high=2),
    Parameter("merit", 0.5),
    Parameter("regions", None, whole=True, low=1, high=limits.COLLEGES),
    Parameter("caps", "none", choices=("none", "regional", "crossing", "flexible")),
)

MODELS = {
    model.name: model
    for model in (
        MarketModel(
            "mallows",
            "Preferences spread around one order; random priorities",
            markets.mallows,
            1000,
            20,
            (replace(_PHI, default=0.1), _LENGTH, _CAPACITY),
        ),
        MarketModel(
            "utilities",
            "Common plus private utilities; random priorities",
            markets.utilities,
            1000,
            20,
            (_COMMON, _LENGTH, _CAPACITY),
        ),
        MarketModel(
            "torus",
            "Colleges on a grid that wraps around; priority by distance",
            markets.torus,
            720,
            36,
            (_COMMON, _REACH, _CAPACITY),
        ),
        MarketModel(
            "national",
            "Short lists, skewed popularity and regions",
            markets.national,
            10_000,
            100,
            _NATIONAL,
            ("per_region", "urban", "base", "extra"),
        ),
        MarketModel(
            "kimura-1",
            "Kimura et al., Market 1: regional caps and a cap on non-rural colleges",
            papers.kimura_1,
            1000,
            100,
            (_PHI,),
            ("per_region", "urban"),
        ),
        MarketModel(
            "kimura-2",
            "Kimura et al., Market 2: regional caps and a flexible quota",
            papers.kimura_2,
            1000,
            200,
            (_PHI, _CAPACITY),
            ("per_region", "base", "extra"),
        ),
        MarketModel(
            "yahiro",
            "Yahiro et al.: a ratio between the least and the most filled college",
            papers.yahiro,
            800,
            20,
            (replace(_PHI, default=0.1),),
            ("alpha",),
        ),
        MarketModel(
            "hamada-a",
            "Hamada et al., Market A: a torus with endowments and minimum quotas",
            papers.hamada,
            720,
            36,
            (_COMMON, _REACH),
            ("fewest", "largest"),
        ),
        MarketModel(
            "hamada-b",
            "Hamada et al., Market B: a larger torus and a longer reach",
            papers.hamada,
            1280,
            64,
            (_COMMON, replace(_REACH, default=3)),
            ("fewest", "largest"),
        ),
        MarketModel(
            "alcalde", "Alcalde and Subiza: 50 schools with a reserve", papers.alcalde, 3000, 50, (), ("alpha",)
        ),
    )
}


def model_named(name: object) -> MarketModel:
    return MODELS[choose("model", name, MODELS)]


def draw(name: str, seed: int, parameters: Mapping[str, object], rules: str | None = None) -> Market:
    """One market of a model. `rules` replaces the model's own."""
    model = model_named(name)
    values = model.read(parameters)
    text = None if rules is None else building.rules_text(rules)
    rng = np.random.default_rng(Options(seed=seed).seed)
    market = model.build(rng, values.pop("students"), values.pop("colleges"), **values)
    return market if text is None else replace(market, rules=text)
