"""Find people who submitted more than once, and either refuse the table or keep their last submission."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np
import polars as pl

from quotamatch.errors import counted, some
from quotamatch.files.error_list import MOST_SHOWN
from quotamatch.files.parsing.ids import AgentIds
from quotamatch.files.parsing.table import Table
from quotamatch.files.preferences.entries import Entries, Sides
from quotamatch.market.arrays import NOBODY, Flags, Floats, Ints, tally

_DAYS = ("%Y-%m-%d", "%Y/%m/%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%m/%d/%y", "%d/%m/%y")
_HOURS = (" %H:%M:%S", " %H:%M", " %I:%M:%S %p", " %I:%M %p", "")
# How Google Forms ends a timestamp: `GMT+2`, `EST`.
_TIME_ZONE = re.compile(r" (?![AP]M$)[A-Z]{2,5}(?:[-+][0-9:]+)?$")

# One person's answers, first to last; each is the indices of its rows.
Answers = Sequence[Ints]


def latest_rows(table: Table, owner: Ints, side: AgentIds, *, may_resubmit: bool, hint: str = "") -> Flags:
    """The rows to keep of a table with one row for each owner. A second row is an error without `--keep-last`."""
    kept = owner != NOBODY
    repeated = _grouped(owner, tally(owner, len(side)) > 1)
    return _settle(table, kept, owner, side, [list(rows[:, None]) for rows in repeated], may_resubmit, hint)


def latest_lists(table: Table, entries: Entries, sides: Sides, lists_twice: Flags, *, by_rank: bool) -> Flags:
    """The rows to keep of a long table, where a second submission could be mistaken for ties with the first.

    Its signs are a second timestamp; ranks that restart, at once or after other students' rows; or, if there are no
    ranks, colleges that appear again.
    """
    side, items = sides.owners, sides.items
    owner, key, stamps = entries.owner, entries.key, table.column("timestamp")
    suspect = lists_twice.copy()
    if stamps is not None and not by_rank:
        sent = pl.DataFrame({"owner": owner, "time": table.columns[stamps]}).unique()
        submissions = tally(sent["owner"].to_numpy(), len(side))
        # If most students have several timestamps, they date single rows and not submissions.
        suspect |= (submissions > 1) & (np.count_nonzero(submissions > 1) <= np.count_nonzero(submissions == 1))
    if by_rank:
        starts_again = tally(owner[key == key.min(initial=np.inf)], len(side)) > 1
        if starts_again.any():
            runs = blocks_of(owner, side)
            is_grouped = bool(np.count_nonzero(runs > 1) <= np.count_nonzero(runs == 1))
            is_grouped = is_grouped and (table.reading.keep_last or not _is_sorted(entries.item, items))
            suspect |= starts_again & ((stamps is not None) | (is_grouped & (runs > 1)))
            _notice_restarts(table, owner, key, side, suspect)
    repeated = []
    for rows in _grouped(owner, suspect):
        ranks = key[rows]
        times = [] if stamps is None else table.columns[stamps].gather(rows).to_list()
        if len(set(times)) > 1:
            answers = [rows[[each == time for each in times]] for time in dict.fromkeys(times)]
            if all(key[each].min() == ranks.min() for each in answers) if by_rank else len(answers) < len(rows):
                repeated.append(answers)
        elif by_rank:
            apart = (np.diff(rows) > 1) & (ranks[1:] == ranks.min())
            answers = np.split(rows, np.flatnonzero((np.diff(ranks) < 0) | apart) + 1)
            if len(answers) > 1 and all(key[each[0]] == ranks.min() for each in answers):
                repeated.append(answers)
        elif len(answers := _rounds(rows, entries.item[rows])) > 1:
            repeated.append(answers)
    hint = " If these are ties in one list, sort the table by student and rank." if by_rank else ""
    return _settle(table, np.ones(len(owner), bool), owner, side, repeated, True, hint)


def blocks_of(owner: Ints, side: AgentIds) -> Ints:
    """In how many separate blocks of rows each owner stands."""
    return tally(owner[np.flatnonzero(np.diff(owner, prepend=NOBODY))], len(side))


def _is_sorted(item: Ints, items: AgentIds) -> bool:
    """Whether the rows are in order of college, up or down: as in its table, by name, or by the numbers in names."""
    runs = item[np.flatnonzero(np.diff(item, prepend=NOBODY - 1))]
    if len(runs) > len(items) or (runs == NOBODY).any():
        return False
    names = items.ids.gather(runs).to_list()
    natural = [re.sub("[0-9]+", lambda number: number[0].zfill(20), name.casefold()) for name in names]
    orders = (runs.tolist(), names, [name.casefold() for name in names], natural)
    return len(set(names)) == len(names) and any(sorted(each) in (each, each[::-1]) for each in orders)


def _rounds(rows: Ints, item: Ints) -> list[Ints]:
    """Split one student's unranked rows into submissions: separate blocks of rows, or repeats of the same colleges."""
    blocks = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows) > 1) + 1)
    if len(blocks) == 1 and not len(rows) % (size := len(np.unique(item))):
        blocks = np.split(blocks[0], len(rows) // size)
    are_lists = all(1 < len(each) == len(np.unique(item[each])) for each in blocks)
    return [rows[each] for each in blocks] if are_lists else [rows]


def _notice_restarts(table: Table, owner: Ints, key: Floats, side: AgentIds, suspect: Flags) -> None:
    """Give a notice of lists whose ranks fall back to the best: they are read as ties, but may be two submissions."""
    falls = np.flatnonzero((owner[1:] == owner[:-1]) & (key[1:] < key[:-1]) & (owner[1:] != NOBODY)) + 1
    if (key[falls] == key.min(initial=np.inf)).all() and len(falls := falls[~suspect[owner[falls]]]):
        cases = [f"{side.name(owner[at])} (row {table.rows[at]})" for at in falls[:3].tolist()]
        table.notice(
            f"the ranks begin again in {counted(len(falls), 'place')}, which was read as ties: {some(cases)}"
            f"{', ...' if len(falls) > 3 else '.'} If a {side.role} answered twice, delete the rows of one answer."
        )


def _grouped(owner: Ints, chosen: Flags) -> list[Ints]:
    """The rows of each chosen owner."""
    if not chosen.any():
        return []
    rows = np.flatnonzero(chosen[owner] & (owner != NOBODY))
    rows = rows[np.argsort(owner[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(owner[rows])) + 1)


def _settle(
    table: Table, kept: Flags, owner: Ints, side: AgentIds, repeated: Sequence[Answers], may_resubmit: bool, hint: str
) -> Flags:
    """Drop all but each owner's last submission from `kept`. A repeat is an error, or with `--keep-last` a notice."""
    keeps_last = may_resubmit and table.reading.keep_last
    stamps = table.column("timestamp") if keeps_last and repeated else None
    advice = (" Delete one, or give --keep-last to keep the last." if may_resubmit else "") + hint
    for number, answers in enumerate(repeated):
        kept[np.concatenate(answers[:-1])] = False
        firsts = [int(each[0]) for each in answers]
        if not keeps_last and number >= MOST_SHOWN:
            table.problems.total += 1
        elif not keeps_last:
            places = f"rows {some([str(table.rows[at]) for at in firsts[:-1]])} and {table.rows[firsts[-1]]}"
            times = "twice" if len(firsts) == 2 else f"{len(firsts):,} times"
            who = f"{side.role} {side.name(owner[firsts[0]])}"
            table.problems.add(table.rows[firsts[1]], f"{who} appears {times}, in {places}.{advice}")
        elif stamps is not None and _out_of_order([table.columns[stamps][at] or "" for at in firsts]):
            table.problems.add(
                table.rows[firsts[-1]],
                f"this is the last row of {side.name(owner[firsts[0]])} but not the latest by its timestamp. "
                "Sort the table by time, oldest first.",
            )
    if keeps_last and repeated:
        table.reading.ledger.heeded.add("keep-last")
        names = [f"{side.name(owner[each[-1][0]])} (row {table.rows[each[-1][0]]})" for each in repeated]
        table.notice(f"kept the last answer of {counted(len(repeated), side.role)}: {some(names)}.")
    return kept


def _out_of_order(stamps: list[str]) -> bool:
    """Whether the last timestamp is not the latest, under every date format that parses them all."""
    with suppress(ValueError, TypeError):
        times = list(map(datetime.fromisoformat, stamps))
        return max(times) > times[-1]
    texts = [_TIME_ZONE.sub("", each[:100]) for each in stamps]
    verdicts = []
    for layout in (day + hour for day in _DAYS for hour in _HOURS):
        with suppress(ValueError):
            times = [datetime.strptime(text, layout) for text in texts]
            verdicts.append(max(times) > times[-1])
    return bool(verdicts) and all(verdicts)
