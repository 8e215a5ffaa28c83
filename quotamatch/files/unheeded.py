"""Options that had no effect on a load. One that could have none is an error, and one that was not needed a notice."""

from collections.abc import Collection, Mapping

from quotamatch.errors import InputError, quoted, suggestion
from quotamatch.files.read_options import ReadOptions, column_option, same_name

_WHERE = {
    "master_rank": "the students or beside their choices",
    "endowment": "the students or beside their choices",
    "capacity": "the colleges or their groups",
    "minimum": "the colleges or their groups",
    "target": "the colleges",
    "artificial_cap": "the colleges",
    "weight": "the weights",
    "partner": "the couples",
    "partner_college": "the couples",
}


def check_columns(reading: ReadOptions, roles: Collection[str], must_be_used: bool = True) -> None:
    """Refuse a `--column` that matches no header, or only one in a table that has no use for its role."""
    for role in roles:
        given = reading.as_given(role)
        if "" in (names := reading.columns.get(role, ())) and any(names):
            reading.notices.append(f"--column {given} is given with a name and with none. The name counts.")
        for name in filter(None, reading.columns.get(role, ())):
            if not any(same_name(name, header) for header in reading.headers):
                raise InputError(
                    f"--column {given}: no table has a column {quoted(name)}.{suggestion(name, reading.headers)}"
                )
            if must_be_used and column_option(role, name) not in reading.ledger.heeded:
                holders = (x for x in reading.ledger.accounts if any(same_name(name, each) for each in x.names))
                place = next((f" in {x.source}, read as the {x.table} ({x.shape})," for x in holders), "")
                hint = f" A {given} belongs in the table of {_WHERE[role]}." if role in _WHERE else ""
                raise InputError(
                    f"--column {given}: the column {quoted(name)}{place} cannot serve as the {given}, so this option "
                    f"would have no effect.{hint}"
                )


def check_list_options(reading: ReadOptions, meanings: Mapping[str, str]) -> None:
    """`meanings` says of each table of lists whether it was read as ranks or as scores."""
    heeded = reading.ledger.heeded
    for table, meaning in reading.values.items():
        if f"values {table}" in heeded:
            continue
        option = f"--values {table}={meaning}" if table else f"--values {meaning}"
        read = {name: each for name, each in meanings.items() if name == table or not table}
        if meaning.partition("-")[0] not in read.values():
            found = " and ".join(f"the {name} plainly hold {each}" for name, each in read.items())
            raise InputError(f"{option} can have no effect: {found or 'there is no such table'}. Leave it out.")
        why = "each table's own is given" if not table and len(reading.values) > 1 else "the headers say so already"
        reading.notices.append(f"{option} is not needed: {why}.")
    if reading.scale and "scale" not in heeded:
        raise InputError("--scale can have no effect: no matrix, grid or column of ratings holds any of its words.")
    if reading.veto and "veto" not in heeded:
        if "ratings" not in heeded:
            raise InputError("--veto can have no effect: there is no matrix, grid or column of ratings.")
        reading.notices.append("--veto is not needed: no rating is one of its words.")
    idle = {
        "keep-last": (reading.keep_last, "nobody answered twice"),
        "encoding": (reading.encoding, "the market's files are plainly Unicode"),
        "decimal": (reading.decimal, "no number could be read in two ways"),
    }
    reading.notices.extend(
        f"--{x} is not needed: {why}." for x, (given, why) in idle.items() if given and x not in heeded
    )
