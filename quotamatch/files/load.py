"""A market from a folder, a workbook, single files or data frames."""

from dataclasses import replace
from typing import Any, Unpack, cast

from quotamatch.errors import InputError
from quotamatch.files import discovery
from quotamatch.files.read_options import KEYWORDS, Columns, PathLike, ReadOptions, Words
from quotamatch.files.reader import Reader
from quotamatch.files.sources import locate
from quotamatch.files.tables.matchings import with_endowments
from quotamatch.market import building
from quotamatch.market.market import Market
from quotamatch.market.options import MarketOptions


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
    rules: PathLike | None = None,
    rules_text: str | None = None,
    endowments: Any = None,
    values: str | None = None,
    column: Columns | None = None,
    keep_last: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    capacity: int | None = None,
    scale: Words | None = None,
    veto: Words | None = None,
    student_count: int | None = None,
    **options: Unpack[MarketOptions],
) -> Market:
    """Read a market from a folder of tables, one workbook, or an instance in the Glasgow format.

    Each table can also be given by itself, as a file or a pandas or Polars frame; then `path` is optional. `rules` is
    a file and `rules_text` a string. `values` says whether a matrix of whole numbers holds "ranks" or "scores",
    `column` maps roles to your own headers, `keep_last` keeps the last answer of a student who gave several,
    `encoding` is for text that is not Unicode, and `decimal` ("point" or "comma") settles numbers such as 1,200. With
    `student_count` no lists are read, so that `check` and `stages` can try a policy before anyone has applied.
    `endowments` is a published matching, as `audit` takes one: nobody then does worse than her place in it.

    `groups` maps a column of the colleges to the table of its groups, or lists files that are named after theirs.
    `capacity` gives every college that many seats, and then no colleges table is needed. `scale` lists ratings in
    words, best first, and `veto` those that mean unacceptable.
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
    sources = locate(path, tables | {"rules": rules if text is None else building.rules_text(text)}, reading)
    return Reader(sources, given.pop("groups", None), reading, is_strict)


def endowed(market: Market, endowments: Any) -> Market:
    """A market that is built already, with a published matching as its endowments."""
    reading = ReadOptions(notices=list(market.input_notices))
    reading.ledger.files.update(market.origin.unread)
    reading.ledger.protected += market.input_paths
    return _finished(market, reading, endowments, {})


def _finished(market: Market, reading: ReadOptions, endowments: Any, options: MarketOptions) -> Market:
    if options.get("master_list") == "lottery" and any(reading.columns.get("master_rank", ())):
        raise InputError("--column master_rank can have no effect under --master-list lottery. Give one of them.")
    if endowments is not None:
        market = with_endowments(market, endowments, reading)
    ledger = reading.ledger
    market = replace(
        market,
        input_notices=tuple(dict.fromkeys([*reading.notices, *ledger.notices()])),
        input_paths=tuple(dict.fromkeys([*reading.paths, *ledger.protected])),
        origin=replace(
            market.origin, tables=market.origin.tables + ledger.tables(), unread=ledger.unread(reading.paths)
        ),
    )
    return market.with_options(**options).checked()
