"""The API reference is made from docstrings: their examples run, and they name every argument, JSON key and table."""

import dataclasses
import doctest
import inspect
import re
import shutil
from importlib import import_module
from pathlib import Path
from typing import get_args

import pytest

import quotamatch
from quotamatch import Market, research
from quotamatch.audits.registry import PROPERTIES
from quotamatch.cli import main
from quotamatch.commands.optimize import LiveModel
from quotamatch.explanations.reasons import Reason
from quotamatch.market.tables import options
from quotamatch.record import Record
from quotamatch.results.base import Result
from quotamatch.results.explain import Choice
from quotamatch.results.generate import GenerateResult
from quotamatch.solver.optimize.objectives import OBJECTIVES, REQUIREMENTS

EXAMPLES = Path(__file__).parents[1] / "examples"
PUBLIC = [getattr(module, name) for module in (quotamatch, research) for name in module.__all__ if name[0] != "_"]
FUNCTIONS = [
    *filter(inspect.isfunction, PUBLIC),
    *(getattr(Market, name) for name in ("from_dicts", "from_arrays", "with_options", "with_rules")),
    *(getattr(Result, name) for name in ("to_dict", "to_json", "json_schema", "to_polars", "to_pandas")),
]
RESULTS = [
    getattr(import_module(f"quotamatch.results.{command}"), f"{command.title()}Result")
    for command in sorted(set(main._COMMANDS) - {"init", "schema"})
]


def each_of(things):
    return pytest.mark.parametrize("thing", things, ids=lambda thing: thing.__qualname__)


def fields(record):
    """The type of each JSON key."""
    stored = {field.serialization_alias or name: field.annotation for name, field in record.model_fields.items()}
    return stored | {name: field.wrapped_property.func for name, field in record.model_computed_fields.items()}


def records_in(annotation):
    """The records that a type holds at any depth, with their bases."""
    if inspect.isfunction(annotation):
        annotation = inspect.signature(annotation).return_annotation
    if inspect.isclass(annotation) and issubclass(annotation, Record) and annotation is not Record:
        yield annotation
        inner = [*annotation.__bases__, *fields(annotation).values()]
    else:
        inner = get_args(annotation)
    for each in inner:
        yield from records_in(each)


RECORDS = list(dict.fromkeys(record for result in RESULTS for record in records_in(result)))
DOCUMENTED = list(dict.fromkeys([*PUBLIC, *FUNCTIONS, *RECORDS, LiveModel, LiveModel.matching]))


def docstring(thing):
    """Its own, where `inspect.getdoc` would fall back on that of a base."""
    return inspect.cleandoc(thing.__doc__ or "")


def section(thing, title):
    """The entries of a section in Google style, as pairs of a name and its text."""
    found = re.search(rf"^{title}:\n((?: .*\n|\n)*)", docstring(thing) + "\n", re.MULTILINE)
    return re.findall(r"^    (\*{0,2}\w+): (\S.*\n(?: {5}.*\n|\n)*)", found[1], re.MULTILINE) if found else []


def names(thing, title):
    return sorted(name for name, _ in section(thing, title))


def examples(thing):
    return doctest.DocTestParser().get_doctest(docstring(thing), {"quotamatch": quotamatch}, thing.__name__, None, 0)


@each_of([each for each in DOCUMENTED if examples(each).examples])
def test_the_example_runs(thing, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    report = []
    assert not doctest.DocTestRunner(verbose=False).run(examples(thing), out=report.append).failed, "".join(report)


# Only the command line gives a GenerateResult.
@each_of([*FUNCTIONS, Market, *(each for each in RESULTS if each is not GenerateResult)])
def test_it_has_an_example(thing):
    assert examples(thing).examples


@each_of(FUNCTIONS)
def test_args_names_exactly_the_parameters(thing):
    parameters = [x for x in inspect.signature(thing).parameters.values() if x.name != "self"]
    expected = ["**" * (x.kind == x.VAR_KEYWORD) + x.name for x in parameters]
    if thing is Market.with_options:
        expected = options.MarketOptions.__annotations__
    assert names(thing, "Args") == sorted(expected)


@each_of(RECORDS)
def test_attributes_names_exactly_the_keys_that_no_base_has(thing):
    assert names(thing, "Attributes") == sorted(fields(thing).keys() - fields(thing.__base__).keys())


@each_of(RESULTS)
def test_no_key_of_the_json_schema_escapes_that_test(thing):
    schema, known = thing.json_schema(), {(each.__name__, frozenset(fields(each))) for each in RECORDS}
    assert {(x["title"], frozenset(x["properties"])) for x in (schema, *schema["$defs"].values())} <= known


@each_of([LiveModel, research.Contract, research.Counterexample])
def test_attributes_names_exactly_the_public_fields(thing):
    found = [x.name for x in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else thing._fields
    assert names(thing, "Attributes") == sorted(name for name in found if name[0] != "_")


def test_tables_names_exactly_the_tables():
    lists, columns = {"ann": ["a"], "bob": ["a"]}, {"ann": {"local": False}, "bob": {"local": True}}
    plain = Market.from_dicts(lists, colleges={"a": 1})
    reserved = Market.from_dicts(lists, None, {"a": 1}, columns, rules="for c in colleges: guarantee 1 to local")
    for result in (
        quotamatch.check(plain),
        quotamatch.match(reserved),
        quotamatch.stages(plain),
        quotamatch.design(plain),
        quotamatch.audit(reserved, {"bob": "a"}, time_limit=0),
        quotamatch.explain(reserved),
        quotamatch.compare(plain, mechanism="da", time_limit=0),
        quotamatch.simulate(plain, runs=1, workers=1),
    ):
        listed = [name for each in type(result).__mro__ if each in RECORDS for name, _ in section(each, "Tables")]
        assert listed == list(result._tables())


@pytest.mark.parametrize(
    ("thing", "name", "values"),
    [
        (Market.with_options, "tie_break", options.TIE_BREAKS),
        (Market.with_options, "master_list", options.MASTER_LISTS),
        (Market.with_options, "compete_by", options.COMPETE_BY),
        (Market.with_options, "ranks", options.RANKS),
        (quotamatch.audit, "require", PROPERTIES),
        (quotamatch.optimize, "objective", OBJECTIVES),
        (quotamatch.optimize, "require", REQUIREMENTS),
        (Choice, "reason", get_args(Reason)),
    ],
)
def test_a_list_of_allowed_values_is_whole(thing, name, values):
    text = dict(section(thing, "Args") + section(thing, "Attributes"))[name]
    assert set(values) <= set(re.findall(r'`"?([\w-]+)"?`', text))
