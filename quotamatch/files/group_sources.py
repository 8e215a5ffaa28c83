"""Which files or sheets describe groups of colleges. That is known only once the colleges' columns are."""

import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from quotamatch.errors import InputError, quoted, some, suggestion
from quotamatch.files.discovery import is_named_after, names_priorities_of
from quotamatch.files.parsing.table import Table
from quotamatch.files.read_options import ReadOptions, option_error
from quotamatch.files.sources import read_table
from quotamatch.files.tables.groups import group_columns, with_groups
from quotamatch.hints import option
from quotamatch.market.tables.roster import Roster


def with_all_groups(
    colleges: Roster, given: Mapping[str, object], others: dict[str, object], reading: ReadOptions
) -> Roster:
    """Takes what it reads out of the market's `others`. A group's own column may have a table in turn."""
    waiting = {name: read_table(source, name, reading) for name, source in given.items()}
    while found := _next_given(colleges, waiting) or _next_found(colleges, others, reading):
        colleges = with_groups(colleges, *found)
    for name, table in waiting.items():
        known = suggestion(name, group_columns(colleges))
        raise option_error(
            f"{option('groups')}: the colleges have no column {quoted(name)} for {table.source} to describe.{known}"
        )
    return colleges


def _next_given(colleges: Roster, waiting: dict[str, Table]) -> tuple[str, Table] | None:
    """One that is named after a column, or whose first header is."""
    for name, table in waiting.items():
        for called in (name, table.names[0]):
            for column in (x for x in group_columns(colleges) if is_named_after(called, x)):
                return column, replace(waiting.pop(name), kind=column)
    return None


def _next_found(colleges: Roster, others: dict[str, object], reading: ReadOptions) -> tuple[str, Table] | None:
    for column in group_columns(colleges):
        if len(names := [name for name in others if is_named_after(name, column)]) > 1:
            raise InputError(
                f"{some(list(map(quoted, names)))} could each describe the {quoted(column)}. Give {option('groups')}."
            )
        if names:
            return column, read_table(others.pop(names[0]), column, reading)
    return None


def priorities_of_groups(colleges: Roster, others: Collection[str]) -> str | None:
    names = [name for name in others if any(names_priorities_of(name, column) for column in colleges.columns)]
    return names[0] if len(names) == 1 else None


def by_name(groups: Any) -> dict[str, object]:
    """The tables of groups that were given, by the name of their column or else of their file."""
    if groups is None or isinstance(groups, Mapping):
        return {str(name): source for name, source in (groups or {}).items()}
    paths = list(groups) if isinstance(groups, list | tuple) else [groups]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("groups must be files, or a dictionary from columns of the colleges to files or frames.")
    named: dict[str, object] = {os.path.basename(path): path for path in paths}
    if len(named) < len(paths):
        raise option_error(f"{option('groups')}: two of the files have the same name.")
    return named
