"""What is known of a market before any match: whether its rules can be met, their class, and which mechanisms run."""

from typing import Any, Literal

from pydantic import Field

from quotamatch.errors import counted, quoted, some
from quotamatch.hints import spelled
from quotamatch.record import Record, Sentence
from quotamatch.results.base import Frame, Result, from_rows

OUT_OF_TIME = "not decided within the time limit."


class RulePart(Record):
    """A rule, or some of its clauses.

    Attributes:
        rule: The rule's name.
        line: Its line in the rules file, or 0 for a quota from a table.
        labels: The clauses that are meant, each with its group, such as `regional_cap[Tokyo]`.
        parts: Where only some of a label's conditions are meant, those conditions spelt out.
        text: The same in words.
    """

    rule: str
    line: int
    labels: list[str]
    parts: list[str] = Field(default_factory=list)
    text: str


class BoundChange(Record):
    """One change towards rules that can be met.

    Attributes:
        rule: The rule's name.
        label: The name with the clause's group.
        line: The rule's line in the rules file, or 0 for a quota from a table.
        old: The bound as it is, in the units of the rule as written. None where the clause has to go.
        new: The bound to put in its place. None where the clause has to go.
        text: The same in words.
    """

    rule: str
    label: str
    line: int
    old: int | float | None
    new: int | float | None
    text: str


class TableRead(Record):
    """How one table was read.

    Attributes:
        table: Which table it is, such as `colleges` or `preferences`.
        source: Where it came from.
        shape: Its layout, such as `long` or `wide`. A table with a row for each id and its columns is a `roster`.
        rows: The number of rows.
        columns: For each use, such as `capacity` or `rules`, the headers put to it.
        unused: The headers of the columns that nothing reads.
        highest_first: The header under `master_rank`, if its column holds marks that are read highest first.
    """

    table: str
    source: str
    shape: str
    rows: int
    columns: dict[str, list[str]]
    unused: list[str]
    highest_first: list[str] = Field(default_factory=list)

    @property
    def text(self) -> str:
        marks = {"master_rank": "master_score, highest first"} if self.highest_first else {}
        uses = {marks.get(use, use): names for use, names in self.columns.items()} | {"not used": self.unused}
        parts = [_use(use, names) for use, names in uses.items() if names]
        shape = "" if self.shape == "roster" else f" ({self.shape})"
        return "; ".join([f"{self.source}: {self.table}{shape}, {counted(self.rows, 'row')}", *parts])


def _use(use: str, names: list[str]) -> str:
    return use if names == [use] else f"{use}: {some([quoted(name) for name in names], 6)}"


class CheckResult(Result):
    """What is known of a market before any match, from :func:`.check`.

    Its `exit_status` is 0 if `feasible` is True, 1 if it is False, and 3 if it is None. A notice says so if the time
    ran out on the class, on a mechanism, on `auto` or on the rules that never bind.

    Attributes:
        students: The number of students.
        colleges: The number of colleges.
        couples: The number of couples among the students. None if there are none.
        contracts: The number of pairs of a student and a college that can be matched.
        tables: A :class:`.TableRead` for each table. Empty for a market that was not read from any.
        rules: The names of the hard rules, including the quotas from tables.
        reserves: A line of text for each group with reserved seats.
        feasible: Whether some individually rational matching meets the rules. None if the time ran out, or if seats
            that are set aside and kept empty leave it open.
        reason: That verdict in a sentence.
        lists_examined: False if the market has no preferences. `feasible` then says whether some counts meet the rules.
        hereditary: Whether fewer students never break a rule. None if that was not decided.
        m_natural_convex: Whether the rules' downward closure is M♮-convex, so that one stage can take everyone. None if
            that was not decided, or the rules cannot be met.
        rule_class: The class of the rules in words, such as `nested caps`. It is `not decided` if the time ran out.
        cause: Why the rules cannot be met. None if they can, or if the time ran out.

            - `contradiction`: no number of students could meet them, or no counts do with `everyone placed`.
            - `too-few-students`: more students could, or more of a group that the rules count.
            - `lists`: these students could, but their lists or endowments do not allow it.
        conflict: The names of rules that cannot be met together, in file order, none of which can be spared. Other
            conflicts may exist.
        conflict_rules: The same with their lines and groups, each as a :class:`.RulePart`. Among thousands of groups,
            some that could be spared may remain.
        conflict_minimal: False if it was not proven in time that no rule can be spared. None with no conflict.
        mend: The change of bounds that is least in total, after which all rules can be met, with a
            :class:`.BoundChange` for each bound. Empty if none is needed, or none was found in time.
        mend_smallest: False if the change was not proven least in time, or its units are finer than a millionth. None
            with no change.
        never_binding: The clauses that the other rules and the number of students imply, with a :class:`.RulePart` for
            each rule. They can all be removed together. If the time ran out, they are those found so far.
        mechanisms: The names of the mechanisms that run on this market.
        refusals: For each other mechanism, why it does not run, or "not decided within the time limit."
        auto: The mechanism that `auto` takes. None if `match` would refuse, or if the time ran out.
        auto_reason: Why it takes that one or none, or "not decided within the time limit."

    Tables:
        findings: A row for each finding, with `finding` and `text`.
        mechanisms: A row for each mechanism, with `mechanism`, `runs` and `refusal`.

    Example:
        >>> rules = "rule floor: count(a) >= 2"
        >>> market = quotamatch.Market.from_dicts({"ann": ["a"], "bob": ["b"]}, rules=rules)
        >>> result = quotamatch.check(market)
        >>> result.feasible, result.cause, result.conflict
        (False, 'lists', ['floor'])
        >>> result.mend[0].text
        'floor (line 1): at least 1 in place of 2'
    """

    students: int
    colleges: int
    couples: int | None = Field(None, repr=False)
    contracts: int = Field(repr=False)
    tables: list[TableRead] = Field(default_factory=list, repr=False)
    rules: list[str] = Field(repr=False)
    reserves: list[str] = Field(default_factory=list, repr=False)
    feasible: bool | None
    reason: Sentence = Field(repr=False)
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
    refusals: dict[str, Sentence] = Field(repr=False)
    auto: str | None
    auto_reason: Sentence = Field(repr=False)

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
        rows += [("auto", spelled(self._auto_in_words))]
        return from_rows(rows, finding=str, text=str)

    def _mechanism_table(self) -> Frame:
        rows: list[tuple[str, bool | None, str | None]] = [(name, True, None) for name in self.mechanisms]
        rows += [(name, None if why == OUT_OF_TIME else False, spelled(why)) for name, why in self.refusals.items()]
        return from_rows(rows, mechanism=str, runs=bool, refusal=str)
