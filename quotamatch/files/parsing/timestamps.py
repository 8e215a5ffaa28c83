"""The times at which a form was answered, as forms and spreadsheets write them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import polars as pl

from quotamatch.files.parsing.table import Table

_DAYS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d/%m/%y", "%d.%m.%Y", "%d.%m.%y"),
    *("%m-%d-%Y", "%d-%m-%Y", "%d %B %Y", "%d %b %Y", "%A %d %B %Y", "%B %d %Y", "%b %d %Y", "%d-%b-%Y"),
)
_HALF = r"(?: ?(?:(?P<am>a\.? ?m\.?|vorm\.|午前)|(?P<pm>p\.? ?m\.?|nachm\.|午後)))?"
# Google Forms ends a timestamp with a time zone: `GMT+2`, `EST`.
_STAMP = re.compile(
    rf"(?P<day>.+?)(?:[ T](?P<clock>[0-9]{{1,2}}(?:[:.][0-9]{{2}}){{1,2}})(?:\.[0-9]+)?(?i:{_HALF}))?"
    r"(?: [A-Z]{2,5}(?:[-+][0-9:]+)?)?"
)
_DAY_AND_TIME = r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4},?[ T][0-9]{1,2}[:.][0-9]{2}"
# Forms put the times of an answer in their first columns, with the end after the start.
_FIRST_COLUMNS = 3


def timestamp_column(table: Table) -> int | None:
    """The one that is headed as such; else, in any language, one of the first that holds days with times."""
    if (found := table.column("timestamp")) is not None or "" in table.reading.columns.get("timestamp", ()):
        return found
    first = (i for i in reversed(table.indices[:_FIRST_COLUMNS]) if holds_times(table.columns[i]))
    return next(first, next((i for i in table.indices[:100] if re.search(r"\bsubmi[st]", table.key(i))), None))


def holds_times(cells: pl.Series) -> bool:
    head = cells.drop_nulls().head(100)
    return 2 * int(head.str.contains(_DAY_AND_TIME).sum()) > len(head)


@dataclass(frozen=True, eq=False)
class Timestamps:
    cells: pl.Series

    def is_last_latest(self, rows: Sequence[int]) -> set[bool]:
        """Each verdict that a way to read the dates gives: none if they cannot be read, and both if it is open.

        Where the ways disagree, those count that fit most of the column: a `13/9/2026` shows that the day is first.
        """
        texts = [self.cells[at] or "" for at in rows]
        with suppress(ValueError, TypeError):
            times = list(map(datetime.fromisoformat, texts))
            return {max(times) == times[-1]}
        verdicts, parts = {}, list(map(_day_and_time, texts))
        for layout in _DAYS:
            with suppress(ValueError):
                times = [datetime.strptime(day, layout) + time for day, time in parts]
                verdicts[layout] = max(times) == times[-1]
        if len(set(verdicts.values())) < 2:
            return set(verdicts.values())
        most = max(self._days_read[layout] for layout in verdicts)
        return {verdict for layout, verdict in verdicts.items() if self._days_read[layout] == most}

    @cached_property
    def _days_read(self) -> Counter[str]:
        """How many of the column's days each layout fits."""
        read: Counter[str] = Counter()
        for day in {_day_and_time(text)[0] for text in self.cells.drop_nulls().unique()}:
            for layout in _DAYS:
                with suppress(ValueError):
                    datetime.strptime(day, layout)
                    read[layout] += 1
        return read


def _day_and_time(text: str) -> tuple[str, timedelta]:
    found = _STAMP.fullmatch(" ".join(unicodedata.normalize("NFKC", text[:100]).replace(",", " ").split()))
    if found is None:
        return text, timedelta()
    hour, minute, second, *_ = *map(int, re.findall("[0-9]+", found["clock"] or "")), 0, 0, 0
    if found["am"] or found["pm"]:
        hour = hour % 12 + 12 * bool(found["pm"])
    return found["day"], timedelta(hours=hour, minutes=minute, seconds=second)
