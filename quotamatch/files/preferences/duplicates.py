"""Find people who submitted more than once, and either refuse the table or keep their last submission."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from quotamatch.errors import MOST_SHOWN, counted, quoted, some
from quotamatch.files.parsing.ids import AgentIds
from quotamatch.files.parsing.table import Table
from quotamatch.files.parsing.timestamps import Timestamps, timestamp_column
from quotamatch.files.preferences.entries import Entries, Sides
from quotamatch.files.read_options import column_hint
from quotamatch.hints import option
from quotamatch.market.arrays import NOBODY, Flags, Floats, Ints, tally

_NOT_THE_LATEST = (
    "this is the last row of {} but not the latest by its timestamp: {}. Sort the table by time, oldest first."
)
_OPEN_DATES = (
    "which answer of {} is the latest depends on whether the day or the month comes first: {}. "
    "Delete the older answer, or write the dates like 2031-12-24."
)
_BY_ROWS = f" To keep the last row whatever its time, give {column_hint('timestamp', '')} (an empty name)."

# One person's answers, first to last; each is the indices of its rows.
Answers = Sequence[Ints]


def latest_rows(table: Table, owner: Ints, side: AgentIds, *, may_resubmit: bool, hint: str = "") -> Flags:
    """The rows to keep of a table with one row for each owner. A second row is an error without `keep_last`."""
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
    """Drop all but each owner's last submission from `kept`. A repeat is an error, or with `keep_last` a notice."""
    if may_resubmit and table.reading.keep_last and repeated:
        _keep_last(table, kept, owner, side, repeated)
    else:
        advice = (f" Delete one, or give {option('keep_last', True)} to keep the last." if may_resubmit else "") + hint
        for answers in repeated:
            kept[np.concatenate(answers[:-1])] = False
        for answers in repeated[:MOST_SHOWN]:
            rows = [table.rows[each[0]] for each in answers]
            places = f"rows {some(list(map(str, rows[:-1])))} and {rows[-1]}"
            times = "twice" if len(rows) == 2 else f"{len(rows):,} times"
            who = f"{side.role} {side.name(owner[answers[0][0]])}"
            table.problems.add(rows[1], f"{who} appears {times}, in {places}.{advice}")
        table.problems.total += len(repeated[MOST_SHOWN:])
    if table.unfinished and len(partial := np.flatnonzero(kept & np.isin(table.rows, list(table.unfinished)))):
        table.notice(f"an unfinished response is read as far as it goes: {_cases(table, owner, side, partial)}.")
    return kept


def _keep_last(table: Table, kept: Flags, owner: Ints, side: AgentIds, repeated: Sequence[Answers]) -> None:
    """Keep each owner's last finished answer or, if she finished none, her last."""
    at = timestamp_column(table)
    stamps = None if at is None else Timestamps(table.columns[at])
    chosen, passed_over, unchecked = [], [], []
    for answers in repeated:
        rivals = [each for each in answers if table.rows[each[0]] not in table.unfinished] or answers
        kept[np.concatenate(answers)] = False
        kept[rivals[-1]] = True
        chosen.append(last := int(rivals[-1][0]))
        passed_over += [answers[-1][0]] * (rivals[-1] is not answers[-1])
        if stamps is None or len(rivals) == 1:
            continue
        firsts = [int(each[0]) for each in rivals]
        verdicts = stamps.is_last_latest(firsts)
        unchecked += [last] * (not verdicts)
        if False in verdicts:
            dates = some([f"{quoted(stamps.cells[each])} (row {table.rows[each]})" for each in firsts])
            cause = (_OPEN_DATES if True in verdicts else _NOT_THE_LATEST).format(side.name(owner[last]), dates)
            table.problems.add(table.rows[last], cause + _BY_ROWS)
    table.reading.ledger.heeded.add("keep_last")
    table.notice(f"kept the last answer of {counted(len(repeated), side.role)}: {_cases(table, owner, side, chosen)}.")
    if passed_over:
        cases = _cases(table, owner, side, passed_over)
        table.notice(f"an unfinished response does not replace a finished one, so it is left out: {cases}.")
    if unchecked:
        cases = _cases(table, owner, side, unchecked)
        table.notice(f"the timestamps could not be read, so the last row was taken for the latest answer: {cases}.")


def _cases(table: Table, owner: Ints, side: AgentIds, rows: Sequence[int] | Ints) -> str:
    return some([f"{side.name(owner[at])} (row {table.rows[at]})" for at in rows[:5]], of=len(rows))
