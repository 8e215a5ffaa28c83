"""What became of each file, sheet, column and option of one load, so that none is dropped in silence."""

import os
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from quotamatch.diagnostics import Diagnostic, notice
from quotamatch.errors import counted, quoted, some
from quotamatch.market.tables.origin import MOST_NAMED, TableUse, on_unused

# The use of a column that needs no notice although nothing reads it.
LEFT_OUT = "left out"


@dataclass
class Account:
    """One table as it was read: each column that has a use or holds something, and that use."""

    table: str
    source: str
    shape: str
    rows: int
    names: list[str]
    uses: list[str | None]

    def put(self, name: str, use: str) -> None:
        self.uses = [use if each == name else old for each, old in zip(self.names, self.uses, strict=True)]

    def named(self, use: str | None) -> list[str]:
        return [name for name, each in zip(self.names, self.uses, strict=True) if each == use]


@dataclass
class Ledger:
    """`files` gives the absolute path of each file in the market's folder, and `sheets` says for each workbook
    whether each sheet was read. `heeded` holds the options that had an effect, as `ReadOptions` names them.
    `marks` are the headers of the columns that gave a master list, highest first.
    """

    accounts: list[Account] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)
    sheets: dict[str, dict[str, bool]] = field(default_factory=lambda: defaultdict(dict))
    heeded: set[str] = field(default_factory=set)
    marks: set[str] = field(default_factory=set)
    idle_quotas: list[str] = field(default_factory=list)
    # Tables that are overridden or not needed must still not be overwritten by an output.
    protected: list[str] = field(default_factory=list)

    def account_of(self, table: str) -> Account | None:
        return next((each for each in self.accounts if each.table == table), None)

    def put_for_groups(self, column: str) -> None:
        """Enter that a column of the colleges, or of their groups, names groups."""
        for account in self.accounts:
            if account.table not in ("students", "preferences", "priorities") and column in account.named(None):
                account.put(column, "groups")

    def unused(self, account: Account) -> list[str]:
        """Without those that have a use in another table from the same source."""
        unused = Counter(account.named(None))
        for other in self.accounts:
            if other.source == account.source and other is not account:
                unused -= Counter(other.names) - Counter(other.named(None))
        return list(unused.elements())

    def notices(self) -> Iterator[Diagnostic]:
        for path, sheets in self.sheets.items():
            if names := [quoted(name) for name, is_read in sheets.items() if not is_read]:
                yield notice(
                    f"{counted(len(names), 'sheet')} not read: {some(names, MOST_NAMED)}.", path, code="unused"
                )
        for account in {each.source: each for each in self.accounts}.values():
            yield from on_unused(account.source, self.unused(account))

    def unread(self, paths_read: Collection[str]) -> tuple[tuple[str, str], ...]:
        read = set(map(os.path.realpath, paths_read))
        return tuple((name, path) for name, path in self.files.items() if os.path.realpath(path) not in read)

    def tables(self) -> tuple[TableUse, ...]:
        return tuple(
            TableUse(
                each.table,
                each.source,
                each.shape,
                each.rows,
                {use: each.named(use) for use in dict.fromkeys(each.uses) if use is not None},
                self.unused(each),
                [name for name in each.named("master_rank") if name in self.marks],
            )
            for each in self.accounts
        )
