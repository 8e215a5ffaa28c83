"""What is chosen about a market besides its tables: the rules, and the treatment of ties, short lists and weights."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import TypedDict

from quotamatch.errors import InputError, choose, quoted, suggestion

TIE_BREAKS = ("lottery", "multiple", "order", "none")
COMPETE_BY = ("position", "score", "master-list")
RANKS = ("competition", "dense")
MASTER_LISTS = ("given", "lottery")


class MarketOptions(TypedDict, total=False):
    """Keyword arguments that every way to build a market takes, and every command. None leaves one as it is."""

    tie_break: str | None
    seed: int | None
    master_list: str | None
    complete_lists: bool | None
    fill_empty_lists: bool | None
    set: Mapping[str, object] | None
    compete_by: str | None
    ranks: str | None


def check_keywords(names: Iterable[str]) -> None:
    """Refuse unknown market options. Commands pass on every keyword not their own, so any typo ends up here."""
    known = list(MarketOptions.__annotations__)
    for name in (name for name in names if name not in known):
        hint = suggestion(name, [each for each in known if each[0] == name[:1].lower()])
        if name in ("rules", "rules_text"):
            hint = " The rules are given when the market is loaded or built."
        raise InputError(
            f"Unknown option {quoted(name)}.{hint} The function takes its own keywords, which help(...) lists, "
            f"and {', '.join(known)}."
        )


@dataclass(frozen=True)
class RulesText:
    """The text of a rules file, its name for messages, and the `let` numbers that the user overrides."""

    text: str = ""
    source: str = "rules"
    overrides: tuple[tuple[str, str], ...] = ()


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
