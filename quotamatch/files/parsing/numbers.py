"""Numbers as people write them: with decimal commas, and with marks between the thousands."""

import numpy as np
import polars as pl

from quotamatch.errors import counted, quoted, some
from quotamatch.files.header_vocabulary import rank_in_words
from quotamatch.files.parsing.table import Table, filled
from quotamatch.hints import option
from quotamatch.market.arrays import Floats, Ints

_GAPS = " \xa0\u202f\u2009'’"
_NUMERIC = rf"^[-+]?[0-9.,][0-9.,{_GAPS}]*(?:[eE][-+]?[0-9]+)?\s?%?$"
# What people and programs write for no number, in lower case.
NO_NUMBER = (
    *("na", "n/a", "n.a.", "<na>", "nan", "null", "none", "nil", "missing", "k.a.", "n/d", "s/o"),
    *("-", "--", "–", "—", ".", "?"),
)


def _written(decimal: str, thousands: str) -> str:
    whole = rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{thousands}{_GAPS}][0-9]{{3}})+)"
    return rf"^[-+]?{whole}(?:[{decimal}][0-9]*)?(?:[eE][-+]?[0-9]+)?\s?%?$"


def normalize_decimals(
    table: Table, cells: pl.Series, rows: Ints, *, counts: bool = False, needed: bool = True
) -> pl.Series:
    """The cells with a point as the decimal mark and no thousands separators. All must follow one convention.

    `1,200` and `1.200` fit both conventions, and are errors unless something settles which. `counts` says that the
    cells are whole numbers. If they are not `needed` as numbers, unclear cells are left as they are.
    """
    if (full_width := cells.str.contains("^[０-９，．％－]+$").fill_null(False)).any():
        cells = cells.str.normalize("NFKC").zip_with(full_width, cells)
    doubts_points = counts or may_group_by_points(table)
    marked = f"[,{_GAPS}]" + (r"|\.[0-9]{3}(?:\.|$)" if doubts_points else r"|\.[0-9]{3}\.")
    if not cells.str.contains(marked).any():
        return cells
    numeric = cells.str.contains(_NUMERIC).fill_null(False)
    # In a column of text, `1,5` may be a list or an address.
    if not needed and 2 * numeric.sum() <= cells.count():
        return cells
    readings = []
    for decimal, thousands in (".,", ",."):
        fits = cells.str.contains(_written(decimal, thousands)).fill_null(False)
        plain = cells.str.replace_all(f"[{thousands}{_GAPS}]", "").str.replace(",", ".", literal=True)
        readings.append((plain.zip_with(numeric & fits, cells), numeric & ~fits))
    (points, against_points), (commas, against_commas) = readings
    if against_points.any() != against_commas.any():
        return commas if against_points.any() else points
    if against_points.any():
        if not needed:
            return cells
        doubtful = against_points | against_commas
        cause = "is among numbers that are written in different ways. Write it like 1200 or like 1.2."
    else:
        doubtful = (points != commas).fill_null(False)
        marks = "".join(mark for mark in ".," if cells.filter(doubtful).str.contains(mark, literal=True).any())
        if not marks or (marks == "." and not doubts_points):
            return points
        if settled := _decimal_mark(table, cells.filter(doubtful), marks, counts=counts):
            return points if settled == "point" else commas
        cause = (
            "could have a decimal mark or a mark for thousands. "
            f"Give {option('decimal', 'point')} or {option('decimal', 'comma')}."
        )
        if not needed and marks == ",":
            table.notice(f"{quoted(cells.filter(doubtful)[0])} stays text, since it {cause}")
            return cells
    table.problems.add_each(rows, np.flatnonzero(doubtful.to_numpy()), lambda at: f"{quoted(cells[at])} {cause}")
    return pl.Series(["1"]).zip_with(doubtful, cells)


def may_group_by_points(table: Table) -> bool:
    """Whether a point may separate thousands. Only in text files: workbooks and frames store decimal points."""
    return table.delimiter == ";" or (bool(table.delimiter) and table.reading.decimal == "comma")


def _decimal_mark(table: Table, doubtful: pl.Series, marks: str, *, counts: bool) -> str | None:
    """The decimal mark by `decimal`, else by the delimiter's convention if the cells fit it, else None."""
    if table.reading.decimal and (table.delimiter or counts or marks == ","):
        table.reading.ledger.heeded.add("decimal")
        return table.reading.decimal
    example = quoted(doubtful[0])
    custom, thousands = ("comma", ".") if table.delimiter == ";" else ("point", ",")
    if counts and marks == thousands and not doubtful.str.ends_with("000").all():
        table.notice(f"the mark in whole numbers such as {example} was read as one for thousands.")
        return custom
    if not counts and custom == "comma" and marks == ",":
        table.notice(f"the comma in numbers such as {example} was read as a decimal mark.")
        return custom
    return None


def as_numbers(table: Table, cells: pl.Series, rows: Ints, what: str) -> tuple[Floats, bool]:
    """The value of each cell, NaN where it has none, and whether some were ranks in words, such as `2nd choice`."""
    numbers = cells.cast(pl.Float64, strict=False)
    in_words = False
    if numbers.null_count() > cells.null_count() or may_group_by_points(table):
        plain = normalize_decimals(table, cells, rows)
        numbers = plain.cast(pl.Float64, strict=False)
        if numbers.null_count() > cells.null_count():
            percent = plain.str.strip_suffix("%").str.strip_chars().cast(pl.Float64, strict=False) / 100
            numbers = numbers.fill_null(percent)
            texts = cells.filter(numbers.is_null()).drop_nulls().unique(maintain_order=True).head(10_000)
            ranks = {text: rank for text in texts if (rank := rank_in_words(text))}
            if in_words := bool(ranks) and what in ("rank", "value"):
                numbers = numbers.fill_null(cells.replace_strict(ranks, default=None, return_dtype=pl.Float64))
    values = numbers.to_numpy()
    finite = np.isfinite(values)
    if not finite.all():
        faulty = np.flatnonzero(~finite & filled(cells))
        if what != "weight":
            faulty = _ask_for_vetoes(table, cells, rows, faulty)
        table.problems.add_each(rows, faulty, lambda at: f"the {what} {quoted(cells[at])} is not a number.")
        values = np.where(finite, values, np.nan)
    return values, in_words


def _ask_for_vetoes(table: Table, cells: pl.Series, rows: Ints, faulty: Ints) -> Ints:
    """Record one error for all the cells that seem to stand for no number, and return the other `faulty` ones."""
    texts = cells.gather(faulty)
    is_a_mark = texts.is_duplicated() & ~texts.str.contains("[0-9,#]")
    are_marks = (is_a_mark | texts.str.to_lowercase().is_in(NO_NUMBER)).to_numpy()
    if are_marks.any():
        words = texts.filter(are_marks).unique(maintain_order=True).to_list()
        options = option("veto", [word[:60] for word in words[:5]])
        table.problems.add(
            rows[faulty[are_marks]].min(),
            f"{some(list(map(quoted, words)))} {'is not a number' if len(words) == 1 else 'are not numbers'} "
            f"({counted(int(are_marks.sum()), 'cell')}). "
            f"If that means unacceptable, give {options}.",
        )
    return np.compress(~are_marks, faulty)


def holds_numbers(cells: pl.Series) -> bool:
    """Whether most of the first cells are numbers or ranks."""
    head = cells.drop_nulls().head(100)
    numeric = zip(head.str.contains(_NUMERIC), head, strict=True)
    return 2 * sum(is_number or rank_in_words(text) is not None for is_number, text in numeric) > len(head)
