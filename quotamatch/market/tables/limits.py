"""The sizes past which input is refused."""

from quotamatch.errors import InputError

STUDENTS = 5_000_000
COLLEGES = 100_000
CONTRACTS = 100_000_000
RULES_BYTES = 1 << 20
NESTING = 100
TERMS = 5_000_000
WORKBOOK_BYTES = 1 << 30
QUOTA = 10**12
NUMBER = 10**18


def enforce(size: int, limit: int, what: str, source: str = "") -> None:
    if size > limit:
        raise InputError(f"{source + ': ' if source else ''}{size:,} {what} are past the limit of {limit:,}.")
