"""The two promises: programs written against a release keep working, and what they stored still opens.

`public.txt` lists every public name, argument, option and JSON key. A line may be added to it, but never removed or
changed. The files in `stored/` were written by version 1.0.0, and those in `stored/1.1` by 1.1.0. None is ever
written again.
"""

import inspect
import json
from importlib import import_module
from pathlib import Path
from typing import get_args

import polars as pl
import pytest
import typer

import quotamatch
from quotamatch import research
from quotamatch.audits.registry import PROPERTIES
from quotamatch.cli import main
from quotamatch.constraints.policy import GUARANTEES
from quotamatch.diagnostics import Code
from quotamatch.explanations.reasons import MEANINGS
from quotamatch.files.header_vocabulary import ROLES
from quotamatch.files.read_options import MASTER_SCORE
from quotamatch.highlighting import QuotaLexer
from quotamatch.market.tables.options import MarketOptions
from quotamatch.mechanisms.registry import ALIASES, MECHANISMS
from quotamatch.simulation.models import MODELS

HERE = Path(__file__).parent
STORED = HERE / "stored"
MARKET_MEMBERS = ("from_dicts", "from_arrays", "with_options", "with_rules")


def arguments(name, function):
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind == parameter.VAR_KEYWORD and "MarketOptions" in str(parameter.annotation):
            yield from (f"{name}({option})" for option in MarketOptions.__annotations__)
        elif parameter.kind != parameter.VAR_KEYWORD and parameter.name != "self":
            position = f"{place}: " if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else ""
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            yield f"{name}({position}{parameter.name}{default})"


def python_names():
    for module in (quotamatch, research):
        for name in module.__all__:
            found, full = getattr(module, name), f"{module.__name__}.{name}"
            yield from arguments(full, found) if inspect.isfunction(found) else [full]
    for name in MARKET_MEMBERS:
        yield from arguments(f"quotamatch.Market.{name}", getattr(quotamatch.Market, name))
    yield from (f"mechanism {name}" for name in (*MECHANISMS, *ALIASES))


def values():
    """The words that options, rules and results may hold."""
    kinds = {"column role": (*ROLES, MASTER_SCORE), "guarantee": GUARANTEES, "property": PROPERTIES, "reason": MEANINGS}
    for kind, names in (kinds | {"lexer": QuotaLexer.aliases, "model": MODELS, "diagnostic": get_args(Code)}).items():
        yield from (f"{kind} {name}" for name in names)
    for name, model in MODELS.items():
        yield from (f"model {name} {each}" for each in (*(x.name for x in model.parameters), *model.lets))


def options():
    for name, command in typer.main.get_command(main._app(main._COMMANDS)).commands.items():
        yield f"command {name}"
        yield from (f"command {name} {flag}" for each in command.params for flag in each.opts if flag[0] == "-")


def keys(schema, definitions, path):
    if "$ref" in schema:
        yield from keys(definitions[schema["$ref"].rpartition("/")[2]], definitions, path)
    for each in schema.get("anyOf", ()):
        yield from keys(each, definitions, path)
    for nested in ("items", "additionalProperties"):
        if isinstance(schema.get(nested), dict):
            yield from keys(schema[nested], definitions, f"{path}[]")
    for key, each in schema.get("properties", {}).items():
        yield f"{path}.{key}"
        yield from keys(each, definitions, f"{path}.{key}")


def surface():
    found = {*python_names(), *values(), *options()}
    for command in set(main._COMMANDS) - {"init", "schema"}:
        schema = getattr(import_module(f"quotamatch.results.{command}"), f"{command.title()}Result").json_schema()
        found |= set(keys(schema, schema.get("$defs", {}), f"json {command}"))
    return found


def test_nothing_public_is_lost_and_nothing_is_added_unawares():
    pinned, found = set((HERE / "public.txt").read_text("utf-8").splitlines()), surface()
    assert sorted(pinned - found) == [], "these were promised"
    assert sorted(found - pinned) == [], "add these to public.txt only if they are to be kept for good"


def stored_result():
    return json.loads((STORED / "result.json").read_text("utf-8"))


def test_a_stored_match_runs_again_to_the_same_result():
    stored = stored_result()
    again = quotamatch.match(quotamatch.load(STORED / "market"), **stored["provenance"]["options"]).to_dict()
    assert again["provenance"]["digest"] == stored["provenance"]["digest"]
    assert again["matching"] == stored["matching"]
    assert [stage["size"] for stage in again["stages"]] == [stage["size"] for stage in stored["stages"]]
    assert set(stored) <= set(again)


@pytest.mark.parametrize("name", ["result.json", "matching.csv", "matching.xlsx"])
def test_a_stored_matching_opens_whole(name):
    stored = stored_result()
    market = quotamatch.load(STORED / "market", seed=stored["provenance"]["seed"])
    assert quotamatch.audit(market, STORED / name, time_limit=0).matching == stored["matching"]


SECOND = STORED / "1.1"
# What each market of the second fixture is there for.
SECOND_MECHANISMS = {"teams": "cutoff", "reserves": "reserves", "couples": "couples", "crossing": "nested-gda"}


def second(name):
    return quotamatch.load(SECOND / name / "market"), json.loads((SECOND / name / "result.json").read_text("utf-8"))


@pytest.mark.parametrize("name", SECOND_MECHANISMS)
def test_the_newer_rule_forms_and_tables_run_again_to_the_same_result(name, tmp_path):
    market, stored = second(name)
    again = quotamatch.match(market, **stored["provenance"]["options"], cutoffs=tmp_path / "cutoffs.csv").to_dict()
    assert again["provenance"]["digest"] == stored["provenance"]["digest"]
    assert again["mechanism"] == stored["mechanism"] == SECOND_MECHANISMS[name]
    assert (again["matching"], again["guarantees"]) == (stored["matching"], stored["guarantees"])
    assert set(stored) <= set(again)
    published = pl.read_csv(SECOND / name / "cutoffs.csv")
    assert pl.read_csv(tmp_path / "cutoffs.csv").select(published.columns).equals(published)


@pytest.mark.parametrize("file", ["result.json", "matching.csv", "matching.xlsx"])
@pytest.mark.parametrize("name", SECOND_MECHANISMS)
def test_their_matchings_open_whole(name, file):
    market, stored = second(name)
    assert quotamatch.audit(market, SECOND / name / file, time_limit=0).matching == stored["matching"]


def test_published_shares_and_a_published_round_still_serve():
    folder = SECOND / "crossing"
    published = quotamatch.load(folder / "market", rules=folder / "shares.quota", compete_by="score")
    shares = quotamatch.match(published, mechanism="gda")
    assert shares.matching == second("crossing")[1]["matching"]
    stored = json.loads((folder / "second-round.json").read_text("utf-8"))
    market = quotamatch.load(folder / "market", endowments=folder / "matching.csv")
    again = quotamatch.match(market, **stored["provenance"]["options"])
    assert (again.provenance.digest, again.matching) == (stored["provenance"]["digest"], stored["matching"])
    assert again.matching != shares.matching
