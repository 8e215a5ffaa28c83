"""The class of every command: the layout of its help page, and the checks of its command line as a whole.

The registries that the page lists are imported only when it is shown.
"""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand

from quotamatch.cli import whole_line


class CommandWithHelp(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = list(args)
        rest = super().parse_args(ctx, args)
        whole_line.check_repeats(self, ctx, given)
        whole_line.check_outputs(self, ctx)
        return rest

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """The usage line without Typer's braces around required arguments, which readers would take literally."""
        return [piece.strip("{}") for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections = defaultdict(list)
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                if parameter.param_type_name == "argument":
                    sections["Arguments"].append((str(parameter.metavar), record[1]))
                else:
                    sections[getattr(parameter, "rich_help_panel", None) or "Options"].append(record)
        names = {parameter.name for parameter in self.params}
        if "mechanism" in names:
            from quotamatch.mechanisms.registry import MECHANISMS

            sections["Mechanisms"] = [(name, each.summary) for name, each in MECHANISMS.items()]
        if self.name == "audit":
            from quotamatch.audits.registry import PROPERTIES

            sections["Properties"] = [(name, each.meaning) for name, each in PROPERTIES.items()]
        if "parameter" in names:
            from quotamatch.simulation.models import MODELS

            title = "Models, with the defaults of their parameters"
            sections[title] = [(name, each.description) for name, each in MODELS.items()]
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows)
