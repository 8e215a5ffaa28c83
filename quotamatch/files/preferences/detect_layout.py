"""Detect whether a table of preferences or priorities is long, wide, a matrix or lists in cells, and read it so."""

import re
from dataclasses import replace

import polars as pl

from quotamatch.files.header_vocabulary import ID_WORDS, is_incidental, mentions_choice, numbers_a_choice
from quotamatch.files.parsing.ids import explicit_id_column, id_column, match_case, require_header
from quotamatch.files.parsing.numbers import holds_numbers
from quotamatch.files.parsing.table import Table
from quotamatch.files.preferences.entries import Entries, Sides, as_lists
from quotamatch.files.preferences.long import read_long
from quotamatch.files.preferences.matrix import matrix_layout, owner_column, read_matrix
from quotamatch.files.preferences.one_cell import list_columns, read_one_cell
from quotamatch.files.preferences.survey_grid import grid_layout
from quotamatch.files.preferences.wide import choice_columns, read_wide
from quotamatch.files.read_options import IN_ORDER
from quotamatch.hints import NAME, option
from quotamatch.market.lists import Lists


def read_lists(table: Table, sides: Sides) -> Lists:
    return as_lists(table, _entries(table, sides), sides)


def _entries(table: Table, sides: Sides) -> Entries:
    """Read the table in the first layout that fits, trying those with the most explicit headers first."""
    if not any(map(table.reading.is_header_word, table.names[:100])):
        require_header(table, 0, sides.owners)
    if pair := long_columns(table, sides):
        return read_long(table, sides, *pair)
    choices = table.named("choice")
    if not choices:
        pair, is_wide = _pair_columns(table, sides), _numbers_choices(table, sides)
        table = _match_header_case(table, sides)
        if layout := grid_layout(table, sides) or (None if is_wide else matrix_layout(table, sides)):
            return read_matrix(table, sides, layout)
        choices = choice_columns(table, sides)
        if lists := list_columns(table, sides.items, _could_hold_lists(table, sides, choices, pair)):
            return read_one_cell(table, sides, owner_column(table, sides.owners, list(lists)), lists)
        # A plural header followed by unnamed columns, as in `college, students, , `, marks a wide table.
        if pair and not choices and (table.names[-1] or not table.key(pair[1]).endswith("s")):
            return read_long(table, sides, *pair)
    elif len(lists := list_columns(table, sides.items, choices)) == len(choices):
        return read_one_cell(table, sides, owner_column(table, sides.owners, choices), lists)
    if choices:
        return read_wide(table, sides, owner_column(table, sides.owners, choices), choices)
    return _by_position(table, sides)


def long_columns(table: Table, sides: Sides) -> tuple[int, int] | None:
    """Those of the owner and the item, if the headers show a long table with a rank or a score."""
    pair = None if table.named("choice") else _pair_columns(table, sides)
    return pair if pair and _has_values(table, sides, pair) and not _numbers_choices(table, sides) else None


def _has_values(table: Table, sides: Sides, pair: tuple[int, int]) -> bool:
    """Whether a column is headed as a rank or a score. One called `Ranking` may hold whole lists instead."""
    at = next((at for role in ("rank", "score", "value") if (at := table.column(role, pair)) is not None), None)
    return at is not None and (holds_numbers(table.columns[at]) or not list_columns(table, sides.items, [at]))


def _could_hold_lists(table: Table, sides: Sides, choices: list[int], pair: tuple[int, int] | None) -> list[int]:
    """Beside columns of single choices, a list is something else, such as the answer to `Which have you visited?`."""
    if choices:
        return choices if len(choices) == 1 else []
    if pair:
        return [pair[1], *(i for i in table.indices[:100] if i not in pair and mentions_choice(table.names[i]))]
    role = sides.owners.role
    ids = table.named(role) or [i for i in table.indices[:100] if table.key(i) in ID_WORDS[role]] or [0]
    free = [i for i in table.indices[:100] if i not in ids]
    lists = list_columns(table, sides.items, free)
    singles = [
        i for i in free if i not in lists and not holds_numbers(table.columns[i]) and sides.items.fills(table, i)
    ]
    return [i for i in lists if len(singles) < 2 or mentions_choice(table.names[i])]


def _match_header_case(table: Table, sides: Sides) -> Table:
    spelt = zip(table.names, match_case(table.names, pl.concat([sides.owners.ids, sides.items.ids])), strict=True)
    return replace(table, names=[name if table.reading.is_header_word(name) else found for name, found in spelt])


def _numbers_choices(table: Table, sides: Sides) -> bool:
    """Whether headers such as `1st choice` make this a wide table, whatever else it holds."""
    numbered = [i for i in table.indices[:100] if numbers_a_choice(table.names[i])]
    if sides.items.share([table.names[i] for i in numbered]) or sides.owners.share([table.names[i] for i in numbered]):
        return False
    return len(numbered) > 1 or any(sides.items.fills(table, i) for i in numbered)


def _pair_columns(table: Table, sides: Sides) -> tuple[int, int] | None:
    """The columns of a long table's owner and item."""
    item = explicit_id_column(table, sides.items)
    if item is None:
        # `student, choice, rank`: here the choice is the college.
        named = [i for i in table.indices if table.key(i) in ("choice", "preference")]
        if len(named) != 1 or all(table.column(role, named) is None for role in ("rank", "score")):
            return None
        item = named[0]
    owner = id_column(table, sides.owners.role, sides.owners, [item])
    return None if owner is None else (owner, item)


def _by_position(table: Table, sides: Sides) -> Entries:
    """Read a table with unknown headers as a wide one, provided that its cells fit that layout."""
    owners, items = sides.owners, sides.items
    at = id_column(table, owners.role, owners) or 0
    choices = [i for i in table.indices if i != at and not is_incidental(table.names[i])]
    ids = table.columns[at]
    hold_items = (items.fills(table, i) for i in choices[:200] if table.columns[i].count())
    if not choices or ids.n_unique() < len(ids) or not all(hold_items):
        raise table.error(
            f"the columns {table.listed(table.indices)} fit no shape. A long table has {owners.role}, {items.role} and "
            f"rank or score; a wide one has {owners.role}, choice 1, choice 2, ...; a matrix has ids in its header. "
            f"For other names give {option('column', {owners.role: NAME, items.role: NAME, 'rank': NAME})}, "
            f"or {IN_ORDER} and so on for the choices. If these are a title and not the header, delete their row."
        )
    if not table.reading.is_header_word(table.names[at]):
        require_header(table, at, owners)
    numbered = {i: re.fullmatch(r"(\D*)([0-9]{1,6})(\D*)", table.key(i)) for i in choices}
    places = {i: int(found[2]) for i, found in numbered.items() if found}
    if len(places) == len(choices) and len({found.group(1, 3) for found in numbered.values() if found}) == 1:
        # `Choix 2, Choix 1`: the word is unknown, but the order is plain.
        choices.sort(key=places.__getitem__)
    table.notice(f"the columns {table.listed(choices)} were read as choices, best first.")
    return read_wide(table, sides, at, choices)
