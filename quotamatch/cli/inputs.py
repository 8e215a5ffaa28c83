"""The options that say where a market is and how to read it. Every command on a market takes all of them."""

import inspect
import os
import shlex
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from quotamatch.cli.options import assignments, listed, option, value_by_name, whole
from quotamatch.errors import InputError

if TYPE_CHECKING:
    from quotamatch.market.market import Market

StudentCount = Annotated[
    int | None, option("--student-count", "N", "Use only the colleges and the rules, for N students.", min=0)
]
MatchingArgument = Annotated[
    str | None, Argument(metavar="MATCHING", help="A table of students and their colleges, or a result's JSON.")
]
MatchingOption = Annotated[str | None, option("--matching", "FILE", "The matching, if it is not an argument.")]
_OF_THIS_YEAR = (
    "students",
    "colleges",
    "preferences",
    "priorities",
    "weights",
    "couples",
    "groups",
    "rules",
    "endowments",
    "fill_empty_lists",
    "set",
)


def _option(name: str, metavar: str | None, text: str) -> Any:
    return option(name, metavar, text, rich_help_panel="Input")


@dataclass(frozen=True)
class Inputs:
    """The input options as given. Each field is a command-line parameter and, except `market`, a keyword of `load`."""

    market: Annotated[
        str | None, Argument(metavar="MARKET", help="A folder of tables or a workbook; optional if each is named.")
    ] = None
    students: Annotated[str | None, _option("--students", "FILE", "The table of students.")] = None
    colleges: Annotated[str | None, _option("--colleges", "FILE", "The table of colleges.")] = None
    preferences: Annotated[str | None, _option("--preferences", "FILE", "The students' lists.")] = None
    priorities: Annotated[str | None, _option("--priorities", "FILE", "The colleges' lists.")] = None
    weights: Annotated[str | None, _option("--weights", "FILE", "A weight for each contract.")] = None
    couples: Annotated[str | None, _option("--couples", "FILE", "The couples' joint lists.")] = None
    groups: Annotated[
        list[str] | None, _option("--groups", "FILE", "A table of supervisors, regions or the like. Repeatable.")
    ] = None
    capacity: Annotated[int | None, _option("--capacity", "N", "The seats of every college.")] = None
    rules: Annotated[list[str] | None, _option("--rules", "FILE", "A rules file. Repeatable: all apply.")] = None
    endowments: Annotated[
        str | None, _option("--endowments", "FILE", "A published matching: nobody does worse than in it.")
    ] = None
    values: Annotated[
        list[str] | None,
        _option("--values", "ranks|scores", "What a matrix of whole numbers holds; or ranks-from-0, ranks-from-1."),
    ] = None
    scale: Annotated[list[str] | None, _option("--scale", "WORDS", "Ratings in words, best first.")] = None
    veto: Annotated[list[str] | None, _option("--veto", "WORDS", "The ratings that mean unacceptable.")] = None
    column: Annotated[
        list[str] | None,
        _option(
            "--column",
            "ROLE=NAME",
            "Your own header for a role, as in capacity=Places or master_score=Mark. Repeatable.",
        ),
    ] = None
    keep_last: Annotated[bool, _option("--keep-last", None, "Keep the last of a student's submissions.")] = False
    encoding: Annotated[str | None, _option("--encoding", "NAME", "The encoding of text that is not Unicode.")] = None
    decimal: Annotated[
        str | None, _option("--decimal", "point|comma", "The decimal mark, where 1,200 or 1.200 leaves it open.")
    ] = None
    tie_break: Annotated[
        str | None, _option("--tie-break", "lottery|multiple|order|none", "How ties are broken.  [default: lottery]")
    ] = None
    seed: Annotated[int | None, _option("--seed", "N", "The seed of every lottery.  [default: 0]")] = None
    master_list: Annotated[
        str | None, _option("--master-list", "given|lottery", "The order of the students.  [default: given]")
    ] = None
    compete_by: Annotated[
        str | None,
        _option(
            "--compete-by", "position|score|master-list", "Who comes first under a shared cap.  [default: position]"
        ),
    ] = None
    ranks: Annotated[
        str | None, _option("--ranks", "competition|dense", "After a tie: 1, 1, 3 or 1, 1, 2.  [default: competition]")
    ] = None
    complete_lists: Annotated[
        bool, _option("--complete-lists", None, "Add to each list all that it leaves out, as one last tie.")
    ] = False
    fill_empty_lists: Annotated[
        bool, _option("--fill-empty-lists", None, "Give the seats that are left to students who did not answer.")
    ] = False
    set: Annotated[
        list[str] | None, _option("--set", "NAME=VALUE", "Override a `let` number of the rules. Repeatable.")
    ] = None

    @property
    def names_lists(self) -> bool:
        return self.preferences is not None or self.couples is not None

    def load(self) -> "Market":
        from quotamatch.files.load import load

        return load(self.market, **self._arguments())

    def load_forecast(self, path: str | None) -> "Market | None":
        """An earlier market, from its own folder or workbook, read in the same way as this one."""
        if path is None:
            return None
        from quotamatch.files.load import load_forecast

        return load_forecast(path, **self._arguments() | dict.fromkeys(_OF_THIS_YEAR))

    def load_for_design(self, student_count: int | None, or_else: int | None = None) -> "Market":
        """The market without lists, if there is a student count or no preferences table."""
        from quotamatch.files.load import has_preferences, load_colleges

        count = whole(self.students or "")
        if isinstance(count, int) and not os.path.exists(self.students or ""):
            if student_count not in (None, count):
                raise InputError(f"--students says {count:,} and --student-count {student_count:,}. Give one of them.")
            return replace(self, students=None).load_for_design(count)
        arguments = self._arguments()
        if student_count is None and (self.names_lists or has_preferences(self.market)):
            return self.load()
        return load_colleges(self.market, student_count=student_count, or_else=or_else, **arguments)

    def _arguments(self) -> dict[str, Any]:
        if self.market is None and self.colleges is None and self.preferences is None:
            raise InputError(
                "Name a market: a folder, a workbook, or its tables with --colleges and --preferences. "
                "`quotamatch init FOLDER` writes one to start from."
            )
        return {name: value for name, value in vars(self).items() if name != "market"} | {
            "values": ",".join(listed(self.values)) or None,
            "column": assignments(self.column),
            **{name: getattr(self, name) or None for name in ("groups", "rules", "scale", "veto")},
            "set": value_by_name("--set", self.set),
        }


def with_inputs(command: Callable[..., None]) -> Callable[..., None]:
    """Decorate a command so that Typer sees each field of `Inputs` as a parameter, while it gets one `Inputs`."""
    market, *shared = inspect.signature(Inputs).parameters.values()
    _, *own = inspect.signature(command).parameters.values()
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (market, *own, *shared)]

    @wraps(command)
    def gathering(**given: Any) -> None:
        command(Inputs(**{each.name: given.pop(each.name) for each in (market, *shared)}), **given)

    gathering.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathering.__annotations__ = {each.name: each.annotation for each in parameters}
    return gathering


def market_and_matching(inputs: Inputs, last: str | None, named: str | None) -> tuple[Inputs, str | None]:
    """The inputs and the matching's path. If options name the tables, a lone file argument is the matching."""
    if last is not None and named is not None:
        raise InputError("The matching is given twice: as an argument and with --matching.")
    first = inputs.market
    if first is not None and not os.path.isdir(first):
        if last is not None and (os.path.isdir(last) or (_is_workbook(last) and not _is_workbook(first))):
            raise InputError(f"The market comes first, and then the matching: {shlex.join([last, first])}")
        is_alone = last is None and named is None
        if (
            is_alone
            and inputs.names_lists
            and (inputs.colleges is not None or inputs.capacity is not None or not _is_workbook(first))
        ):
            return replace(inputs, market=None), first
    return inputs, named if last is None else last


def _is_workbook(path: str) -> bool:
    return path.lower().endswith((".xlsx", ".ods"))
