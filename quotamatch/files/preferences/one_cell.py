"""A whole list in one cell, best first, as Microsoft Forms writes a ranking: `Oak;Elm;`."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from quotamatch.files.header_vocabulary import is_incidental, is_no_choice
from quotamatch.files.parsing.ids import AgentIds
from quotamatch.files.parsing.table import Table
from quotamatch.files.preferences.duplicates import latest_rows
from quotamatch.files.preferences.entries import Entries, Sides, without_repeats
from quotamatch.files.read_options import column_hint
from quotamatch.market.arrays import NOBODY

# In the order in which they are tried. Spaces come last, since names have them too.
SEPARATORS = (";", "\n", "|", ">", ",", " ")
_SAMPLE = 200


def list_columns(table: Table, items: AgentIds, among: Sequence[int]) -> dict[int, str]:
    """The columns that hold lists of known ids, each with its separator."""
    found = {}
    for index in among[:100]:
        name, head = table.names[index], table.columns[index].drop_nulls().head(_SAMPLE)
        marks = [mark for mark in SEPARATORS if head.str.contains(mark, literal=True).any()]
        if marks and (index in table.named("choice") or not (is_no_choice(name) or is_incidental(name))):
            shares = {mark: items.share(split(head, mark, items)["item"]) for mark in marks}
            best = max(shares, key=shares.__getitem__)
            if shares[best] > max(0.5, items.share(head)) or (shares[best] > 0.5 and _has_list(head, best, items)):
                found[index] = best
    return found


def _has_list(cells: pl.Series, mark: str, items: AgentIds) -> bool:
    """Whether some cell is two or more known ids. A misspelt one among many single ids lowers every share."""
    parts = split(cells, mark, items)
    known = parts.filter(items.find(parts["item"]) != NOBODY)
    return bool(known["at"].is_duplicated().any())


def split(cells: pl.Series, mark: str, items: AgentIds | None = None) -> pl.DataFrame:
    """Each `item` of each list, in order, with the index of its cell, `at`. A cell that is one known id stays whole."""
    is_whole = np.zeros(len(cells), bool) if items is None else items.find(cells) != NOBODY
    frame = pl.DataFrame({"cell": cells, "is_whole": is_whole}).with_row_index("at").drop_nulls()
    # Python and JSON write `['Oak', 'Elm']`.
    parts = pl.col("cell").str.replace(r"(?s)^\[(.*)\]$", "${1}").str.split(mark)
    lists = frame.select("at", item=pl.when("is_whole").then(pl.concat_list("cell")).otherwise(parts)).explode("item")
    item = pl.col("item").str.strip_chars().str.replace(r"""^(?:'(.*)'|"(.*)")$""", "${1}${2}")
    return lists.with_columns(item).filter(pl.col("item") != "")


def read_one_cell(table: Table, sides: Sides, owner_at: int, separators: Mapping[int, str]) -> Entries:
    columns = list(separators)
    if not table.are_exclusive([index] for index in columns):
        raise table.error(f"which of {table.listed(columns)} holds the list? Give {column_hint('choice')}.")
    table.account("a list in one cell", {owner_at: sides.owners.role, **dict.fromkeys(columns, "choice")})
    table.notice(f"each cell of {table.listed(columns)} was read as a whole list, best first.")
    owner = sides.owners.resolve(table, table.columns[owner_at], table.rows)
    kept = latest_rows(table, owner, sides.owners, may_resubmit=sides.owners.role == "student")
    parts = pl.concat([split(table.columns[index], mark, sides.items) for index, mark in separators.items()])
    parts = parts.filter((kept | (owner == NOBODY))[parts["at"].to_numpy()])
    row = parts["at"].to_numpy()
    item = sides.items.resolve(table, parts["item"], table.rows[row])
    return without_repeats(
        table, Entries(owner[row], item, np.arange(len(row), dtype=float), table.rows[row]).known(), sides
    )
