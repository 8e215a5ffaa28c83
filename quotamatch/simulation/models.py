"""The registry of random market models. docs/reference/simulation.md says what each parameter means."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any

import numpy as np

from quotamatch.errors import InputError, choose, quoted, suggestion
from quotamatch.market import building
from quotamatch.market.market import Market
from quotamatch.market.tables import limits
from quotamatch.market.tables.options import Options, RulesText
from quotamatch.market.tables.values import as_number
from quotamatch.simulation import markets, papers
from quotamatch.simulation.policies.sizes import Size, SizeLimits

Value = int | float | str | None

_NO_OR_YES = ("no", "yes")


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
        if self.choices == _NO_OR_YES and isinstance(given, bool):
            return _NO_OR_YES[given]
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

    def market(self, seed: int, students: int, colleges: int, **parameters: Any) -> Market:
        return self.build(np.random.default_rng(seed), students, colleges, **parameters)


@dataclass(frozen=True)
class PolicyModel(MarketModel):
    """A market of `policies`. The seed draws its colleges and the parameter `year` its students.

    Its colleges are small, so unless their number is given it follows that of the students.
    """

    size_limits: SizeLimits = field(kw_only=True)

    def read(self, given: Mapping[str, object]) -> dict[str, Value]:
        values = super().read(given)
        if given.get("colleges") is None:
            in_proportion = round(int(values["students"] or 0) * self.colleges / self.students)
            values["colleges"] = min(max(in_proportion, self.size_limits.fewest_colleges), limits.COLLEGES)
        return values

    def size(self, students: int, colleges: int) -> Size:
        self.size_limits.enforce(self.name, students, colleges)
        scale = students * self.colleges / (colleges * self.students)
        return Size(students, colleges, scale, students * colleges <= self.size_limits.most_pairs)

    def market(self, seed: int, students: int, colleges: int, **parameters: Any) -> Market:
        from quotamatch.simulation.policies.drawing import Draw

        return self.build(Draw.of(seed, parameters.pop("year")), self.size(students, colleges), **parameters)


def _generator(module: str, function: str) -> Callable[..., Market]:
    """A function of `policies`, imported when it is called: it needs Polars and the readers, and the help does not."""

    def build(*arguments: object, **parameters: object) -> Market:
        found: Callable[..., Market] = getattr(import_module(f"quotamatch.simulation.policies.{module}"), function)
        return found(*arguments, **parameters)

    return build


_PHI = Parameter("phi", 0.8, high=1000)
_COMMON = Parameter("common", 0.6)
_LENGTH = Parameter("length", None, whole=True, low=1, high=limits.COLLEGES)
_CAPACITY = Parameter("capacity", None, whole=True, high=limits.QUOTA)
_REACH = Parameter("reach", 2, whole=True, high=1000)
_YEAR = Parameter("year", 0, whole=True, high=9999)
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
        PolicyModel(
            "residency-specialties",
            "Medical residents under caps on prefectures and on specialties",
            _generator("residency", "with_specialty_caps"),
            9000,
            1400,
            (_YEAR,),
            ("share",),
            size_limits=SizeLimits(fewest_colleges=12, students_per_college=4),
        ),
        PolicyModel(
            "residency-rural",
            "Medical residents under caps on prefectures, with rural floors",
            _generator("residency", "with_rural_floors"),
            9000,
            1400,
            (_YEAR,),
            size_limits=SizeLimits(fewest_colleges=12, students_per_college=4),
        ),
        PolicyModel(
            "admissions",
            "University entry by points: faculty and subject quotas, and programmes that may close",
            _generator("admissions", "admissions"),
            100_000,
            3000,
            (_YEAR,),
            size_limits=SizeLimits(fewest_colleges=10, students_per_college=10),
        ),
        PolicyModel(
            "projects",
            "Projects that run with a whole team or not at all; caps on supervisors",
            _generator("projects", "projects"),
            300,
            120,
            (_YEAR,),
            ("smallest_team",),
            size_limits=SizeLimits(fewest_colleges=8, students_per_college=2, most_pairs=200_000_000),
        ),
        PolicyModel(
            "labs",
            "Everyone placed in labs with minimums, bounds on departments and a balance",
            _generator("labs", "labs"),
            250,
            30,
            (_YEAR,),
            ("fewest", "largest", "share"),
            size_limits=SizeLimits(fewest_colleges=8, students_per_college=4),
        ),
        PolicyModel(
            "refugees",
            "Families of different sizes need beds, school places and medical care",
            _generator("refugees", "refugees"),
            500,
            20,
            (_YEAR,),
            size_limits=SizeLimits(fewest_colleges=8, students_per_college=10),
        ),
        PolicyModel(
            "daycare",
            "Children under staff ratios by age; some hold a place already",
            _generator("daycare", "daycare"),
            1500,
            60,
            (_YEAR,),
            size_limits=SizeLimits(fewest_colleges=8, students_per_college=10),
        ),
        PolicyModel(
            "school-reserves",
            "Schools guarantee seats to three groups of pupils that overlap",
            _generator("school_reserves", "school_reserves"),
            5000,
            60,
            (_YEAR,),
            ("low_income_share", "disability_share", "honours_share"),
            size_limits=SizeLimits(fewest_colleges=8, students_per_college=10),
        ),
        PolicyModel(
            "couples",
            "Medical residents, a tenth of them in couples with joint lists",
            _generator("couples", "couples"),
            20_000,
            2500,
            (_YEAR, Parameter("apart", "no", choices=_NO_OR_YES)),
            size_limits=SizeLimits(fewest_colleges=16, students_per_college=4),
        ),
    )
}


def model_named(name: object) -> MarketModel:
    return MODELS[choose("model", name, MODELS)]


def draw(name: str, seed: int, parameters: Mapping[str, object], rules: str | RulesText | None = None) -> Market:
    """One market of a model. `rules` replaces the model's own."""
    model = model_named(name)
    values: dict[str, Any] = model.read(parameters)
    text = None if rules is None else building.rules_text(rules)
    market = model.market(Options(seed=seed).seed, **values)
    return market if text is None else replace(market, rules=text)
