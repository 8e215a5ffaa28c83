"""The matrix shape: one side down the rows, the other across the header."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from quotamatch.errors import counted, quoted
from quotamatch.files.header_vocabulary import (
    ID_WORDS,
    VAGUE,
    asks_for_ranks,
    choice_number,
    corner_side,
    header_key,
    is_about_a_person,
    is_header_word,
    is_incidental,
    is_moodle_column,
    names_side,
)
from quotamatch.files.parsing.ids import AgentIds, id_column, require_header
from quotamatch.files.parsing.numbers import as_numbers, holds_numbers
from quotamatch.files.parsing.table import Table
from quotamatch.files.preferences.duplicates import latest_rows
from quotamatch.files.preferences.entries import Entries, Sides, without_repeats
from quotamatch.files.preferences.ranks_or_scores import are_ranks, matrix_begins_at_zero, refuse_negatives
from quotamatch.files.preferences.ratings import holds_values, rated
from quotamatch.files.read_options import column_hint
from quotamatch.hints import option
from quotamatch.market.arrays import NOBODY

_AS_CHOICES = " If the columns are the first choice, the second and so on, head them 'choice 1', 'choice 2'."
# What Moodle's questionnaire writes for `N/A`, and for a line of the grid that was not answered.
_NOT_APPLICABLE, _NOT_ANSWERED = -1, -999


@dataclass(frozen=True)
class MatrixLayout:
    """The rows are the side `down`, with ids in column `id_at`. `labels` maps each column of numbers to its id.

    A survey has some `grids`, and a `question` that may say what the numbers are.
    """

    down: AgentIds
    across: AgentIds
    id_at: int
    labels: Mapping[int, str]
    question: str = ""
    grids: int = 0


def owner_column(table: Table, side: AgentIds, besides: list[int]) -> int:
    """The column of the owners' ids: by its header, else the only candidate that is not a timestamp."""
    if (found := id_column(table, side.role, side, besides)) is not None:
        return found
    free = [i for i in table.indices if i not in set(besides) and table.key(i) != "timestamp"]
    if len(free) > 1 and len(side):
        free = [index for index in free[:50] if side.fills(table, index)]
    if len(free) > 1 and len(asking := [i for i in free[:200] if _asks_for_the_id(table.key(i), side.role)]) == 1:
        table.notice(f"the {side.role} ids are in {table.listed(asking)}. For another, give {column_hint(side.role)}.")
        free = asking
    if len(free) != 1:
        raise table.error(f"which of {table.listed(table.indices)} is the {side.role}? Give {column_hint(side.role)}.")
    require_header(table, free[0], side)
    return free[0]


def _asks_for_the_id(question: str, role: str) -> bool:
    """Such as `What is your student number?`."""
    return any(
        tier < VAGUE and " " in words and f" {words} " in f" {question} " for words, tier in ID_WORDS[role].items()
    )


def matrix_layout(table: Table, sides: Sides) -> MatrixLayout | None:
    """The layout if the header holds ids, else None. The corner cell, or else the ids, tell which side is the rows."""
    pairs = ((sides.owners, sides.items), (sides.items, sides.owners))
    layouts = [layout for down, across in pairs if (layout := _layout(table, down, across))]
    stated = [each for each in layouts if _is_stated(table, each)]
    if stated or not layouts:
        return next(iter(stated), None)
    fits = [_fit(table, layout) for layout in layouts]
    best = layouts[fits.index(max(fits))]
    # With no students known yet, numbers that are all colleges could as well be the choices of a wide table.
    could_be_wide = not len(best.across) and best.down.share(_sample(table, best)) == 1
    if fits.count(max(fits)) > 1 or could_be_wide:
        raise table.error(
            "the rows could be the students or the colleges, since both have these ids. "
            "Write 'student' or 'college' in the top left cell, to say what the rows are."
        )
    return best


def _sample(table: Table, layout: MatrixLayout) -> pl.Series:
    return pl.concat([table.columns[index].head(20) for index in list(layout.labels)[:20]])


def _is_stated(table: Table, layout: MatrixLayout) -> bool:
    role = layout.down.role
    return layout.id_at in table.named(role) or corner_side(table.names[layout.id_at]) == role


def _layout(table: Table, down: AgentIds, across: AgentIds) -> MatrixLayout | None:
    known = across.find(pl.Series(table.names, dtype=pl.String), table.delimiter) != NOBODY
    is_first_sight = across.is_open and not len(across)
    could_hold_ids = (
        i for i in table.indices if i < 2 or table.key(i) in ID_WORDS[down.role] or i in table.named(down.role)
    )
    if not (known.any() or (is_first_sight and any(down.fills(table, i) for i in could_hold_ids))):
        return None
    id_at = id_column(table, down.role, down, np.flatnonzero(known).tolist())
    if id_at is None:
        id_at = next((i for i in table.indices if table.key(i) != "timestamp"), 0)
        if corner_side(table.names[id_at]) == across.role or id_at in table.named(across.role):
            return None
    named = [(i, name) for i, name in enumerate(table.names) if i != id_at and name]
    labels = {i: name for i, name in named if known[i] or _belongs_to_matrix(table, i, across)}
    layout = MatrixLayout(down, across, id_at, labels)
    if not labels or 2 * np.count_nonzero(known) < len(labels) * (not is_first_sight):
        return None
    if is_first_sight:
        worded = (is_header_word(name) or header_key(name) == "first" for name in labels.values())
        is_long = any(names_side(name, across.role) for _, name in named)
        return layout if down.fills(table, id_at) and not (is_long or any(worded)) else None
    sample = _sample(table, layout)
    could_number_choices = all(choice_number(name) is not None for name in labels.values())
    # Under `student, c1, c2` the cells may be ids, as in a wide table. Without a known corner, the header may be data.
    holds_choices = table.reading.is_header_word(table.names[id_at]) and across.share(sample, table.delimiter) == 1
    is_wide = (could_number_choices or holds_choices) and sample.count() and not holds_values(table, sample)
    return None if is_wide else layout


def _belongs_to_matrix(table: Table, index: int, across: AgentIds) -> bool:
    """Whether a column is part of the matrix although its header is not a known id."""
    name = table.names[index]
    if is_incidental(name) or index in table.all_named() or (across.role == "college" and is_about_a_person(name)):
        return False
    return holds_values(table, table.columns[index]) or (across.is_open and not table.columns[index].count())


def _fit(table: Table, layout: MatrixLayout) -> tuple[bool, bool]:
    """Whether all the ids are known, and whether every college is there."""
    down = table.columns[layout.id_at]
    found = {
        layout.down: layout.down.find(down, table.delimiter),
        layout.across: layout.across.find(pl.Series(list(layout.labels.values())), table.delimiter),
    }
    all_known = all((each != NOBODY).all() or side.is_open for side, each in found.items())
    return all_known, all(len(np.unique(each)) == len(side) for side, each in found.items() if side.role == "college")


def read_matrix(table: Table, sides: Sides, layout: MatrixLayout) -> Entries:
    corner = table.names[layout.id_at]
    if not table.reading.is_header_word(corner):
        require_header(table, layout.id_at, layout.down)
        sample = _sample(table, layout)
        if not holds_numbers(sample) and layout.across.share(sample, table.delimiter) == 1:
            raise table.error(f"row {table.header_row} looks like data. Add a header row that names the columns.")
        if layout.across.share([corner]):
            raise table.error(f"the matrix needs a first column with the ids of its rows, before {quoted(corner)}.")
    table.account(
        "grid" if layout.grids else "matrix",
        {layout.id_at: layout.down.role, **dict.fromkeys(layout.labels, f"{layout.across.role}s")},
    )
    labels = pl.Series(list(layout.labels.values()), dtype=pl.String)
    down = layout.down.resolve(table, table.columns[layout.id_at], table.rows)
    across = layout.across.resolve(table, labels, np.full(len(labels), table.header_row))
    if (across == NOBODY).any() and not layout.grids:
        table.problems.add(table.header_row, f"if a column is no {layout.across.role}, give {column_hint('unused')}.")
    for twice in np.flatnonzero(np.bincount(across[across != NOBODY]) > max(1, layout.grids))[:20]:
        table.problems.add(table.header_row, f"{layout.across.role} {layout.across.name(twice)} heads two columns.")
    kept = latest_rows(table, down, layout.down, may_resubmit=layout.down.role == "student")

    cells = pl.concat([table.columns[index] for index in layout.labels], rechunk=True)
    stated = np.flatnonzero(cells.is_not_null().to_numpy() & np.tile(kept, len(labels)))
    column, row = np.divmod(stated, max(1, len(table)))
    cells, rows = cells.gather(stated), table.rows[row]
    ratings = rated(table, sides, cells, rows)
    numbers, in_words = as_numbers(table, ratings.cells, rows, "value")
    vetoes = ratings.vetoes
    if layout.grids and all(is_moodle_column(table.names[index]) for index in layout.labels):
        vetoes = vetoes | (numbers == _NOT_APPLICABLE)
        if (codes := np.isin(numbers, (_NOT_APPLICABLE, _NOT_ANSWERED))).any():
            table.notice(f"Moodle's -1 (N/A) and -999 (no answer) are no rank: {counted(int(codes.sum()), 'cell')}.")
            numbers = np.where(codes, np.nan, numbers)
    by_rank = (
        not ratings.by_scale
        and layout.question != "score"
        and are_ranks(
            table,
            numbers,
            sides,
            said_ranks=in_words or asks_for_ranks(layout.question),
            hint=_as_choices(table, sides, layout, cells),
        )
    )
    refuse_negatives(table, numbers, rows, ranks=by_rank)
    owner, item = (down[row], across[column]) if layout.down is sides.owners else (across[column], down[row])
    width = len(np.unique(across if layout.down is sides.owners else down))
    if by_rank and matrix_begins_at_zero(table, sides, numbers, owner, width, in_words=in_words):
        numbers = numbers + 1
    entries = Entries(owner, item, numbers if by_rank else -numbers, rows)
    sides.note_vetoes(entries, (numbers == 0) | vetoes)
    entries = entries.where(numbers > 0).known()
    return without_repeats(table, entries, sides) if layout.grids > 1 else entries


def _as_choices(table: Table, sides: Sides, layout: MatrixLayout, cells: pl.Series) -> str:
    """A hint, or an error, for a header of 1, 2, 3 that could be numeric ids or could number a wide table's choices."""
    numbered = list(layout.labels.values()) == [str(place + 1) for place in range(len(layout.labels))]
    if layout.question or layout.down is not sides.owners or not numbered or sides.items.share(cells) < 1:
        return ""
    if len(layout.labels) < len(sides.items) and sides.name not in table.reading.values:
        raise table.error(
            f"the header could name {sides.items.role}s or number the choices.{_AS_CHOICES} "
            f"If it is a matrix, give {option('values', sides.name + '=ranks')} or "
            f"{option('values', sides.name + '=scores')}."
        )
    return _AS_CHOICES
