"""Every error that quotamatch raises on purpose, and the helpers that word them."""

import difflib
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

from quotamatch.diagnostics import Code, Diagnostic, mistake

MOST_SHOWN = 20
_MOST_CANDIDATES = 20_000
# Control codes, the marks that reorder text or end a line, and the surrogates that stand for undecodable bytes.
UNSEEN = "\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff"


class QuotamatchError(Exception):
    """The base of every error that quotamatch raises on purpose.

    Attributes:
        exit_status: What the command line exits with.
        diagnostics: A :class:`.Diagnostic` for each mistake. Of very many, it holds the first.

    Example:
        >>> try:
        ...     quotamatch.load("no-such-folder")
        ... except quotamatch.QuotamatchError as error:
        ...     print(type(error).__name__, error.exit_status)
        InputError 2
    """

    exit_status = 2
    _code: Code = "input"
    # How many more mistakes were counted, but never worded.
    _unworded = 0

    @cached_property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return (mistake(self._code, str(self)),)


class InputError(QuotamatchError):
    """A table, the rules or an option cannot be used, or an output cannot be written. The exit status is 2.

    The mistakes in the rules are raised together, by the first command that uses them.
    """


class MechanismError(QuotamatchError):
    """A mechanism refuses the market, or none has the required guarantees. The exit status is 2."""

    _code = "mechanism"


class InfeasibleError(QuotamatchError):
    """A mechanism is asked to run on rules that no matching can meet. The exit status is 1.

    It is also raised where no matching will do on these lists. `cutoff` proves that no fair one meets the rules,
    `repair` that none at all does, and `couples` that none is stable although that is required.
    """

    exit_status = 1
    _code = "infeasible"


class UndecidedError(QuotamatchError):
    """Something that the work depends on was not decided within the limit of work or time. The exit status is 3."""

    exit_status = 3
    _code = "undecided"


def input_error(*found: Diagnostic, total: int | None = None, texts: Iterable[str] | None = None) -> InputError:
    """One error that lists the first of these. `total` counts those not worded too, and `texts` are shown for them."""
    shown, total = list(islice(map(str, found) if texts is None else texts, MOST_SHOWN)), total or len(found)
    error = InputError("\n".join([*shown, f"... and {total - len(shown):,} more"] if total > len(shown) else shown))
    error.diagnostics, error._unworded = found, max(0, total - len(found))
    return error


def raise_problems(problems: Sequence[str | Diagnostic], total: int | None = None) -> None:
    """Raise one error that lists the first problems, if there are any. `total` counts those not worded too."""
    if problems:
        found = (mistake("input", each) if isinstance(each, str) else each for each in problems[:MOST_SHOWN])
        raise input_error(*found, total=total or len(problems))


def number_of_mistakes(error: QuotamatchError) -> int:
    return len(error.diagnostics) + error._unworded


def nearest_word(word: str, known: Iterable[str]) -> str | None:
    candidates = {name[:80].casefold(): name for name in islice(known, _MOST_CANDIDATES)}
    nearest = difflib.get_close_matches(word[:80].casefold(), candidates, n=1, cutoff=0.5)
    return candidates[nearest[0]] if nearest else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, with a leading space, or nothing."""
    return "" if (nearest := nearest_word(word, known)) is None else f" Did you mean {quoted(nearest)}?"


def split_at_commas(given: Iterable[Any]) -> list[Any]:
    """The words of an option whose values may be joined by commas. What is not text is kept, for `choose` to refuse."""
    return [word for each in given for word in (map(str.strip, each.split(",")) if isinstance(each, str) else [each])]


def quoted(text: str) -> str:
    """User text as it stands in a message: short, and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some(names: Sequence[str], most: int = 5, of: int | None = None) -> str:
    """The first few names and a count of the rest. `of` is how many there are, if only the first are given."""
    shown, total = ", ".join(names[:most]), len(names) if of is None else of
    return shown if total <= most else f"{shown} and {total - most:,} more"


def counted(number: int, noun: str) -> str:
    """`1 student`, `2 students`."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def choose(option: str, value: object, known: Iterable[str]) -> str:
    """Return an option's value if it is one of the known words."""
    words = list(known)
    if not isinstance(value, str) or value not in words:
        raise InputError(
            f"Unknown {option} {quoted(str(value))}.{suggestion(str(value), words)} The choices are {', '.join(words)}."
        )
    return value
