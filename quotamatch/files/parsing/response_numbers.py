"""A survey's `ID` column may only number the responses. Taken for the students, it would hide a second answer."""

import re
from collections.abc import Sequence

import polars as pl

from quotamatch.errors import quoted
from quotamatch.files.header_vocabulary import SIDES, mentions_choice
from quotamatch.files.parsing.table import Table
from quotamatch.files.parsing.timestamps import holds_times
from quotamatch.files.read_options import column_hint
from quotamatch.market.tables.values import bare_id

_FEW = 5000
_OWN_NUMBER = re.compile(rf"mail|user ?name|matri[ck]|\bid\b|(?:{'|'.join(SIDES['student'])}) ?(?:id|n[or]\b|number)")
_NAME = re.compile(r"name|naam|\b(?:pr[ée])?nom(?:e|bre)?\b|apellido|名前|氏名|姓名|\bwho are you\b")
_OF_ANOTHER = re.compile(rf"supervisor|tutor|teacher|parent|partner|friend|group|team|{'|'.join(SIDES['college'])}")


def refuse_shared_addresses(table: Table, role: str, chosen: int, rivals: list[int]) -> None:
    """Refuse an id column if one email address has two ids."""
    for index in rivals:
        sent = pl.DataFrame({"id": table.columns[chosen], "address": table.columns[index], "row": table.rows})
        if index == chosen or not sent["address"].head(_FEW).str.contains("@").any():
            continue
        sent = sent.filter(pl.col("address").str.contains("@")).unique(["id", "address"], keep="first").sort("row")
        if len(shared := sent.filter(pl.col("address").is_duplicated())):
            first, second = shared.filter(pl.col("address") == shared["address"][0])["row"][:2]
            raise table.error(
                f"rows {first} and {second} both come from {quoted(shared['address'][0])}, but differ in "
                f"{table.listed([chosen])}. Which of {table.listed(rivals)} is the {role}? Give {column_hint(role)}."
            )


def check_response_numbers(table: Table, chosen: int) -> None:
    """Where the ids number responses, as those of Microsoft Forms do, refuse two that give the same person."""
    if not _numbers_responses(table, chosen):
        return
    # Forms adds a digit to a question that is named like one of its own columns: `Name2`.
    keys = {i: table.key(i).rstrip("0123456789 ") for i in table.indices[:100] if i != chosen}
    asked = [
        i
        for i, key in keys.items()
        if not (_OF_ANOTHER.search(key) or mentions_choice(key) or _is_anonymous(table.columns[i]))
        # With no address in it, a column of addresses holds some language's word for anonymous.
        and table.columns[i].str.contains("@" if "mail" in key else ".").any()
    ]
    numbers, names = ([i for i in asked if pattern.search(keys[i])] for pattern in (_OWN_NUMBER, _NAME))
    ids = table.listed([chosen])
    # Two students may share a name, but not an address or a number.
    for columns in [[index] for index in numbers] or [names] * bool(names):
        if repeat := _first_repeat(table, columns):
            first, second, who = repeat
            raise table.error(
                f"rows {first} and {second} both give {quoted(who)} as {table.listed(columns)}, and {ids} only numbers "
                "the responses, so one student could get two places. Say which column is the student with "
                f"{column_hint('student')}. If they are two students, "
                f"give {column_hint('student', table.names[chosen])}."
            )
    if not numbers and not names:
        table.notice(
            f"{ids} only numbers the responses, so a student who answered twice would get two places. "
            f"If a column says who answered, give {column_hint('student')}."
        )


def _numbers_responses(table: Table, chosen: int) -> bool:
    if table.key(chosen) != "id" or table.columns[chosen].cast(pl.Float64, strict=False).has_nulls():
        return False
    are_timed = chosen == 0 and any(map(holds_times, table.columns[1:2]))
    is_a_form = are_timed or "start time" in map(table.key, table.indices[:20])
    return (is_a_form or any(map(_is_anonymous, table.columns[:20]))) and table.columns[chosen].is_unique().all()


def _is_anonymous(cells: pl.Series) -> bool:
    head = cells.head(100).drop_nulls()
    return bool(len(head)) and head.str.contains("(?i)^(?:an[oóô]n(?:ym|ym[eo]u?s?|imo|iem)|匿名)$").all()


def _first_repeat(table: Table, columns: Sequence[int]) -> tuple[int, int, str] | None:
    """Two rows that say the same in these columns, however they spell it, and what they say."""
    seen: dict[str, int] = {}
    for row, *cells in zip(table.rows.tolist(), *(table.columns[index] for index in columns), strict=True):
        if (who := " ".join(filter(None, cells))) and (first := seen.setdefault(bare_id(who), row)) != row:
            return first, row, who
    return None
