"""The long shape: a row for each student and college, with a rank or a score."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from quotamatch.errors import counted
from quotamatch.files.header_vocabulary import is_incidental
from quotamatch.files.parsing.numbers import as_numbers, holds_numbers
from quotamatch.files.parsing.table import Table, filled
from quotamatch.files.preferences.duplicates import blocks_of, latest_lists
from quotamatch.files.preferences.entries import Entries, Sides, repeats, without_repeats
from quotamatch.files.preferences.ranks_or_scores import are_ranks, refuse_negatives, stated_first_rank
from quotamatch.files.preferences.ratings import holds_values, rated
from quotamatch.files.read_options import column_hint
from quotamatch.hints import option
from quotamatch.market.arrays import NOBODY, Flags, Floats, Ints, tally

# The sort key of a row that `veto` makes unacceptable.
VETO = np.inf


@dataclass(frozen=True, eq=False)
class Parsed:
    """The cells of a table in which none is empty. With `owner_runs`, the text and the first row of each run of one
    owner, the owners are yet to be looked up.
    """

    owner: Ints
    item: Ints
    numbers: Floats
    owner_runs: tuple[pl.Series, Ints] | None = None

    def owners(self, table: Table, sides: Sides) -> Ints:
        if self.owner_runs is None:
            return self.owner
        texts, first = self.owner_runs
        return np.repeat(sides.owners.resolve(table, texts, table.rows[first]), np.diff(first, append=len(table)))


def read_long(table: Table, sides: Sides, owner_at: int, item_at: int, parsed: Parsed | None = None) -> Entries:
    """If the cells are `parsed` already, the table need hold only the first of them."""
    role, value_at = value_column(table, sides, [owner_at, item_at])
    uses = {owner_at: sides.owners.role, item_at: sides.items.role}
    table.account("long", uses if value_at is None else uses | {value_at: role})
    scores = [i for i in table.indices[:100] if table.key(i) == "score" and i != value_at and table.columns[i].count()]
    if sides.name == "priorities" and role == "rank" and value_at is not None and scores:
        table.notice(
            f"{table.listed([value_at])} was read as the college's rank of the student. If it is her rank of the "
            f"college, give {column_hint('score', table.names[scores[0]])}."
        )
    if parsed is None:
        owner = sides.owners.resolve(table, table.columns[owner_at], table.rows)
        item = sides.items.resolve(table, table.columns[item_at], table.rows, may_be_empty=True)
    else:
        owner, item = parsed.owners(table, sides), parsed.item
    if value_at is None:
        key, by_rank = np.arange(len(table), dtype=float), False
    elif parsed is not None:
        every = np.ones(len(table), bool)
        key, by_rank = _keys(table, sides, role, value_at, (parsed.numbers, False), every, owner, every)
    else:
        key, by_rank = sort_keys(table, sides, role, value_at, owner, filled(table.columns[item_at]))
    entries = Entries(owner, item, key, table.rows)
    known = entries.known()
    later, _ = repeats(known.owner, known.item, sides)
    if sides.owners.role == "student":
        twice = tally(known.owner[later], len(sides.owners)) > 0
        latest = latest_lists(table, entries, sides, twice, by_rank=by_rank)
        if not latest.all():
            sides.replaced.append(table.rows[~latest])
            known = entries.where(latest).known()
            later, _ = repeats(known.owner, known.item, sides)
    if len(later):
        _refuse_duplicates(table, known, sides, has_values=value_at is not None)
        known = without_repeats(table, known, sides)
    if sides.owners.role == "student" and sides.owners.is_open:
        sides.scattered.append(np.flatnonzero(blocks_of(known.owner, sides.owners) > 1))
    if value_at is None:
        return known
    if (zero := (known.key == 0) & (role != "rank" or not by_rank)).any():
        table.notice(f"0 or an empty cell means unacceptable: {counted(int(zero.sum()), 'row')}.")
    if (unacceptable := zero | (known.key == VETO)).any():
        stated = parsed is not None or np.isin(known.rows, table.rows[filled(table.columns[value_at])])
        sides.note_vetoes(known, unacceptable & stated)
    return known.where(~unacceptable)


def value_column(table: Table, sides: Sides, ids: list[int]) -> tuple[str, int | None]:
    for role in ("score", "rank", "value") if table.named("score") else ("rank", "score", "value"):
        if (found := table.column(role, ids)) is not None:
            return role, found
    others = [i for i in table.indices if i not in ids and not is_incidental(table.names[i])]
    numeric = [i for i in others if holds_values(table, table.columns[i])]
    if len(worded := [i for i in numeric if table.reading.scale and not holds_numbers(table.columns[i])]) == 1:
        return "score", worded[0]
    if numeric and "" not in table.reading.columns.get("rank", ()):
        raise table.error(
            f"is there a rank or a score among the columns {table.listed(numeric)}? Give {column_hint('rank')} or "
            f"{column_hint('score')}, or {column_hint('rank', '')} (an empty name) to go by the order of the rows."
        )
    table.notice(f"there is no rank column, so each {sides.owners.role}'s rows were read in order, best first.")
    return "rank", None


def sort_keys(table: Table, sides: Sides, role: str, at: int, owner: Ints, has_item: Flags) -> tuple[Floats, bool]:
    """Each row's sort key, and whether the column holds ranks. Unless it is headed as a rank, 0 means unacceptable."""
    ratings = rated(table, sides, table.columns[at], table.rows)
    role = "score" if ratings.by_scale else role
    read = as_numbers(table, ratings.cells, table.rows, role)
    key, by_rank = _keys(table, sides, role, at, read, filled(ratings.cells), owner, has_item & ~ratings.vetoes)
    return (np.where(ratings.vetoes, VETO, key) if ratings.vetoes.any() else key), by_rank


def _keys(
    table: Table,
    sides: Sides,
    role: str,
    at: int,
    read: tuple[Floats, bool],
    has_value: Flags,
    owner: Ints,
    has_item: Flags,
) -> tuple[Floats, bool]:
    numbers, in_words = read
    by_rank = role == "rank" or (role == "value" and are_ranks(table, numbers, sides, said_ranks=in_words))
    if by_rank and table.key(at) == "preference" and not table.named("rank"):
        _refuse_likely_scores(table, numbers, sides, table.names[at])
    table.reject(has_value & ~has_item, f"the {sides.items.role} is empty.")
    refuse_negatives(table, numbers, table.rows, ranks=by_rank)
    if not by_rank:
        return np.where(has_value, -numbers, 0.0), False
    table.reject(has_item & ~has_value, "the rank is empty. Give one or delete the row.")
    if not (numbers < 1).any():
        return numbers, True
    if (first := stated_first_rank(table, sides)) == 0:
        return numbers + 1, True
    zero, listing = numbers == 0, owner[has_item]
    advice = f"If higher is better, give {column_hint('score', table.names[at])}."
    fractions = np.flatnonzero((numbers > 0) & (numbers < 1))
    table.problems.add_each(table.rows, fractions, lambda i: f"{numbers[i]:g} is no rank. {advice}")
    if first == 1:
        return np.where(zero, VETO, numbers), True
    if (tally(owner[zero], len(sides.owners))[listing[listing != NOBODY]] == 1).all():
        table.notice("every list has one rank 0, which was read as its first choice.")
    else:
        options = f"give {option('values', 'ranks-from-0')} or {option('values', 'ranks-from-1')}"
        table.reject(zero, f"rank 0 could be the best or mean unacceptable. Begin the ranks at 1, or {options}.")
    return numbers + 1, True


def _refuse_likely_scores(table: Table, numbers: Floats, sides: Sides, name: str) -> None:
    if len(large := numbers[numbers > len(sides.items)]):
        table.check()
        raise table.error(
            f"{large[0]:g} is more than there are {sides.items.role}s, so is higher better? "
            f"Give {column_hint('score', name)} or {column_hint('rank', name)}."
        )


def _refuse_duplicates(table: Table, entries: Entries, sides: Sides, *, has_values: bool) -> None:
    key = entries.key if has_values else np.zeros(len(entries.key))
    order = np.lexsort((key, entries.item, entries.owner))
    same = np.logical_and.reduce([each[order[1:]] == each[order[:-1]] for each in (entries.owner, entries.item, key)])
    later, earlier = order[1:][same], order[:-1][same]

    def wording(index: int) -> str:
        pair = f"{sides.owners.name(entries.owner[later[index]])}, {sides.items.name(entries.item[later[index]])}"
        return f"this row ({pair}) is a duplicate of row {entries.rows[earlier[index]]}. Delete one."

    table.problems.add_each(entries.rows[later], np.argsort(later), wording)
