"""Whether numbers are ranks or scores, where no header says so, and whether ranks begin at 0."""

import numpy as np

from quotamatch.errors import counted
from quotamatch.files.parsing.table import Table
from quotamatch.files.preferences.entries import Sides
from quotamatch.hints import option
from quotamatch.market.arrays import NOBODY, Floats, Ints, tally


def are_ranks(table: Table, numbers: Floats, sides: Sides, *, said_ranks: bool = False, hint: str = "") -> bool:
    """Whether the numbers are ranks and not scores. `said_ranks` means that the table's wording speaks of ranks."""
    values = table.reading.values
    _heed_values(table, sides)
    if sides.name in values:
        return values[sides.name] != "scores"
    given = values[""].partition("-")[0] if "" in values else None
    apart = f"{option('values', 'preferences=ranks,priorities=scores')} sets each table apart."
    stated = numbers[numbers > 0]
    if said_ranks and given == "scores":
        raise table.error(f"the table speaks of ranks, but {option('values')} says scores. {apart}")
    if (stated != np.floor(stated)).any():
        # Tied ranks are sometimes written as their mean.
        least = 0 if table.reading.first_rank(sides.name) == 0 else 1
        could_be_ranks = ((stated >= least) & (stated <= len(sides.items)) & (stated % 0.5 == 0)).all()
        if could_be_ranks and (said_ranks or given == "ranks"):
            return True
        if said_ranks:
            raise table.error(
                f"the table speaks of ranks, but holds fractions. Give {option('values', sides.name + '=scores')}."
            )
        if given == "ranks":
            table.notice(
                "it holds fractions, so it was read as scores (higher is better) in spite of "
                f"{option('values', 'ranks')}."
            )
        return False
    if given is None and len(stated) and not said_ranks:
        table.check()
        raise table.error(
            "the numbers are all whole, so they could be ranks (1 is best) or scores (higher is better). "
            f"Give {option('values', 'ranks')} or {option('values', 'scores')}.{hint}"
        )
    if given == "ranks" and stated.max(initial=0) > len(sides.items):
        table.notice(f"read as ranks, though {stated.max():g} is more than there are {sides.items.role}s. {apart}")
    return given != "scores"


def _heed_values(table: Table, sides: Sides) -> None:
    table.reading.ledger.heeded.add(f"values {sides.name if sides.name in table.reading.values else ''}")


def stated_first_rank(table: Table, sides: Sides) -> int | None:
    if (first := table.reading.first_rank(sides.name)) is not None:
        _heed_values(table, sides)
    return first


def matrix_begins_at_zero(
    table: Table, sides: Sides, numbers: Floats, owner: Ints, width: int, *, in_words: bool
) -> bool:
    """Whether a rank of 0 is the best, and not a mark for unacceptable, in a matrix of `width` items.

    It is if each list has one 0, and empty cells are there to mark what is unacceptable, unless it stands beside ranks
    `in_words` such as `1st`.
    """
    if not (zero := numbers == 0).any():
        return False
    if (first := stated_first_rank(table, sides)) is not None:
        return first == 0
    lengths = tally(owner[~np.isnan(numbers) & (owner != NOBODY)], len(sides.owners))
    zeros, lengths = tally(owner[zero], len(sides.owners))[lengths > 0], lengths[lengths > 0]
    best, unacceptable = (option("values", f"{sides.name}=ranks-from-{first}") for first in (0, 1))
    if (zeros == 1).all() and (lengths < width).any() and not in_words:
        table.notice(
            "every list has one rank 0, and some have empty cells, so 0 was read as the first choice. "
            f"If it means unacceptable, give {unacceptable}."
        )
        return True
    cells = counted(int(zero.sum()), "cell")
    if 2 * np.count_nonzero(zeros) > len(zeros) and not in_words:
        table.notice(
            f"{np.count_nonzero(zeros):,} of {counted(len(zeros), 'list')} have a rank of 0, which was read as "
            f"UNACCEPTABLE ({cells}), so first choices may be lost. "
            f"If 0 is the best, give {best}. If it does mean unacceptable, give {unacceptable}."
        )
    else:
        table.notice(f"a rank of 0 means unacceptable: {cells}. If 0 is the best, give {best}.")
    return False


def refuse_negatives(table: Table, numbers: Floats, rows: Ints, *, ranks: bool) -> None:
    cause = "Ranks begin at 1." if ranks else "Scores are positive, and 0 or an empty cell is unacceptable."
    table.problems.add_each(rows, np.flatnonzero(numbers < 0), lambda at: f"{numbers[at]:g} is negative. {cause}")
