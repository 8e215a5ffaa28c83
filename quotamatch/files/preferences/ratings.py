"""Ratings in words: `scale` orders them, best first, and `veto` names those that mean unacceptable."""

import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from quotamatch.errors import quoted, some
from quotamatch.files.parsing.numbers import NO_NUMBER, holds_numbers
from quotamatch.files.parsing.table import Table
from quotamatch.files.preferences.entries import Sides
from quotamatch.hints import option
from quotamatch.market.arrays import Flags, Ints
from quotamatch.market.tables.values import as_number

_MOST_WORDS = 30


@dataclass(frozen=True, eq=False)
class Rated:
    """Cells in which each word of the scale has become its score, and each veto is empty."""

    cells: pl.Series
    vetoes: Flags
    by_scale: bool


def words_given(given: Sequence[str], found: Collection[str]) -> list[str]:
    """An option's words, as keys. Commas part them, unless the whole is among the keys `found`."""
    parts = (part for text in given for part in ([text] if word_key(text) in found else text.split(",")))
    return [key for part in parts if (key := word_key(part))]


def word_key(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).replace("’", "'").casefold().split())


def holds_values(table: Table, cells: pl.Series) -> bool:
    """Whether most of the first cells are numbers, ranks or the words of the options."""
    reading = table.reading
    if not (reading.scale or reading.veto):
        return holds_numbers(cells)
    keys = list(map(word_key, cells.drop_nulls().head(100)))
    words = words_given([*reading.scale, *reading.veto], keys)
    return holds_numbers(pl.Series(["1" if key in words else key for key in keys], dtype=pl.String))


def rated(table: Table, sides: Sides, cells: pl.Series, rows: Ints) -> Rated:
    reading = table.reading
    reading.ledger.heeded.add("ratings")
    if not (reading.scale or reading.veto) and holds_numbers(cells):
        return Rated(cells, np.zeros(len(cells), bool), False)
    key_of = {text: word_key(text) for text in cells.drop_nulls().unique(maintain_order=True)}
    found = set(key_of.values())
    # A number among the words is meant for the students' answers, not for the colleges' ranks and scores.
    scale, veto = (
        [key for key in words_given(each, found) if sides.name == "preferences" or as_number(key) is None]
        for each in (reading.scale, reading.veto)
    )
    if twice := [key for at, key in enumerate(scale) if key in (*scale[:at], *veto)]:
        raise table.error(f"{quoted(twice[0])} stands twice in {option('scale')} and {option('veto')}.")
    vetoes = cells.is_in([text for text, key in key_of.items() if key in veto]).fill_null(False)
    if vetoes.any():
        reading.ledger.heeded.add("veto")
        cells = cells.set(vetoes, None)
    others = [text for text, key in key_of.items() if key not in (*scale, *veto)]
    if found.isdisjoint(scale):
        _refuse_words(table, cells, others)
        return Rated(cells, vetoes.to_numpy(), False)
    reading.ledger.heeded.add("scale")
    strays = np.flatnonzero(cells.is_in(others).fill_null(False).to_numpy())
    table.problems.add_each(
        rows, strays, lambda at: f"{quoted(cells[at])} is in neither {option('scale')} nor {option('veto')}."
    )
    if absent := [quoted(key) for key in scale if key not in found]:
        table.notice(f"no cell holds {some(absent)}, of {option('scale')}.")
    scores = {text: str(len(scale) - scale.index(key)) for text, key in key_of.items() if key in scale}
    return Rated(cells.replace_strict(scores, default=None, return_dtype=pl.String), vetoes.to_numpy(), True)


def _refuse_words(table: Table, cells: pl.Series, texts: Sequence[str]) -> None:
    """Ask for the scale, once, in place of an error for each cell."""
    words = [text for text in texts[:_MOST_WORDS] if not holds_numbers(pl.Series([text])) and text.lower() != "nan"]
    could_be_ratings = any(word.lower() not in NO_NUMBER for word in words)
    if could_be_ratings and len(texts) <= _MOST_WORDS and 2 * cells.is_in(words).sum() > cells.count():
        table.check()
        raise table.error(
            f"the cells hold words and not numbers: {some(list(map(quoted, words)), _MOST_WORDS)}. If they are "
            f"ratings, give them best first, as in {option('scale', 'Good,Fair')}, and those that mean "
            f"unacceptable with {option('veto')}."
        )
