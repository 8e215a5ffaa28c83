"""Columns that no rule uses but that look like quotas. Passing one over would give a wrong matching with no sign."""

import difflib
from collections.abc import Collection, Iterator, Mapping

from quotamatch.errors import InputError, quoted
from quotamatch.files.error_list import error_in
from quotamatch.files.header_vocabulary import SYNONYMS, header_key
from quotamatch.files.parsing.numbers import holds_numbers
from quotamatch.files.parsing.table import Table
from quotamatch.files.read_options import ReadOptions, column_hint
from quotamatch.market.tables.roles import (
    GROUP_ROLES,
    MISSPELT,
    QuotaName,
    group_in_name,
    quota_name,
    suggests_several_places,
    words_of,
)
from quotamatch.market.tables.roster import Roster

_ONE_PLACE = "a student takes one place, so the column {} is not used. For sizes, the rules can sum it."
_NOT_SEVERAL = "each student has one place at most and nobody is given several, so the column {} is not used."
# Names that give a column no role.
_RENAMED = {"capacity": "allowance", "minimum": "least"}


def plain_quotas(
    table: Table, roles: Mapping[int, str], idle: Collection[int], id_at: int, noun: str
) -> dict[int, str]:
    """The idle columns that can only be the capacity or the minimum, where no other is: `Max Size`, `Min Size`."""
    found = {}
    for role in GROUP_ROLES:
        if role not in roles.values() and "" not in table.reading.columns.get(role, ()):
            plain = [i for i, name in _suspects(table, idle, noun) if name.role == role and name.is_plain]
            if (index := table.only([i for i in plain if not _group_of(table, i, id_at)], role)) is not None:
                table.notice(f"the column {table.listed([index])} was read as the {role}.")
                found[index] = role
    return found


def refuse_doubtful_quotas(
    table: Table, roles: Mapping[int, str], idle: Collection[int], id_at: int, noun: str
) -> None:
    """Ask about any other that could be the row's own quota. Of one that is for a rule, say that none uses it."""
    reading = table.reading
    for index, (role, is_plain, is_faint) in _suspects(table, idle, noun):
        name, group = table.names[index], _group_of(table, index, id_at)
        is_declined = "" in reading.columns.get(role, ())
        is_given = role == "capacity" and not noun and reading.capacity is not None
        if group is None and role not in roles.values() and not (is_declined or is_given):
            raise _question(table, name, role)
        is_settled = is_declined or (is_plain and (is_given or bool(table.named(role))))
        is_copy = any(table.columns[index].equals(table.columns[at]) for at, each in roles.items() if each == role)
        if is_faint or (group is None and (is_settled or (is_plain and is_copy))):
            continue
        text = f"the column {quoted(name)} looks like a quota, but no rule uses it, so it limits nothing."
        if group is not None:
            sign = "<=" if role == "capacity" else ">="
            text += f" A rule for it could be: for g in colleges by {_name(group)}: count(g) {sign} g.{_name(name)}"
        elif is_plain:
            text += f" If it is the {role}, give {column_hint(role, name)}."
        reading.notice(text, table.source, code="unused")
        reading.ledger.idle_quotas.append(f"{table.source}: {text}")


def _name(column: str) -> str:
    return column if column.isidentifier() else f"`{column}`"


def _suspects(table: Table, idle: Collection[int], noun: str) -> Iterator[tuple[int, QuotaName]]:
    """In a table of groups, `supervisor cap` is as plain as `cap`: there `noun` is the groups' name."""
    for index in idle:
        words = [word for word in words_of(table.names[index]) if word not in (*words_of(noun), *["per"] * bool(noun))]
        found, cells = quota_name(" ".join(words)), table.columns[index].drop_nulls().head(100)
        if found is None:
            continue
        if cells.str.contains(r"^[0-9]+ ?(?:[-–]|to) ?[0-9]+$").any():
            yield index, found._replace(is_plain=False, is_faint=False)
        elif holds_numbers(cells) or (not found.is_faint and cells.str.contains(r"\b[0-9]").any()):
            yield index, found


def _group_of(table: Table, index: int, id_at: int) -> str | None:
    others = (name for other, name in enumerate(table.names) if other not in (index, id_at))
    return group_in_name(table.names[index], others, table.names[id_at])


def _question(table: Table, name: str, role: str) -> InputError:
    return table.error(
        f"is the column {quoted(name)} the {role}? If so, give {column_hint(role, name)}. "
        f"If not, give {column_hint(role, '')} (an empty name)."
    )


def notice_quotas_in_rules(table: Table, roles: Mapping[int, str], group: str) -> None:
    """A rule that reads a quota may be meant to take its place, as where shared students count half."""
    for index, role in roles.items():
        name = table.names[index]
        spellings = (name, role, *(word for word in SYNONYMS[role] if word not in map(table.key, table.indices)))
        if role in _RENAMED and any(table.reading.ruled.reads_as_bound(group, each) for each in spellings):
            besides = f", and leave out {column_hint(role)}" * bool(table.named(role))
            table.notice(
                f"the column {quoted(name)} is the {role} of each {group or 'college'}, counting every student as one, "
                f"and binds beside the rule that reads it. For that rule alone to hold, rename the column to "
                f"{_RENAMED[role]!r} here and in the rules{besides}."
            )


def refuse_near_misses(
    table: Table, missing: Collection[str], free: Collection[int], ruled: Collection[int], noun: str
) -> None:
    """Refuse any of the `free` columns that is nearly named as a role that is `missing`, unless a rule uses it.

    `noun` is the first word of the id column's header, so that `project seats` is caught beside `project`.
    """
    plain = {table.key(index): index for index in free if index not in ruled}
    for role in missing:
        if "" in table.reading.columns.get(role, ()):
            if header_key(role) in map(table.key, free):
                raise table.error(f"a column named {role} is always the {role}. Rename it.")
            continue
        alike = difflib.get_close_matches(header_key(role), plain, n=1, cutoff=MISSPELT)
        alike += [key for word in (header_key(role), *SYNONYMS[role]) if (key := f"{noun} {word}") in plain]
        if role == "capacity":
            alike += [key for key in plain if key.startswith(("capacity ", "seats "))]
        if alike:
            raise _question(table, table.names[plain[alike[0]]], role)


def check_other_tables(reading: ReadOptions, colleges: Roster) -> None:
    """A quota beside a student is not hers. Beside the lists of the colleges, it could be theirs."""
    for account in reading.ledger.accounts:
        if account.table not in ("students", "preferences", "priorities", "weights"):
            continue
        for name in reading.ledger.unused(account):
            if account.table in ("students", "preferences") and suggests_several_places(name):
                reading.notice(_NOT_SEVERAL.format(quoted(name)), account.source)
            elif (found := quota_name(name)) is None or found.is_faint:
                continue
            elif account.table == "students" or (account.table == "preferences" and account.shape != "long"):
                reading.notice(_ONE_PLACE.format(quoted(name)), account.source)
            elif found.is_plain and colleges.column(found.role) is None:
                raise error_in(
                    account.source,
                    f"is the column {quoted(name)} the colleges' {found.role}? If so, move it to "
                    f"the table of colleges. If not, give {column_hint('unused', name)}.",
                )
