"""What is chosen about a market besides its tables: the rules, and the treatment of ties, short lists and weights."""

import os
from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, NamedTuple, TypedDict, get_args

from quotamatch.errors import InputError, choose, quoted, suggestion

TieBreak = Literal["lottery", "multiple", "order", "none"]
CompeteBy = Literal["position", "score", "master-list"]
Ranks = Literal["competition", "dense"]
MasterList = Literal["given", "lottery"]
TIE_BREAKS, COMPETE_BY, RANKS, MASTER_LISTS = map(get_args, (TieBreak, CompeteBy, Ranks, MasterList))


class MarketOptions(TypedDict, total=False):
    """The keywords of :meth:`.Market.with_options`, for a typed program that keeps some in a dictionary.

    Every way to build a market takes them, and so does every command. None leaves one as it is.

    Example:
        >>> options: quotamatch.MarketOptions = {"tie_break": "order"}
        >>> quotamatch.match(quotamatch.load("examples/ratio"), **options).provenance.options["tie_break"]
        'order'
    """

    tie_break: TieBreak | None
    seed: int | None
    master_list: MasterList | None
    complete_lists: bool | None
    fill_empty_lists: bool | None
    set: Mapping[str, object] | None
    compete_by: CompeteBy | None
    ranks: Ranks | None


def check_keywords(names: Iterable[str]) -> None:
    """Refuse unknown market options. Commands pass on every keyword not their own, so any typo ends up here."""
    known = list(MarketOptions.__annotations__)
    for name in (name for name in names if name not in known):
        hint = suggestion(name, [each for each in known if each[0] == name[:1].lower()])
        if name in ("rules", "rules_text"):
            hint = " The rules are given when the market is loaded or built, or with market.with_rules(...)."
        raise InputError(
            f"Unknown option {quoted(name)}.{hint} The function takes its own keywords, which help(...) lists, "
            f"and {', '.join(known)}."
        )


class RulesFile(NamedTuple):
    """One of the files that the rules come from. Those before it have `lines_before` lines in all."""

    name: str
    text: str
    lines_before: int = 0


@dataclass(frozen=True)
class RulesText:
    """The text of the rules, its name for messages, and the `let` numbers that the user overrides.

    Rules from several `files` have the text of one file that says the same, line for line. A clause is known by its
    line in that text, and a reader is told the `own_line` or the `place`.
    """

    text: str = ""
    source: str = "rules"
    overrides: tuple[tuple[str, str], ...] = ()
    files: tuple[RulesFile, ...] = ()

    def file_of(self, line: int) -> RulesFile:
        if not self.files:
            return RulesFile(self.source, self.text)
        return self.files[max(0, bisect_left(self.files, line, key=lambda file: file.lines_before) - 1)]

    def own_line(self, line: int) -> int:
        return line - self.file_of(line).lines_before

    def place(self, line: int) -> str:
        """`line 3`, or with several files `line 3 of local.quota`. A folder is named only to tell two files apart."""
        if not self.files:
            return f"line {line}"
        name = self.file_of(line).name
        is_plain = [os.path.basename(file.name) for file in self.files].count(os.path.basename(name)) == 1
        return f"line {self.own_line(line)} of {os.path.basename(name) if is_plain else name}"


@dataclass(frozen=True)
class Options:
    tie_break: str = "lottery"
    seed: int = 0
    master_list: str = "given"
    complete_lists: bool = False
    compete_by: str = "position"
    ranks: str = "competition"
    fill_empty_lists: bool = False

    def __post_init__(self) -> None:
        choose("tie-break", self.tie_break, TIE_BREAKS)
        choose("master list", self.master_list, MASTER_LISTS)
        choose("way to compete", self.compete_by, COMPETE_BY)
        choose("way to number ranks", self.ranks, RANKS)
        if not isinstance(self.seed, Integral) or not 0 <= self.seed < 1 << 63:
            raise InputError(f"The seed must be a whole number from 0 to 2^63 - 1, not {quoted(str(self.seed))}.")
        object.__setattr__(self, "seed", int(self.seed))
        for name in ("complete_lists", "fill_empty_lists"):
            if (given := getattr(self, name)) not in (True, False):
                raise InputError(f"{name} is True or False, not {quoted(str(given))}.")
            object.__setattr__(self, name, bool(given))
