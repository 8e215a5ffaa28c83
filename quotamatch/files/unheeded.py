"""Options that had no effect on a load. One that could have none is an error, and one that was not needed a notice."""

from collections.abc import Collection, Mapping

from quotamatch.errors import quoted, suggestion
from quotamatch.files.read_options import ReadOptions, column_hint, column_option, option_error, same_name
from quotamatch.hints import option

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
    """Refuse a `column` that matches no header, or only one in a table that has no use for its role."""
    for role in roles:
        given = reading.as_given(role)
        if "" in (names := reading.columns.get(role, ())) and any(names):
            reading.notice(
                f"In {option('column')}, {given} is given with a name and with none. The name counts.", code="option"
            )
        for name in filter(None, reading.columns.get(role, ())):
            named = column_hint(given, name[:60])
            if not any(same_name(name, header) for header in reading.headers):
                raise option_error(f"{named}: no table has a column {quoted(name)}.{suggestion(name, reading.headers)}")
            if must_be_used and column_option(role, name) not in reading.ledger.heeded:
                holders = (x for x in reading.ledger.accounts if any(same_name(name, each) for each in x.names))
                place = next((f" in {x.source}, read as the {x.table} ({x.shape})," for x in holders), "")
                hint = f" A {given} belongs in the table of {_WHERE[role]}." if role in _WHERE else ""
                raise option_error(
                    f"{named}: the column {quoted(name)}{place} cannot serve as the {given}, so this option "
                    f"would have no effect.{hint}"
                )


def check_list_options(reading: ReadOptions, meanings: Mapping[str, str]) -> None:
    """`meanings` says of each table of lists whether it was read as ranks or as scores."""
    heeded = reading.ledger.heeded
    for table, meaning in reading.values.items():
        if f"values {table}" in heeded:
            continue
        given = option("values", f"{table}={meaning}" if table else meaning)
        read = {name: each for name, each in meanings.items() if name == table or not table}
        if meaning.partition("-")[0] not in read.values():
            found = " and ".join(f"the {name} plainly hold {each}" for name, each in read.items())
            raise option_error(f"{given} can have no effect: {found or 'there is no such table'}. Leave it out.")
        why = "each table's own is given" if not table and len(reading.values) > 1 else "the headers say so already"
        reading.notice(f"{given} is not needed: {why}.", code="option")
    if reading.scale and "scale" not in heeded:
        raise option_error(
            f"{option('scale')} can have no effect: no matrix, grid or column of ratings holds any of its words."
        )
    if reading.veto and "veto" not in heeded:
        if "ratings" not in heeded:
            raise option_error(f"{option('veto')} can have no effect: there is no matrix, grid or column of ratings.")
        reading.notice(f"{option('veto')} is not needed: no rating is one of its words.", code="option")
    for keyword, value, why in (
        ("keep_last", reading.keep_last, "nobody answered twice"),
        ("encoding", reading.encoding, "the market's files are plainly Unicode"),
        ("decimal", reading.decimal, "no number could be read in two ways"),
    ):
        if value and keyword not in heeded:
            reading.notice(f"{option(keyword, value is True or None)} is not needed: {why}.", code="option")
