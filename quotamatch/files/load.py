"""A market from a folder, a workbook, single files or data frames."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Unpack, cast

from quotamatch.diagnostics import distinct
from quotamatch.errors import InputError
from quotamatch.files import discovery
from quotamatch.files.read_options import KEYWORDS, Columns, PathLike, ReadOptions, Words, column_hint, option_error
from quotamatch.files.reader import Reader
from quotamatch.files.sources import Sources, locate
from quotamatch.files.tables.matchings import with_endowments
from quotamatch.hints import option
from quotamatch.market import building
from quotamatch.market.market import Market
from quotamatch.market.tables.options import MarketOptions


def load(
    path: PathLike | None = None,
    *,
    students: Any = None,
    colleges: Any = None,
    preferences: Any = None,
    priorities: Any = None,
    weights: Any = None,
    couples: Any = None,
    groups: Any = None,
    rules: PathLike | Sequence[PathLike] | None = None,
    rules_text: str | None = None,
    endowments: Any = None,
    values: str | None = None,
    column: Columns | None = None,
    keep_last: bool = False,
    encoding: str | None = None,
    decimal: Literal["point", "comma", ".", ","] | None = None,
    capacity: int | None = None,
    scale: Words | None = None,
    veto: Words | None = None,
    student_count: int | None = None,
    **options: Unpack[MarketOptions],
) -> Market:
    """Read a market from a folder of tables, one workbook, or an instance in the Glasgow format.

    Each table can also be given by itself, as a path or as a pandas or Polars frame. It then takes the place of the
    folder's, and `path` is optional.

    Args:
        path: The folder, the workbook or the Glasgow instance.
        students: The table of students.
        colleges: The table of colleges.
        preferences: The students' lists.
        priorities: The colleges' lists. With none, and no scores beside the ranks of the preferences, every college
            follows the master list.
        weights: A table of `student, college, weight`, which orders all contracts, heaviest first.
        couples: The table of the couples' joint lists.
        groups: Tables of groups of colleges, such as supervisors. A dictionary maps a column of the colleges to a path
            or a frame. A list holds files whose first header names the column.
        rules: The path of a rules file, to read in place of the folder's; or a list of paths, all of which apply.
        rules_text: The rules as a string, in place of `rules`.
        endowments: A published matching, in any form that :func:`.audit` takes. Nobody then does worse than her place
            in it.
        values: What a matrix of whole numbers holds, `"ranks"` or `"scores"`. `"preferences=ranks,priorities=scores"`
            sets each table. `"ranks-from-0"` or `"ranks-from-1"` also says which rank is the best.
        column: Your own headers by role, such as `{"capacity": "Places"}`. A list of headers gives an id of several
            columns, or the `choice` columns in order. The role `unused` leaves a column out, and `master_score` makes
            the master list from marks, highest first.
        keep_last: Keep the last answer of a student who gave several. Otherwise a second answer is an error.
        encoding: The encoding of text files that are not Unicode, such as `"cp1250"`.
        decimal: The decimal mark, `"point"` or `"comma"`, where numbers such as 1,200 leave it open.
        capacity: The seats of every college, in place of any capacity column. No table of colleges is then needed.
        scale: Ratings in words, best first, such as `["Good", "Possible"]`.
        veto: The words that mean unacceptable.
        student_count: The number of students, to try a policy with :func:`.check`, :func:`.stages` or :func:`.design`
            before anyone has applied. No lists are read. A table of students is still read if there is one, and then it
            gives the number.
        **options: The market options of :meth:`.Market.with_options`.

    Returns:
        A :class:`.Market`. Its `notices` name whatever was not used.

    Raises:
        InputError: A table or an option cannot be used, or could mean two things.

    Example:
        >>> quotamatch.load("examples/residency", seed=7)
        <Market of 260 students and 18 colleges>
        >>> quotamatch.load(colleges="examples/ratio/colleges.csv", rules_text="everyone placed", student_count=80)
        <Market of 80 students and 5 colleges>
    """
    tables = dict(zip(discovery.TABLES, (students, colleges, preferences, priorities, weights, couples), strict=True))
    reading = dict(zip(KEYWORDS, (column, encoding, values, keep_last, decimal, capacity, scale, veto), strict=True))
    reader = _reader(path, {**tables, **reading, "groups": groups, "rules": rules, "rules_text": rules_text})
    market = reader.market() if student_count is None else reader.market_without_lists(student_count)
    return _finished(market, reader.reading, endowments, options)


def load_colleges(
    path: PathLike | None = None, *, student_count: int | None, or_else: int | None = None, **given: Any
) -> Market:
    """As `load` with a `student_count`, and with the same keywords.

    The count may be None given a students table, or a count to take if there is none, `or_else`.
    """
    reader = _reader(path, given)
    market = reader.market_without_lists(
        or_else if student_count is None and not reader.has_students else student_count
    )
    return _finished(market, reader.reading, given.pop("endowments", None), cast(MarketOptions, given))


def load_forecast(path: PathLike, **given: Any) -> Market:
    """As `load`, with the options of another market, for which this one need have no use."""
    reader = _reader(path, given, is_strict=False)
    return _finished(reader.market(), reader.reading, given.pop("endowments", None), cast(MarketOptions, given))


def has_preferences(path: PathLike | None) -> bool:
    """Whether a folder or workbook has a table of preferences, or one of couples."""
    return not {"preferences", "couples"}.isdisjoint(locate(path, {"preferences": None}, ReadOptions()).tables)


def _reader(path: PathLike | None, given: dict[str, Any], is_strict: bool = True) -> Reader:
    """Takes the tables and the options of reading out of the `given` keywords."""
    reading = ReadOptions.of(**{name: given.pop(name, None) for name in KEYWORDS})
    rules, text = given.pop("rules", None), given.pop("rules_text", None)
    if rules is not None and text is not None:
        raise InputError("Give the rules as a file or as text, not both.")
    tables = {name: given.pop(name, None) for name in discovery.TABLES}
    sources = _located(path, tables, rules if text is None else building.rules_text(text), reading)
    return Reader(sources, given.pop("groups", None), reading, is_strict)


def _located(path: PathLike | None, tables: dict[str, Any], rules: object, reading: ReadOptions) -> Sources:
    if not isinstance(rules, list | tuple):
        return locate(path, tables | {"rules": rules}, reading)
    if not rules or any(each is None for each in rules):
        raise InputError("A list of rules holds one path or more. For no rules, give rules_text=''.")
    # Each file is given by itself, so that none that stands in the market's folder is taken for a table.
    others = {f"rules {index}": each for index, each in enumerate(rules[1:])}
    sources = locate(path, tables | {"rules": rules[0]} | others, reading)
    sources.tables["rules"] = [sources.tables.pop(name) for name in ("rules", *others)]
    return sources


def endowed(market: Market, endowments: Any) -> Market:
    """A market that is built already, with a published matching as its endowments."""
    reading = ReadOptions(notices=list(market.input_notices))
    reading.ledger.files.update(market.origin.unread)
    reading.ledger.protected += market.input_paths
    return _finished(market, reading, endowments, {})


def _finished(market: Market, reading: ReadOptions, endowments: Any, options: MarketOptions) -> Market:
    if options.get("master_list") == "lottery" and any(reading.columns.get("master_rank", ())):
        given, lottery = column_hint("master_rank"), option("master_list", "lottery")
        raise option_error(f"{given} can have no effect under {lottery}. Give one of them.")
    if endowments is not None:
        market = with_endowments(market, endowments, reading)
    ledger = reading.ledger
    market = replace(
        market,
        input_notices=distinct([*reading.notices, *ledger.notices()]),
        input_paths=tuple(dict.fromkeys([*reading.paths, *ledger.protected])),
        origin=replace(
            market.origin, tables=market.origin.tables + ledger.tables(), unread=ledger.unread(reading.paths)
        ),
    )
    return market.with_options(**options).checked()
