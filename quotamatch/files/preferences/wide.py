"""The wide shape: an id, then the first choice, the second choice and so on."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import polars as pl

from quotamatch.files.header_vocabulary import choice_number, mentions_choice, names_side
from quotamatch.files.parsing.table import Table, filled
from quotamatch.files.preferences.duplicates import latest_rows
from quotamatch.files.preferences.entries import Entries, Sides, without_repeats
from quotamatch.files.read_options import IN_ORDER
from quotamatch.market.arrays import NOBODY


def choice_columns(table: Table, sides: Sides) -> list[int]:
    """The columns whose headers number the choices, in the order of those numbers."""
    by_place = defaultdict(list)
    for index, name in enumerate(table.names):
        if (place := choice_number(name)) is not None:
            by_place[place].append(index)
    if not by_place:
        return []
    advice = f"Rename the columns, or list the choices in order with {IN_ORDER} and so on."
    columns = []
    for place, rivals in sorted(by_place.items()):
        if len(rivals) > 1:
            rivals = [i for i in rivals if sides.items.share(table.columns[i], table.delimiter)] or rivals[:1]
        if len(rivals) > 1 and not table.are_exclusive([index] for index in rivals):
            raise table.error(f"the columns {table.listed(rivals)} could each be choice {place}. {advice}")
        columns += rivals
    if columns[-1] == max(index for index in table.indices if table.names[index]):
        columns += range(columns[-1] + 1, len(table.names))
    has_gaps = max(by_place) > len(by_place)
    for index in sorted(set(table.indices[1:]) - set(columns)):
        name = table.names[index]
        suspect = has_gaps or mentions_choice(name) or min(columns) < index < max(columns)
        if suspect and not names_side(name, sides.owners.role) and sides.items.fills(table, index):
            raise table.error(f"{table.listed([index])} looks like a choice, but does not say which. {advice}")
    return columns


def read_wide(table: Table, sides: Sides, owner_at: int, choices: Sequence[int]) -> Entries:
    table.account("wide", {owner_at: sides.owners.role, **dict.fromkeys(choices, "choice")})
    owner = sides.owners.resolve(table, table.columns[owner_at], table.rows)
    kept = latest_rows(table, owner, sides.owners, may_resubmit=sides.owners.role == "student")
    stated = np.column_stack([filled(table.columns[index]) for index in choices])
    row, place = np.nonzero(stated & (kept | (owner == NOBODY))[:, None])
    cells = pl.concat([table.columns[index] for index in choices], rechunk=True).gather(place * len(table) + row)
    rows = table.rows[row]
    entries = Entries(owner[row], sides.items.resolve(table, cells, rows), place.astype(float), rows)
    return without_repeats(table, entries.known(), sides)
