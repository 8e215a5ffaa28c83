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

from quotamatch.audits.registry import PROPERTIES
from quotamatch.cli import main
from quotamatch.mechanisms.registry import MECHANISMS
from quotamatch.simulation.models import MODELS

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
        [(code([name]), x.meaning, x.needs or "") for name, x in PROPERTIES.items()],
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
