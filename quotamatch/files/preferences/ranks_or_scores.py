"""Whether numbers are ranks or scores, where no header says so."""

import numpy as np

from quotamatch.files.parsing.table import Table
from quotamatch.files.preferences.entries import Sides
from quotamatch.market.arrays import Floats, Ints


def are_ranks(table: Table, numbers: Floats, sides: Sides, *, said_ranks: bool = False, hint: str = "") -> bool:
    """Whether the numbers are ranks and not scores. `said_ranks` means that the table's wording speaks of ranks."""
    values = table.reading.values
    table.reading.ledger.heeded.add(f"values {sides.name if sides.name in values else ''}")
    if sides.name in values:
        return values[sides.name] == "ranks"
    given = values.get("")
    apart = "--values preferences=ranks,priorities=scores sets each table apart."
    stated = numbers[numbers > 0]
    if said_ranks and given == "scores":
        raise table.error(f"the table speaks of ranks, but --values says scores. {apart}")
    if (stated != np.floor(stated)).any():
        # Tied ranks are sometimes written as their mean.
        could_be_ranks = ((stated >= 1) & (stated <= len(sides.items)) & (stated % 0.5 == 0)).all()
        if could_be_ranks and (said_ranks or given == "ranks"):
            return True
        if said_ranks:
            raise table.error(f"the table speaks of ranks, but holds fractions. Give --values {sides.name}=scores.")
        if given == "ranks":
            table.notice("it holds fractions, so it was read as scores (higher is better) in spite of --values ranks.")
        return False
    if given is None and len(stated) and not said_ranks:
        table.check()
        raise table.error(
            "the numbers are all whole, so they could be ranks (1 is best) or scores (higher is better). "
            f"Give --values ranks or --values scores.{hint}"
        )
    if given == "ranks" and stated.max(initial=0) > len(sides.items):
        table.notice(f"read as ranks, though {stated.max():g} is more than there are {sides.items.role}s. {apart}")
    return given != "scores"


def refuse_negatives(table: Table, numbers: Floats, rows: Ints, *, ranks: bool) -> None:
    cause = "Ranks begin at 1." if ranks else "Scores are positive, and 0 or an empty cell is unacceptable."
    table.problems.add_each(rows, np.flatnonzero(numbers < 0), lambda at: f"{numbers[at]:g} is negative. {cause}")
