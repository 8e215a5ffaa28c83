"""Help pages. They list the mechanisms, properties and models from the registries, which are read only then."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Typer puts a required argument in braces, which a reader takes for something to type."""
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
            sections["Mechanisms"] = _mechanisms()
        if self.name == "audit":
            sections["Properties"] = _properties()
        if "parameter" in names:
            sections["Models, with the defaults of their parameters"] = _models()
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows)


def _mechanisms() -> list[tuple[str, str]]:
    from quotamatch.mechanisms.registry import MECHANISMS

    return [(name, each.summary) for name, each in MECHANISMS.items()]


def _properties() -> list[tuple[str, str]]:
    from quotamatch.audits.registry import PROPERTIES

    return [(name, each.meaning) for name, each in PROPERTIES.items()]


def _models() -> list[tuple[str, str]]:
    from quotamatch.simulation.models import MODELS

    rows = []
    for name, model in MODELS.items():
        defaults = [each.name if each.default is None else f"{each.name}={each.default}" for each in model.parameters]
        rows.append((name, model.summary + (f" ({', '.join(defaults)})" if defaults else "")))
    return rows
