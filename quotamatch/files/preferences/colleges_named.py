"""Which colleges there are, where no table says so: those that the preferences name."""

from collections.abc import Iterator, Sequence

import polars as pl

from quotamatch.diagnostics import mistake
from quotamatch.errors import quoted, raise_problems, some
from quotamatch.files.header_vocabulary import (
    asks_for_ranks,
    choice_number,
    is_about_a_person,
    is_incidental,
    is_no_choice,
    mentions_choice,
    rank_in_words,
)
from quotamatch.files.parsing.ids import AgentIds, explicit_id_column, id_column, normalize_ids
from quotamatch.files.parsing.table import Table
from quotamatch.files.preferences.one_cell import SEPARATORS, split
from quotamatch.files.preferences.ratings import holds_values
from quotamatch.files.preferences.survey_grid import questions_of, roles_named
from quotamatch.files.read_options import IN_ORDER
from quotamatch.hints import option
from quotamatch.market.building import in_neutral_order
from quotamatch.market.tables import limits
from quotamatch.market.tables.origin import MOST_NAMED
from quotamatch.market.tables.values import as_id, bare_id


def colleges_named(table: Table) -> tuple[list[str], bool]:
    """Their ids, and whether they come from the students' own cells and not from the header."""
    labels = [] if table.named("choice") else _in_grids(table)
    columns = [] if labels else list(_cells(table))
    if columns:
        ids = normalize_ids(pl.concat(columns).drop_nulls().unique(), table.delimiter)
        limits.enforce(ids.n_unique(), limits.COLLEGES, "colleges", table.source)
        names = in_neutral_order(ids)
    else:
        names = list(dict.fromkeys(map(as_id, labels or _in_header(table))))
    if not names:
        raise table.error(
            f"there is no colleges table, and none of the columns {table.listed(table.indices)} plainly names "
            f"colleges. Give {IN_ORDER} and so on for the choices, {option('scale')} for ratings in words, or "
            f"{option('colleges')}."
        )
    spelt: dict[str, str] = {}
    advice = "Write it in one way. If they are two, list them in a table of colleges."
    slips = [(first, name) for name in names if (first := spelt.setdefault(bare_id(name), name)) != name]
    raise_problems(
        [mistake("bad-table", f"are {quoted(a)} and {quoted(b)} one college? {advice}", table.source) for a, b in slips]
    )
    table.notice(f"the colleges are those that it names: {some(list(map(quoted, names)), MOST_NAMED)}.")
    return names, bool(columns)


def _in_grids(table: Table) -> list[str]:
    grids = {
        question: list(labels.values())
        for question, labels in questions_of(table, AgentIds("college")).items()
        if any(holds_values(table, table.columns[index]) for index in labels)
        and not any(mentions_choice(x) or _is_ordinal(x) for x in labels.values())
        # A lone `Duration [s]` is no grid.
        and (len(labels) > 1 or asks_for_ranks(question))
    }
    asked = list(roles_named(table, list(grids))) or [each for each in grids if asks_for_ranks(each)]
    if not asked and any(_is_choice(table, index) for index in table.indices[:200]):
        return []
    return [label for question in asked or grids for label in grids[question]]


def _cells(table: Table) -> Iterator[pl.Series]:
    """The cells that hold colleges, in a table that is not a matrix."""
    choices = table.named("choice") or [index for index in table.indices[:200] if _is_choice(table, index)]
    if choices and not table.named("choice"):
        unnamed = range(choices[-1] + 1, len(table.names))
        choices += [] if any(table.names[index] for index in unnamed) else unnamed
    elif not choices:
        choices = _worded(table) or [at for at in [explicit_id_column(table, AgentIds("college"))] if at is not None]
    for index in choices:
        cells = table.columns[index]
        is_list = len(choices) == 1 or cells.str.ends_with(";").all()
        mark = _separator(table, index) if is_list else None
        yield cells if mark is None else split(cells, mark)["item"]


def _worded(table: Table) -> list[int]:
    """Columns such as `choice` or `Rank the projects` that hold names."""
    return [
        index
        for index in table.indices[:200]
        if (mentions_choice(table.names[index]) or table.columns[index].str.ends_with(";").all())
        and table.columns[index].count()
        and not (holds_values(table, table.columns[index]) and not _separator(table, index))
        and not is_no_choice(table.names[index])
    ]


def _separator(table: Table, index: int) -> str | None:
    """A name may hold a comma too, so that counts only if nearly every cell has one and the column has no rival."""
    cells = table.columns[index].drop_nulls()
    if any(table.column(role, [index]) is not None for role in ("rank", "score")):
        return None
    for mark in SEPARATORS[:-1]:
        share = cells.str.contains(mark, literal=True).sum() / max(1, len(cells))
        if share > 0.5 * (mark == ",") and (mark != "," or choice_number(table.names[index]) is None):
            return mark
    return None


def _is_choice(table: Table, index: int) -> bool:
    """`Project 1` is a choice if it holds names, but a college if it holds numbers."""
    name = table.names[index]
    if choice_number(name) is None:
        return False
    return (
        mentions_choice(name)
        or _is_ordinal(name)
        or (bool(table.columns[index].count()) and not holds_values(table, table.columns[index]))
    )


def _is_ordinal(text: str) -> bool:
    return rank_in_words(text) is not None and not text.isdigit()


def _in_header(table: Table) -> Sequence[str]:
    """The columns of ratings, and those that nobody has filled."""
    at = id_column(table, "student") or 0
    free = [i for i in table.indices if i != at and table.names[i] and not is_about_a_person(table.names[i])]
    rated = {index for index in free if holds_values(table, table.columns[index])}
    empty = {index for index in free if not table.columns[index].count() and not is_incidental(table.names[index])}
    return [table.names[index] for index in sorted(rated | empty)] if rated else []
