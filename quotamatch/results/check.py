"""What is known of a market before any match: whether its rules can be met, their class, and which mechanisms run."""

from typing import Any, Literal

from pydantic import Field

from quotamatch.errors import counted, quoted, some
from quotamatch.results.base import Frame, Record, Result, from_rows

OUT_OF_TIME = "not decided within the time limit."


class RulePart(Record):
    """A rule, or some groups of it, such as `regional_cap[Tokyo]`. The colleges table's own rules are on line 0.

    Where only some of a label's conditions are meant, `parts` spells them out: "`count(b) <= 5` of both".
    """

    rule: str
    line: int
    labels: list[str]
    parts: list[str] = Field(default_factory=list)
    text: str


class BoundChange(Record):
    """`old` and `new` are in the units of the rule as written, and null where the clause has to go."""

    rule: str
    label: str
    line: int
    old: int | float | None
    new: int | float | None
    text: str


class TableRead(Record):
    """How one table was read. `columns` gives, for each use such as `capacity` or `rules`, the headers put to it."""

    table: str
    source: str
    shape: str
    rows: int
    columns: dict[str, list[str]]
    unused: list[str]

    @property
    def text(self) -> str:
        uses = {**self.columns, "not used": self.unused}
        parts = [_use(use, names) for use, names in uses.items() if names]
        shape = "" if self.shape == "roster" else f" ({self.shape})"
        return "; ".join([f"{self.source}: {self.table}{shape}, {counted(self.rows, 'row')}", *parts])


def _use(use: str, names: list[str]) -> str:
    return use if names == [use] else f"{use}: {some([quoted(name) for name in names], 6)}"


class CheckResult(Result):
    """`feasible` says whether some individually rational matching meets the rules; if the market has no preferences,
    `lists_examined` is false and it says whether some counts do. `reason` gives that verdict in a sentence.

    `conflict` names rules that cannot be met together and `conflict_rules` adds their lines and groups. `mend` is a
    change of bounds after which all rules can be met. `conflict_minimal` and `mend_smallest` are false if the time
    ran out before that was proven. `mechanisms` run on this market, and `refusals` says why each other one does not.
    `auto` is null if `match` would refuse, and then `auto_reason` says why. Where the time ran out first, that refusal
    or reason is "not decided within the time limit." `reserves` has a line for each group with reserved seats.
    `couples` counts the couples among the students, and is null if there are none. `tables` is empty for a market that
    was not read from any.
    """

    students: int
    colleges: int
    couples: int | None = Field(None, repr=False)
    contracts: int = Field(repr=False)
    tables: list[TableRead] = Field(default_factory=list, repr=False)
    rules: list[str] = Field(repr=False)
    reserves: list[str] = Field(default_factory=list, repr=False)
    feasible: bool | None
    reason: str = Field(repr=False)
    lists_examined: bool = Field(repr=False)
    hereditary: bool | None
    m_natural_convex: bool | None
    rule_class: str
    cause: Literal["contradiction", "too-few-students", "lists"] | None = Field(None, repr=False)
    conflict: list[str] = Field(default_factory=list)
    conflict_rules: list[RulePart] = Field(default_factory=list, repr=False)
    conflict_minimal: bool | None = Field(None, repr=False)
    mend: list[BoundChange] = Field(default_factory=list, repr=False)
    mend_smallest: bool | None = Field(None, repr=False)
    never_binding: list[RulePart] = Field(default_factory=list, repr=False)
    mechanisms: list[str] = Field(repr=False)
    refusals: dict[str, str] = Field(repr=False)
    auto: str | None
    auto_reason: str = Field(repr=False)

    @property
    def exit_status(self) -> int:
        return {True: 0, False: 1, None: 3}[self.feasible]

    @property
    def _auto_in_words(self) -> str:
        return self.auto_reason if self.auto_reason == OUT_OF_TIME else f"{self.auto or 'none'}: {self.auto_reason}"

    def _tables(self) -> dict[str, Any]:
        return {"findings": self._findings, "mechanisms": self._mechanism_table}

    def _findings(self) -> Frame:
        rows = [("feasible", self.reason), ("class", self.rule_class)]
        rows += [("table", each.text) for each in self.tables]
        rows += [("reserve", text) for text in self.reserves]
        rows += [("conflict", each.text) for each in self.conflict_rules]
        rows += [("mend", each.text) for each in self.mend]
        rows += [("never binds", each.text) for each in self.never_binding]
        rows += [("auto", self._auto_in_words)]
        return from_rows(rows, finding=str, text=str)

    def _mechanism_table(self) -> Frame:
        rows: list[tuple[str, bool | None, str | None]] = [(name, True, None) for name in self.mechanisms]
        rows += [(name, None if why == OUT_OF_TIME else False, why) for name, why in self.refusals.items()]
        return from_rows(rows, mechanism=str, runs=bool, refusal=str)
