"""The parts of the manual that come from the code and from the examples.

A page calls one of these in a comment, and Cog puts the result below it: `make pages` rewrites them all, and the tests
fail if one is stale. So the pages read the same in the repository as on the site.
"""

import inspect
import sys
from collections import defaultdict
from itertools import islice
from pathlib import Path

import typer
from cogapp import Cog

from quotamatch.audits import optimality_gaps
from quotamatch.audits.registry import PROPERTIES
from quotamatch.cli import main
from quotamatch.commands.shared import supports
from quotamatch.features import HARD_RULES, JOINT_LISTS, SEAT_RULES, Feature, in_order
from quotamatch.market.listed import MARKETS
from quotamatch.mechanisms.registry import MECHANISMS
from quotamatch.simulation.models import MODELS
from quotamatch.solver.optimize.objectives import OBJECTIVES, REQUIREMENTS

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *EXAMPLES.glob("*.md")])
COMMANDS = typer.main.get_command(main._app(main._COMMANDS)).commands


def table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(cell.replace("|", "\\|") for cell in row), "|")


def code(names):
    return ", ".join(f"`{name}`" for name in names)


def rules(example):
    print(f"```quota\n{(EXAMPLES / example / 'rules.quota').read_text('utf-8')}```")


def head(path, rows=2):
    with (EXAMPLES / path).open(encoding="utf-8") as file:
        print(f"```csv\n{''.join(islice(file, rows + 1))}```")


def mechanisms():
    rows = [
        (code([x.name]), f"{x.summary} ({x.source})", x.needs, ", ".join(x.guarantees[2:])) for x in MECHANISMS.values()
    ]
    table(("Name", "What it is", "Needs", "Guarantees"), rows)


def properties():
    table(
        ("Property", "Holds if", "Only with"),
        [(code([name]), x.meaning, features(x.supports.needs)) for name, x in PROPERTIES.items()],
    )


def features(group, between=" or "):
    return between.join(each.value for each in in_order(group))


def _supports():
    """By name, the definitions of all that is no mechanism. What the command refuses, its objectives need not."""

    def each_of(defined):
        return [defined.supports, *(each_of(defined.otherwise) if defined.otherwise else ())]

    rows = {code([name]): [each] for name, each in supports.COMMANDS.items()}
    rows["the optima of `audit` and `compare`"] = [optimality_gaps.SUPPORT]
    for kind, table in (("the objective", OBJECTIVES), ("the requirement", REQUIREMENTS), ("the property", PROPERTIES)):
        rows |= {
            f"{kind} `{x}`": [each.supports] if kind == "the objective" else each_of(each) for x, each in table.items()
        }
    return rows


def limits():
    """A row for each feature. A list of mechanisms is given by those that it lacks where that is shorter."""

    def taking(feature):
        names = [name for name, each in MECHANISMS.items() if feature in each.supports.features]
        others = [name for name in MECHANISMS if name not in names]
        return code(names) if len(names) <= len(others) else f"all but {code(others)}" if others else "all"

    def refusing(feature):
        names = [name for name, own in _supports().items() if not any(feature in each.features for each in own)]
        parts = [name for name in names if not name.startswith("the property")]
        if len(parts) < len(names):
            kept = [name for name in PROPERTIES if f"the property `{name}`" not in names]
            parts.append(f"every property but {code(kept)}")
        return ", ".join(parts)

    table(("Feature", "Mechanisms that take it", "Refused by"), [(x.value, taking(x), refusing(x)) for x in Feature])


def clashes():
    """The features that some method takes, but not together."""
    named = {"every market": [MARKETS]} | {code([x]): [each.supports] for x, each in MECHANISMS.items()} | _supports()
    found = defaultdict(list)
    for name, own in named.items():
        for each in own:
            for pair in each.apart:
                found[tuple(features(side & each.features, "; ") for side in pair)].append(name)
            if each.needs == JOINT_LISTS and (beyond := (HARD_RULES | SEAT_RULES) - each.features) and len(own) > 1:
                found[features(each.needs), features(beyond, "; ")].append(name)
    table(
        ("Any of", "Together with any of", "Is refused by"),
        [(*pair, ", ".join(names)) for pair, names in found.items()],
    )


def models():
    def row(model):
        defaults = (code([x.name]) + ("" if x.default is None else f" {x.default}") for x in model.parameters)
        size = f"{model.students:,} × {model.colleges:,}"
        return code([model.name]), size, model.summary, ", ".join(defaults), code(model.lets)

    table(("Model", "Students × colleges", "Market", "Parameters", "`let` numbers"), map(row, MODELS.values()))


def _options():
    """For each option, as a row of a table, the commands that take it."""
    takers = defaultdict(list)
    for name, command in COMMANDS.items():
        for each in (x for x in command.params if x.param_type_name == "option"):
            flags = " ".join(filter(None, ["/".join([*each.opts, *each.secondary_opts]), each.metavar]))
            meaning = " ".join(each.help.split()).replace("[default: ", "Default: ").replace("]", ".")
            if each.default not in (None, False, True):
                meaning += f" Default: {each.default}."
            takers[code([flags]), meaning, each.rich_help_panel].append(name)
    return takers


def input_options():
    table(("Option", "Meaning"), [(flags, meaning) for flags, meaning, panel in _options() if panel == "Input"])


def shared_options():
    shared = [(key, names) for key, names in _options().items() if key[2] is None and len(names) > 1]
    table(
        ("Option", "Meaning", "Commands"), [(flags, meaning, ", ".join(names)) for (flags, meaning, _), names in shared]
    )


def command(name):
    arguments = [x.metavar for x in COMMANDS[name].params if x.param_type_name == "argument"]
    summary = " ".join(inspect.cleandoc(COMMANDS[name].help).split())
    print(f"`{' '.join(['quotamatch', name, *arguments])}`: {summary}")
    if own := [(flags, meaning) for (flags, meaning, _), names in _options().items() if names == [name]]:
        print()
        table(("Option", "Meaning"), own)


def cog(*flags, pages=PAGES):
    """Cog's exit status, which under --check is not 0 if a page is stale."""
    return Cog().main(
        ["cog", *flags, "-P", "-U", "--verbosity=1", "-p", "from docs.generated import *", *map(str, pages)]
    )


if __name__ == "__main__":
    sys.exit(cog("-r"))
