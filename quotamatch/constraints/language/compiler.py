"""From the two tables and the rules text to a policy."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from quotamatch import progress
from quotamatch.constraints.clauses import Clause, Clauses, CollegeClauses, Part
from quotamatch.constraints.formula import Formula, Linear
from quotamatch.constraints.language.alike_colleges import alike_colleges
from quotamatch.constraints.language.expressions.linear_expressions import Ratio, Sum, checked
from quotamatch.constraints.language.expressions.scope import Scope
from quotamatch.constraints.language.expressions.sets import COLLEGE_WORDS, STUDENT_WORDS, Side
from quotamatch.constraints.language.expressions.values import described
from quotamatch.constraints.language.grounding import Grounder
from quotamatch.constraints.language.statements.lint import likely_slips, likely_sums, refuse_missing_let
from quotamatch.constraints.language.lowering import hard_clauses, soft_bounds
from quotamatch.constraints.language.syntax.parser import TOO_DEEP, statements
from quotamatch.constraints.language.statements.reserved_seats import Reservations
from quotamatch.constraints.language.statements.size_estimate import refuse_if_huge
from quotamatch.constraints.language.sparse_lowering import SparseRules, sparse_rules
from quotamatch.constraints.language.syntax import RESERVE_FORMS, Node, RuleError, Source, UnknownName
from quotamatch.constraints.policy import GUARANTEES, BlindPolicy, Policy
from quotamatch.constraints.seats.reserve import Reserve
from quotamatch.errors import InputError, choose, quoted, suggestion
from quotamatch.market.arrays import UNLIMITED, Ints
from quotamatch.market.tables import limits
from quotamatch.market.tables.options import RulesText
from quotamatch.market.tables.roster import Roster
from quotamatch.market.tables.setting import Setting
from quotamatch.market.tables.values import as_number


class Compiled(NamedTuple):
    """With `sparse` rules, the policy has only the cells of their core."""

    policy: BlindPolicy
    sparse: SparseRules | None


def compiled(setting: Setting) -> Compiled:
    """The last few are kept, so that markets which differ only in their lists or their lottery share one."""
    return _compiled(setting.student_table, setting.college_table, setting.rules)


def policy_of(setting: Setting) -> BlindPolicy:
    return compiled(setting).policy


@lru_cache(maxsize=8)
@progress.task("Compiling the rules")
def _compiled(students: Roster, colleges: Roster, rules: RulesText) -> Compiled:
    limits.enforce(len(rules.text.encode(errors="replace")), limits.RULES_BYTES, "bytes of rules", rules.source)
    source = Source.of(rules)
    try:
        reader, sparse = _read(students, colleges, rules, source, writes_sizes_out=False), None
        if reader.grounder.sizes.are_used:
            sparse = (
                None if reader.has_soft_sizes else sparse_rules(Clauses(reader.hard), reader.grounder, reader.offsets)
            )
            reader = reader if sparse else _read(students, colleges, rules, source, writes_sizes_out=True)
        grounder = reader.grounder
        if sparse is None:
            clauses: Sequence[Clause]
            cells, clauses, student_sets = hard_clauses(reader.hard, grounder, reader.offsets)
        else:
            (cells, clauses), student_sets = sparse.on_core(), {}
        soft = soft_bounds(Clauses(reader.soft), grounder, reader.offsets) if reader.soft_rules else None
    except RuleError as error:
        raise source.error(error.offset or 0, error.cause) from None
    numbers = {name: Fraction(x) for name, x in grounder.scope.lets.items() if isinstance(x, int | Fraction)}
    for name in dict(rules.overrides).keys() - numbers.keys():
        raise InputError(f"--set: the rules have no `let` number {quoted(name)}.{suggestion(name, numbers)}")
    notices = [
        f"{source.place(offset)}: {text}" + ("" if text.endswith("?") else ".")
        for offset, text in sorted(grounder.notices.items())[:100]
    ]
    notices += [f"{x.name} is empty." for x in source.files if x.name != RulesText.source and not x.text.strip()]
    soft = soft and replace(soft, rules=tuple(reader.soft_rules))
    policy = Policy(
        len(students),
        cells,
        clauses,
        tuple(each for each in (reader.reserve, soft) if each is not None),
        numbers,
        tuple(dict.fromkeys(notices)),
        required=tuple(dict.fromkeys(reader.required)),
        colleges=colleges.ids,
        student_sets=student_sets,
    )
    try:
        policy = reader.reservations.added_to(policy)
    except RuleError as error:
        raise source.error(error.offset or 0, error.cause) from None
    return Compiled(BlindPolicy(policy if sparse is None else sparse.outlined(policy)), sparse)


def _read(students: Roster, colleges: Roster, rules: RulesText, source: Source, writes_sizes_out: bool) -> "_Reader":
    grounder = Grounder(Scope(Side(colleges, COLLEGE_WORDS), Side(students, STUDENT_WORDS)), writes_sizes_out)
    reader = _Reader(grounder, source, dict(rules.overrides), Reservations(grounder))
    reader.hard += table_clauses(colleges)
    reader.lines.update({clause.rule: 0 for clause in reader.hard})
    for line, statement in statements(source):
        try:
            reader.read(line, statement)
        except UnknownName as error:
            raise _with_later_definition(error, source, line) from None
    return reader


def _with_later_definition(error: UnknownName, source: Source, used: int) -> RuleError:
    """The error to give in its place if a `let` further on defines the name."""
    with suppress(RuleError):
        for line, statement in statements(source):
            if line > used and statement.kind == "let" and statement.parts[0].text == error.name:
                is_elsewhere = source.rules.file_of(line) != source.rules.file_of(used)
                advice = "Give that file first." if is_elsewhere else "Move that line up."
                cause = f"{quoted(error.name)} is used before its `let`, on {source.rules.place(line)}. {advice}"
                return RuleError(cause, error.offset)
    return error


def _guarantee(word: Node) -> str:
    try:
        return choose("guarantee", re.sub("[_−–]", "-", word.text.casefold()), GUARANTEES)
    except InputError as error:
        raise RuleError(str(error), word.offset) from None


def table_clauses(colleges: Roster) -> list[Part]:
    """The columns `capacity` and `minimum`, of the colleges and of their groups, as rules on counts."""
    clauses: list[Part] = []
    for role, sign, rows, numbers in _quotas(colleges):
        distinct, kind = np.unique(numbers, return_inverse=True)
        patterns = [[Linear((0,), (sign,), sign * number)] for number in distinct.tolist()]
        clauses.append(CollegeClauses(role, 0, colleges.ids, rows, kind, patterns, rows))
    for name, groups in colleges.groups.items():
        members = defaultdict(list)
        for college, group in enumerate(colleges.group_of(name).tolist()):
            members[group].append(college)
        for role, sign, rows, numbers in _quotas(groups):
            for row, number in zip(rows.tolist(), numbers.tolist(), strict=True):
                if cells := tuple(members[row]):
                    quota = Linear(cells, (sign,) * len(cells), sign * number)
                    clauses.append(Clause(f"{name} {role}", f"{name} {role}[{groups.ids[row]}]", 0, quota))
    return clauses


def _quotas(table: Roster) -> Iterator[tuple[str, int, Ints, Ints]]:
    """Each column of quotas, with the sign of its inequalities, the rows that have one, and their numbers."""
    for role, sign, empty in (("capacity", 1, UNLIMITED), ("minimum", -1, 0)):
        numbers = table.whole_numbers(role, empty)
        if numbers is not None and len(rows := np.flatnonzero(numbers != empty)):
            yield role, sign, rows, numbers[rows]


@dataclass
class _Reader:
    """Takes the statements in order. Until they are lowered to cells, its clauses are on the `Grounder`'s keys."""

    grounder: Grounder
    source: Source
    overrides: dict[str, str]
    reservations: Reservations
    hard: list[Part] = field(default_factory=list)
    soft: list[Part] = field(default_factory=list)
    soft_rules: list[str] = field(default_factory=list)
    reserve: Reserve | None = None
    required: list[str] = field(default_factory=list)
    lines: dict[str, int] = field(default_factory=dict)
    let_lines: dict[str, int] = field(default_factory=dict)
    offsets: dict[int, int] = field(default_factory=dict)

    @property
    def has_soft_sizes(self) -> bool:
        sets = {key // len(self.grounder.colleges.table) for x in Clauses(self.soft) for key in x.formula.support()}
        return not sets.isdisjoint(self.grounder.sizes.of_set)

    def read(self, line: int, statement: Node) -> None:
        self.offsets[line] = statement.offset
        try:
            if statement.kind == "let":
                self._let(line, *statement.parts)
            elif statement.kind == "require":
                self.required += map(_guarantee, statement.parts)
            elif statement.kind == "reserve":
                self._reserve(self._name(line, statement), *statement.parts[-2:])
            elif statement.kind in ("guarantee", "set_aside"):
                self.reservations.read(self._name(line, statement), line, statement)
            else:
                self._rule(self._name(line, statement), line, statement)
            self.grounder.notices.update(likely_sums(statement, self.grounder))
        except RuleError as error:
            raise error.at(statement) from None
        except RecursionError:
            raise RuleError(TOO_DEEP, statement.offset) from None

    def _name(self, line: int, statement: Node) -> str:
        # Elsewhere an empty label stands for the colleges table.
        if statement.parts[0].kind != "label" or not statement.parts[0].parts[0].text:
            return self.source.rules.place(line)
        name = statement.parts[0].parts[0]
        if name.text in self.lines:
            first = self.lines[name.text]
            where = f"on {self.source.rules.place(first)}" if first else "from the colleges table"
            raise RuleError(f"There is already a rule {quoted(name.text)}, {where}.", name.offset)
        self.lines[name.text] = line
        return name.text

    def _let(self, line: int, name: Node, expression: Node) -> None:
        if name.text in self.let_lines or name.text in ("colleges", "students"):
            where = f", on {self.source.rules.place(first)}" if (first := self.let_lines.get(name.text)) else ""
            raise RuleError(f"{quoted(name.text)} is already defined{where}.", name.offset)
        self.let_lines[name.text] = line
        refuse_if_huge(self.grounder, [], expression)
        value = self.grounder.value(expression)
        if isinstance(value, list | Ratio) or (isinstance(value, Sum) and value.extremes):
            what = "a min or max of counts" if isinstance(value, Sum) else described(value)
            raise RuleError(f"`let` names a number, a sum of counts or a set, not {what}.", expression.offset)
        if name.text in self.overrides and isinstance(value, int | Fraction):
            number = as_number(self.overrides[name.text].strip())
            if number is None or number.denominator > limits.NUMBER:
                given = quoted(self.overrides[name.text])
                raise InputError(f"--set {name.text}: {given} is not a number of at most 18 digits.")
            value = checked(number)
        self.grounder.scope.lets[name.text] = value

    def _rule(self, name: str, line: int, statement: Node) -> None:
        bindings, clauses = statement.bindings, self.soft if statement.kind == "soft" else self.hard
        self.grounder.notices.update(likely_slips(statement))
        if statement.kind == "soft":
            self.soft_rules.append(name)
        refuse_missing_let(statement, self.grounder.scope)
        refuse_if_huge(self.grounder, bindings, statement.parts[-1])
        if (alike := alike_colleges(self.grounder, bindings, statement.parts[-1:])) is not None:
            patterns = [[each.translated(-c) for each in self._conjuncts(statement)] for c in alike.turns()]
            ids, colleges = self.grounder.colleges.table.ids, alike.colleges
            clauses.append(CollegeClauses(name, line, ids, colleges, alike.kind, patterns, colleges))
            return
        for _ in self.grounder.loops(bindings):
            group = ", ".join(each.label for each in self.grounder.scope.looped.values())
            label = f"{name}[{group}]" if bindings else name
            clauses += [Clause(name, label, line, each) for each in self._conjuncts(statement)]

    def _conjuncts(self, statement: Node) -> list[Formula]:
        return [part for each in self.grounder.condition(statement.parts[-1]) for part in each.conjuncts() or [each]]

    def _reserve(self, name: str, amount: Node, group: Node) -> None:
        if self.reserve is not None:
            raise RuleError(f"A policy can have one `reserve` only.{RESERVE_FORMS}", amount.offset)
        share = None if amount.kind == "NAME" and amount.text.casefold() == "auto" else self.grounder.amount(amount)
        if isinstance(share, Sum | float) or not 0 <= (share or 0) <= 1:
            cause = "A reserve is a share from 0 to 1, such as 1/3 or 30%, or `auto`."
            raise RuleError(cause + RESERVE_FORMS, amount.offset)
        members = self.grounder.members(group, self.grounder.students)
        if members.side is not self.grounder.students:
            raise RuleError("A reserve is for a set of students.", group.offset)
        flags = np.zeros(len(members.side.table), bool)
        flags[members.rows] = True
        self.reserve = Reserve(name, None if share is None else Fraction(share), flags)
