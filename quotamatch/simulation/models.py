"""The one table of models and their parameters. `generate`, `simulate`, the help and the docs all read it."""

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
    """A number from `low` to `high`, or one of `choices`. A default of None follows from the market's size."""

    name: str
    default: Value
    help: str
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
class Model:
    """`students` and `colleges` are the default sizes. `lets` are the numbers in its rules that `set` can vary."""

    name: str
    summary: str
    build: Callable[..., Market]
    students: int
    colleges: int
    parameters: tuple[Parameter, ...] = ()
    lets: tuple[str, ...] = ()

    def read(self, given: Mapping[str, object]) -> dict[str, Value]:
        """The sizes and every parameter, checked, with the defaults for those not given."""
        known = {
            each.name: each
            for each in (
                Parameter("students", self.students, "", True, 1, limits.STUDENTS),
                Parameter("colleges", self.colleges, "", True, 1, limits.COLLEGES),
                *self.parameters,
            )
        }
        for name in given:
            if name in self.lets:
                raise InputError(f"{name} is a number in the rules of {self.name}, not a parameter. Give it to `set`.")
            if name not in known:
                raise InputError(
                    f"The model {self.name} has no parameter {quoted(name)}.{suggestion(name, known)} "
                    f"It has {', '.join(known)}."
                )
        return {name: each.read(given.get(name)) for name, each in known.items()}


_PHI = Parameter("phi", 0.8, "An order's weight is exp(-phi * its distance from the central one)", high=1000)
_COMMON = Parameter("common", 0.6, "The share of a college's utility that all students agree on")
_LENGTH = Parameter("length", None, "Colleges on a student's list; all by default", True, 1, limits.COLLEGES)
_CAPACITY = Parameter("capacity", None, "Seats at each college; just enough by default", True, 0, limits.QUOTA)
_REACH = Parameter("reach", 2, "The greatest Manhattan distance at which a student applies", True, 0, 1000)
_NATIONAL = (
    replace(_LENGTH, default=12, help="Colleges on a student's list"),
    Parameter("skew", 1.0, "Popularity falls as this power of a college's place; 0 is no skew", high=2),
    Parameter("merit", 0.5, "The share of a student's priority that all colleges agree on"),
    Parameter(
        "regions", None, "How many regions; by default one to ten colleges, at most 50", True, 1, limits.COLLEGES
    ),
    Parameter(
        "caps",
        "none",
        "No rules, regional caps, or regional caps with a crossing cap or with a flexible quota",
        choices=("none", "regional", "crossing", "flexible"),
    ),
)

MODELS = {
    model.name: model
    for model in (
        Model(
            "mallows",
            "Preferences spread around one order; random priorities",
            markets.mallows,
            1000,
            20,
            (replace(_PHI, default=0.1), _LENGTH, _CAPACITY),
        ),
        Model(
            "utilities",
            "Common plus private utilities; random priorities",
            markets.utilities,
            1000,
            20,
            (_COMMON, _LENGTH, _CAPACITY),
        ),
        Model(
            "torus",
            "Colleges on a grid that wraps around; priority by distance",
            markets.torus,
            720,
            36,
            (_COMMON, _REACH, _CAPACITY),
        ),
        Model(
            "national",
            "Short lists, skewed popularity and regions",
            markets.national,
            10_000,
            100,
            _NATIONAL,
            ("per_region", "urban", "base", "extra"),
        ),
        Model(
            "kimura-1",
            "Kimura et al., Market 1: regional caps and a cap on non-rural colleges",
            papers.kimura_1,
            1000,
            100,
            (_PHI,),
            ("per_region", "urban"),
        ),
        Model(
            "kimura-2",
            "Kimura et al., Market 2: regional caps and a flexible quota",
            papers.kimura_2,
            1000,
            200,
            (_PHI, replace(_CAPACITY, help="Seats at each college; by default two a student in all")),
            ("per_region", "base", "extra"),
        ),
        Model(
            "yahiro",
            "Yahiro et al.: a ratio between the least and the most filled college",
            papers.yahiro,
            800,
            20,
            (replace(_PHI, default=0.1),),
            ("alpha",),
        ),
        Model(
            "hamada-a",
            "Hamada et al., Market A: a torus with endowments and minimum quotas",
            papers.hamada,
            720,
            36,
            (_COMMON, _REACH),
            ("fewest", "largest"),
        ),
        Model(
            "hamada-b",
            "Hamada et al., Market B: a larger torus and a longer reach",
            papers.hamada,
            1280,
            64,
            (_COMMON, replace(_REACH, default=3)),
            ("fewest", "largest"),
        ),
        Model("alcalde", "Alcalde and Subiza: 50 schools with a reserve", papers.alcalde, 3000, 50, (), ("alpha",)),
    )
}


def model_named(name: object) -> Model:
    return MODELS[choose("model", name, MODELS)]


def draw(name: str, seed: int, parameters: Mapping[str, object], rules: str | None = None) -> Market:
    """One market of a model. `rules` replaces the model's own."""
    model = model_named(name)
    values = model.read(parameters)
    text = None if rules is None else building.rules_text(rules)
    rng = np.random.default_rng(Options(seed=seed).seed)
    market = model.build(rng, values.pop("students"), values.pop("colleges"), **values)
    return market if text is None else replace(market, rules=text)
