"""One long table for both sides: its rank is the student's, and its score the college's."""

from dataclasses import replace

import numpy as np
import polars as pl

from quotamatch.errors import quoted
from quotamatch.files.header_vocabulary import SYNONYMS, is_incidental
from quotamatch.files.ledger import Account
from quotamatch.files.parsing.ids import normalize_ids
from quotamatch.files.parsing.numbers import holds_numbers
from quotamatch.files.parsing.table import Table, filled
from quotamatch.files.preferences.entries import Sides
from quotamatch.files.preferences.ratings import holds_values
from quotamatch.files.read_options import ReadOptions, column_hint
from quotamatch.hints import option
from quotamatch.market.arrays import NOBODY

# A `utility` or a `rating` is more often the student's own.
_OF_COLLEGES = ("score", "scores", "points")
# So many falling scores, with none that rises, are no accident.
_NO_CHANCE = 6


def has_rank_and_more(table: Table) -> bool:
    """Whether the headers leave room for such a table."""
    return len(table.names) > 3 and bool(table.named("rank") or _headed_as_ranks(table))


def have_same_rows(one: Table, other: Table) -> bool:
    """Whether two tables are copies, in whatever order their rows and columns stand."""

    def in_order(table: Table) -> pl.DataFrame:
        columns = sorted(table.indices, key=table.key)
        frame = pl.DataFrame({str(at): normalize_ids(table.columns[index]) for at, index in enumerate(columns)})
        return frame.sort(frame.columns)

    are_alike = len(one) == len(other) and sorted(map(one.key, one.indices)) == sorted(map(other.key, other.indices))
    return are_alike and in_order(one).equals(in_order(other))


def students_part(table: Table, *, is_given_twice: bool) -> Table:
    """Without a score that `column` names for the colleges' sake. By itself, that option puts it before the rank."""
    scores = table.named("score")
    ranks = (i for i in _headed_as_ranks(table) if i not in scores)
    is_ranked = table.named("rank") or (is_given_twice and any(holds_numbers(table.columns[i]) for i in ranks))
    return (
        table.without(dict.fromkeys(scores)) if is_ranked and "" not in table.reading.columns.get("rank", ()) else table
    )


def colleges_part(table: Table, account: Account, sides: Sides, *, is_given_twice: bool, is_free: bool) -> Table | None:
    """The table of priorities within the preferences, if any. `account` says how the students' lists were read.

    Unless the table `is_given_twice`, as the priorities too, its scores count only in a market that `is_free` of
    weights and couples, which such priorities would not cover.
    """
    if account.shape != "long" or not account.named("rank"):
        return None
    student, college, rank = (_index(table, account.named(use)[0]) for use in ("student", "college", "rank"))
    unused = [i for i in table.indices if table.names[i] in account.named(None)]
    score = _score_column(table, unused, is_given_twice=is_given_twice)
    if score is None:
        return None
    name = table.listed([score])
    if not is_given_twice:
        is_plain = table.key(score) in _OF_COLLEGES or score in table.named("score")
        if not is_plain or not is_free or _follow_the_ranks(table, student, rank, score):
            table.notice(
                f"{name} gives no priorities. If it is the colleges' score, give this as {option('priorities')} too."
            )
            return None
    is_listed = filled(table.columns[college]) & ~np.isin(table.rows, np.concatenate([[NOBODY], *sides.replaced]))
    # A college that a student lists twice has her once.
    triples = pl.DataFrame({str(index): table.columns[index] for index in (student, college, score)})
    kept = is_listed.copy()
    kept[is_listed] = triples.filter(is_listed).select(pl.struct(pl.all()).is_first_distinct()).to_series().to_numpy()
    unused_score = column_hint("unused", table.names[score])
    doubt = "" if is_given_twice else f" If the scores are not the colleges', give {unused_score}."
    table.notice(f"{table.listed([rank])} gives each student's list, and {name} the colleges' priorities.{doubt}")
    columns = {**table.reading.columns, "student": (table.names[student],), "college": (table.names[college],)}
    part = table.where(kept).without(dict.fromkeys(i for i in table.indices if i not in (student, college, score)))
    return replace(part, kind="priorities", reading=replace(table.reading, columns=columns))


def notice_one_rank(reading: ReadOptions, is_one_frame: bool) -> None:
    """Say so if the same column gave the ranks of both sides."""
    ours, theirs = (reading.ledger.account_of(table) for table in ("preferences", "priorities"))
    if ours is None or theirs is None or not (is_one_frame or ours.source == theirs.source):
        return
    if (rank := ours.named("rank")) and rank == theirs.named("rank"):
        reading.notice(
            f"{quoted(rank[0])} is both the student's rank of the college and the college's rank of "
            "the student. For the colleges to have their own order, add a column `score`.",
            ours.source,
        )


def _headed_as_ranks(table: Table) -> list[int]:
    return [i for i in table.indices[:100] if table.key(i) in ("rank", *SYNONYMS["rank"])]


def _index(table: Table, name: str) -> int:
    """The account spells a header like an id that it equals but for case."""
    return [each.lower() for each in table.names].index(name.lower())


def _score_column(table: Table, unused: list[int], *, is_given_twice: bool) -> int | None:
    if "" in table.reading.columns.get("score", ()):
        return None
    free = [i for i in unused if i not in table.all_named() and holds_values(table, table.columns[i])]
    for words in (_OF_COLLEGES, SYNONYMS["score"], SYNONYMS["value"]):
        if found := table.named("score") or [i for i in free if table.key(i) in words]:
            return table.only(found, "score")
    if is_given_twice and (numeric := [i for i in free if not is_incidental(table.names[i])]):
        raise table.error(
            f"it is both the preferences and the priorities, so is the colleges' score among {table.listed(numeric)}? "
            f"Give {column_hint('score')}. "
            f"For the rank to serve both sides, give {column_hint('score', '')} (an empty name)."
        )
    return None


def _follow_the_ranks(table: Table, student: int, rank: int, score: int) -> bool:
    """Whether the scores look like the students' own: the same points for each rank, or falling down every list."""
    numbers = (table.columns[i].str.replace(",", ".").cast(pl.Float64, strict=False) for i in (rank, score))
    rows = pl.DataFrame([table.columns[student].alias("who"), *map(pl.Series.alias, numbers, ("rank", "score"))])
    rows = rows.drop_nulls().sort("who", "rank")
    steps = rows["score"].diff().filter(rows["who"] == rows["who"].shift())
    are_points = len(rows) > rows.n_unique(["rank", "score"]) == rows["rank"].n_unique()
    return are_points or ((steps < 0).sum() >= _NO_CHANCE and not (steps > 0).any())
