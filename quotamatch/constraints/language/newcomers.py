"""The hard rules as they would read if more students joined the market, to tell too few students from a contradiction.

A policy cannot say this. Its numbers have `size(students)` worked in, and a group with no members is gone from it.
Here the size of a set of students is an unknown, and the table has a newcomer of each kind that the rules tell apart.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise, product

import numpy as np

from quotamatch.constraints.clauses import Clause, Clauses
from quotamatch.constraints.formula import at_least, linear
from quotamatch.constraints.language.compiler import table_clauses
from quotamatch.constraints.language.expressions import builtins, values, where
from quotamatch.constraints.language.expressions.linear_expressions import Sum, checked
from quotamatch.constraints.language.expressions.scope import Scope
from quotamatch.constraints.language.expressions.sets import (
    COLLEGE_WORDS,
    STUDENT_WORDS,
    Entry,
    Groups,
    Ids,
    Members,
    Side,
)
from quotamatch.constraints.language.expressions.values import Condition, Value
from quotamatch.constraints.language.grounding import Grounder
from quotamatch.constraints.language.sizes import is_count
from quotamatch.constraints.language.syntax.parser import statements
from quotamatch.constraints.language.syntax.source import Source
from quotamatch.constraints.language.syntax.tree import Node, RuleError
from quotamatch.constraints.policy import Policy
from quotamatch.deadline import Stop
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.market.tables.roster import Column, Roster
from quotamatch.market.tables.setting import Setting
from quotamatch.market.tables.values import as_number

# With more kinds than this, newcomers are only of the kinds that the market has.
_MOST_KINDS = 5000


@dataclass(frozen=True, eq=False)
class OpenRules:
    """Of the `rows` of the students table, the first n are the market's and the others are kinds of newcomer.

    In a clause, the key `k * m + c` counts those of `sets[k]` at college c, and the key `-1 - k` is that set's size.
    """

    n: int
    m: int
    rows: int
    sets: Sequence[Ints]
    clauses: tuple[Clause, ...]


def open_rules(setting: Setting, policy: Policy) -> OpenRules:
    """Where sizes are not used linearly they stay as they are, and so do the kinds if a newcomer's row is an error."""
    if policy.outline is not None:
        raise Stop("there are too many sizes to write the rules out")
    table = setting.student_table
    plain = _Grounder.of(setting, table, fixes_sizes=True)
    fallback = _grounded(setting, policy, plain)
    wider = _with_newcomers(table, plain)
    for students, fixes_sizes in dict.fromkeys(product((wider, table), (not plain.reads_sizes, True))):
        if students is table and fixes_sizes:
            break
        try:
            return _grounded(setting, policy, _Grounder.of(setting, students, fixes_sizes))
        except RuleError:
            continue
    return fallback


@dataclass
class _Grounder(Grounder):
    """It also notes how the rules read each column of the students: what they compare it with, or that they take
    `every_value` of it, or that it is `yes_or_no`.
    """

    n: int = 0
    fixes_sizes: bool = True
    reads_sizes: bool = False
    loops_over_students: bool = False
    operands: dict[Column, list[Value]] = field(default_factory=lambda: defaultdict(list))
    every_value: set[Column] = field(default_factory=set)
    yes_or_no: set[Column | None] = field(default_factory=set)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.sizes.n, self.sizes.columns_read = self.n, self.every_value

    @staticmethod
    def of(setting: Setting, students: Roster, fixes_sizes: bool) -> "_Grounder":
        scope = Scope(Side(setting.college_table, COLLEGE_WORDS), Side(students, STUDENT_WORDS))
        return _Grounder(scope, n=setting.n, fixes_sizes=fixes_sizes)

    def present(self, found: Members) -> Members:
        """Without the newcomers."""
        return replace(found, rows=found.rows[found.rows < self.n]) if found.side is self.students else found

    def size_key(self, students: Members) -> int:
        return -1 - self._index_of(students)

    def items(self, binding: Node) -> Members | Groups:
        found = super().items(binding)
        if isinstance(found, Groups):
            return found
        self.loops_over_students |= found.side is self.students
        return self.present(found)

    def condition(self, node: Node) -> Condition:
        if node.kind in ("NAME", "COLUMN") and self.scope.row_side is self.students and node.text in self.scope.row:
            self.yes_or_no.add(self.students.column(node.text))
        return super().condition(node)

    def _passing(self, node: Node, source: Members, columns: dict[str, Column], fixed: list[Value] | None) -> Members:
        for column in columns.values() if source.side is self.students else ():
            self.operands[column] += fixed or ()
            self.every_value |= {column} if fixed is None else set()
        return super()._passing(node, source, columns, fixed)

    def _by(self, node: Node) -> Value:
        if self.members(node.parts[0]).side is self.students:
            self.every_value.add(self.students.known_column(node.parts[1]))
        return super()._by(node)

    def _attribute(self, node: Node) -> Value:
        found = self.members(node.parts[0])
        return (present if (present := self.present(found)).size else found).shared(node.parts[1])

    def _everyone(self, node: Node) -> Value:
        placed = self.count(self.colleges.everyone, self.students.everyone)
        return values.compared(placed, ">=", Sum({self.size_key(self.students.everyone): 1}), self._charge, False)

    def _call(self, node: Node) -> Value:
        found = self._collection(node.parts[1]) if builtins.called(node) == "size" and not is_count(node) else None
        if not isinstance(found, Members) or found.side is not self.students:
            return super()._call(node)
        self.reads_sizes = True
        return Sum({self.size_key(found): 1}) if found.size and not self.fixes_sizes else self.present(found).size


def _grounded(setting: Setting, policy: Policy, grounder: _Grounder) -> OpenRules:
    clauses, given = list(Clauses(table_clauses(setting.college_table))), dict(setting.rules.overrides)
    names = {clause.line: clause.rule for clause in policy.clauses}
    for line, statement in statements(Source.of(setting.rules)):
        if statement.kind == "let":
            name = statement.parts[0].text
            value = checked(policy.numbers[name]) if name in given else grounder.value(statement.parts[1])
            grounder.scope.lets[name] = value
        elif statement.kind == "rule" and line in names:
            for _ in grounder.loops(statement.bindings):
                found = grounder.condition(statement.parts[-1])
                # A group of newcomers alone has a turn in the loop only if one of them comes.
                if new := [each for each in grounder.scope.looped.values() if not grounder.present(each).size]:
                    empty = [linear({grounder.size_key(each): 1}, 0) for each in new]
                    found = [at_least(1, [values.as_formula(found, grounder.allowance.charge), *empty])]
                clauses += [Clause(names[line], names[line], line, formula) for formula in found]
    return OpenRules(setting.n, setting.m, len(grounder.students.table), grounder.student_sets, tuple(clauses))


def _with_newcomers(table: Roster, read: _Grounder) -> Roster:
    """The table, with a row for each combination of the values that the rules tell apart."""
    tested = {name: x for name, x in table.columns.items() if x in read.operands or x in read.every_value}
    choices = {name: _choices(column, read) for name, column in tested.items()}
    if not tested or read.loops_over_students or math.prod(map(len, choices.values())) > _MOST_KINDS:
        return table
    kinds = list(product(*choices.values()))
    cells: Mapping[str, Sequence[str]] = dict(zip(choices, zip(*kinds, strict=True), strict=True))
    columns = {name: _extended(column, cells.get(name, [""] * len(kinds))) for name, column in table.columns.items()}
    return Roster([*table.ids, *(f"\0{row}" for row in range(len(kinds)))], columns)


def _choices(column: Column, read: _Grounder) -> list[str]:
    """The values that a newcomer may have: those in the column, and those that the rules look for in it."""
    operands, found = read.operands[column], list(column.values)
    if column not in read.every_value:
        found = [found[i] for i in np.unique(where.Scale(column).coarse(operands)[:-1], return_index=True)[1]]
    if column in read.yes_or_no or any(isinstance(each, list) for each in operands):
        return [*found, "1", "0"]
    texts = [text for each in operands if not isinstance(each, Members) for text in where.texts_of(each)]
    marks = [each.number() if isinstance(each, Entry) and each.is_numeric else each for each in operands]
    marks += [as_number(text) for each in operands if isinstance(each, Ids) for text in each.extents]
    found += [*texts, *map(str, _around([x for x in marks if isinstance(x, int | Fraction)], column))]
    if len(set(found)) == 1:  # A column of one value has a second, which the market happens to lack.
        found.append(f"not {found[0]}" if (number := as_number(found[0])) is None else str(number + 1))
    return list(dict.fromkeys([*found, ""] if (column.codes == NOBODY).any() or not found else found))


def _around(marks: Sequence[int | Fraction], column: Column) -> Iterator[int | Fraction]:
    """A number at, below and above each mark; whole ones if the column has no others."""
    is_whole, ordered = all(text.removeprefix("-").isdigit() for text in column.values), sorted(set(marks))
    for mark in ordered:
        yield from (math.ceil(mark) - 1, math.floor(mark) + 1)
        yield math.floor(mark) if is_whole else mark
    if not is_whole:
        yield from (Fraction(low + high, 2) for low, high in pairwise(ordered))


def _extended(column: Column, cells: Sequence[str]) -> Column:
    known = {"": NOBODY} | {text: code for code, text in enumerate(column.values)}
    codes = [known.setdefault(text, len(known) - 1) for text in cells]
    return Column(np.append(column.codes, np.array(codes, np.int32)), list(known)[1:])
