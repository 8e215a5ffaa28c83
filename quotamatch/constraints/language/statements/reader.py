"""Takes the statements in order, and goes on to the next after a mistake."""

import re
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from quotamatch.constraints.clauses import Clause, Clauses, CollegeClauses, Part
from quotamatch.constraints.formula import Formula
from quotamatch.constraints.language.alike_colleges import alike_colleges
from quotamatch.constraints.language.expressions.linear_expressions import Ratio, Sum, checked
from quotamatch.constraints.language.expressions.scope import AlreadyReported
from quotamatch.constraints.language.expressions.sets import Ids
from quotamatch.constraints.language.expressions.values import described
from quotamatch.constraints.language.grounding import Grounder
from quotamatch.constraints.language.size_limits import TooLarge
from quotamatch.constraints.language.statements.lint import likely_slips, likely_sums, refuse_missing_let
from quotamatch.constraints.language.statements.reserved_seats import Reservations
from quotamatch.constraints.language.statements.size_estimate import refuse_if_huge
from quotamatch.constraints.language.syntax.parser import TOO_DEEP, Unparsed, all_statements, names_in
from quotamatch.constraints.language.syntax.source import Source
from quotamatch.constraints.language.syntax.tree import RESERVE_FORMS, Node, RuleError, UnknownName
from quotamatch.constraints.policy import GUARANTEES
from quotamatch.constraints.seats.reserve import Reserve
from quotamatch.diagnostics import Diagnostic, mistake
from quotamatch.errors import InputError, choose, quoted, suggestion
from quotamatch.hints import option
from quotamatch.market.tables import limits
from quotamatch.market.tables.values import as_number

# Wording a mistake can take far longer than reading a sound statement.
MOST_MISTAKES = 100


@dataclass
class Reader:
    """Until they are lowered to cells, its clauses are on the `Grounder`'s keys. `hard` begins with the tables' own.

    `statements` holds those that parse, by line, and `names` those that the rules define, each of the kind "let" or
    "rule". `stopped_at` is the line after which too many `mistakes`, or rules too large, ended the reading.
    """

    grounder: Grounder
    source: Source
    overrides: dict[str, str]
    hard: list[Part]
    soft: list[Part] = field(default_factory=list)
    soft_rules: list[str] = field(default_factory=list)
    reserve: Reserve | None = None
    required: list[str] = field(default_factory=list)
    statements: dict[int, Node] = field(default_factory=dict)
    names: list[Node] = field(default_factory=list)
    mistakes: list[RuleError] = field(default_factory=list)
    stopped_at: int | None = None
    has_all_set_asides: bool = True

    def __post_init__(self) -> None:
        self.reservations = Reservations(self.grounder)
        self._lines = {"let": {"colleges": 0, "students": 0}, "rule": {clause.rule: 0 for clause in self.hard}}

    @property
    def numbers(self) -> dict[str, Fraction]:
        return {name: Fraction(x) for name, x in self.grounder.scope.lets.items() if isinstance(x, int | Fraction)}

    @property
    def has_soft_sizes(self) -> bool:
        sets = {key // len(self.grounder.colleges.table) for x in Clauses(self.soft) for key in x.formula.support()}
        return not sets.isdisjoint(self.grounder.sizes.of_set)

    def read(self) -> None:
        for line, statement in all_statements(self.source):
            if isinstance(statement, Unparsed):
                self._pass_over(line, statement)
            else:
                self._attempt(line, statement)
            if len(self.mistakes) >= MOST_MISTAKES or (self.mistakes and isinstance(self.mistakes[-1], TooLarge)):
                self.stopped_at = line
                return

    def faulty_overrides(self) -> list[Diagnostic]:
        found, numbers = [], self.numbers
        for name, given in self.overrides.items():
            if name in numbers and _override(given) is None:
                cause = f"{option('set', {name: given[:60]})}: {quoted(given)} is not a number of at most 18 digits."
                found.append(mistake("option", cause))
            elif name not in numbers and name not in self.grounder.scope.failed and self.stopped_at is None:
                cause = f"the rules have no `let` number {quoted(name)}.{suggestion(name, numbers)}"
                found.append(mistake("option", f"{option('set')}: {cause}"))
        return found

    def _attempt(self, line: int, statement: Node) -> None:
        """Read a statement. One that fails adds nothing but its name, though its work still counts to the limits."""
        grounder = self.grounder
        hard, soft, soft_rules, notices = len(self.hard), len(self.soft), len(self.soft_rules), len(grounder.notices)
        self.statements[line] = statement
        try:
            self._read(line, statement)
            return
        except AlreadyReported:
            pass
        except UnknownName as error:
            self.mistakes.append(self._with_later_definition(error, line))
        except RuleError as error:
            self.mistakes.append(error.at(statement))
            self._withdraw_ids(error)
        except RecursionError:
            self.mistakes.append(RuleError(TOO_DEEP, statement, "limit"))
        del self.hard[hard:], self.soft[soft:], self.soft_rules[soft_rules:]
        grounder.forget_statement(notices)
        self.has_all_set_asides &= statement.kind != "set_aside"
        if statement.kind == "let":
            grounder.scope.fail(statement.parts[0].text)

    def _withdraw_ids(self, error: RuleError) -> None:
        """The ids of a `let` are looked up only where it is used, and each use would meet the same unknown one."""
        scope = self.grounder.scope
        for name, value in list(scope.lets.items()):
            if isinstance(value, Ids) and error.where in value.extents.values():
                del scope.lets[name]
                scope.fail(name)

    def _pass_over(self, line: int, statement: Unparsed) -> None:
        self.mistakes.append(statement.error)
        self.has_all_set_asides &= not statement.may_set_aside
        for name in statement.names:
            if name.kind != "rule":
                self.grounder.scope.fail(name.text)
            if name.kind != "meant" and name.text not in self._lines[name.kind]:
                self._define(name.kind, name, line)

    def _read(self, line: int, statement: Node) -> None:
        if statement.kind == "let":
            self._let(line, *statement.parts)
        elif statement.kind == "require":
            self.required += [_guarantee(word) for word in statement.parts]
        elif statement.kind == "reserve":
            self._reserve(self._name(line, statement), *statement.parts[-2:])
        elif statement.kind in ("guarantee", "set_aside"):
            self.reservations.read(self._name(line, statement), line, statement)
        else:
            self._rule(self._name(line, statement), line, statement)
        for node, text in likely_sums(statement, self.grounder):
            self.grounder.notice(node, text, "likely-slip")

    def _define(self, kind: str, name: Node, line: int) -> None:
        self._lines[kind][name.text] = line
        self.names.append(Node(kind, name.offset, name.end, name.text))

    def _with_later_definition(self, error: UnknownName, used: int) -> RuleError:
        """The error to give in its place if a `let` further on defines the name. One move mends all its uses."""
        if (line := self._let_lines.get(error.name, 0)) <= used:
            return error
        self.grounder.scope.fail(error.name)
        rules = self.source.rules
        advice = "Give that file first." if rules.file_of(line) != rules.file_of(used) else "Move that line up."
        cause = f"{quoted(error.name)} is used before its `let`, on {rules.place(line)}. {advice}"
        return RuleError(cause, error.where, error.code)

    @cached_property
    def _let_lines(self) -> dict[str, int]:
        """The line of each name's first `let`, read or not."""
        names = [name for name in names_in(self.source.text, 0, len(self.source.text)) if name.kind == "let"]
        return {name.text: self.source.line(name.offset) for name in reversed(names)}

    def _name(self, line: int, statement: Node) -> str:
        # Elsewhere an empty label stands for the colleges table.
        if statement.parts[0].kind != "label" or not statement.parts[0].parts[0].text:
            return self.source.rules.place(line)
        name = statement.parts[0].parts[0]
        if (first := self._lines["rule"].get(name.text)) is not None:
            where = f"on {self.source.rules.place(first)}" if first else "from the colleges table"
            raise RuleError(f"There is already a rule {quoted(name.text)}, {where}.", name, "duplicate-name")
        self._define("rule", name, line)
        return name.text

    def _let(self, line: int, name: Node, expression: Node) -> None:
        if (first := self._lines["let"].get(name.text)) is not None:
            where = f", on {self.source.rules.place(first)}" if first else ""
            raise RuleError(f"{quoted(name.text)} is already defined{where}.", name, "duplicate-name")
        self._define("let", name, line)
        refuse_if_huge(self.grounder, [], expression)
        value = self.grounder.value(expression)
        if isinstance(value, list | Ratio) or (isinstance(value, Sum) and value.extremes):
            what = "a min or max of counts" if isinstance(value, Sum) else described(value)
            raise RuleError(f"`let` names a number, a sum of counts or a set, not {what}.", expression, "wrong-kind")
        if name.text in self.overrides and isinstance(value, int | Fraction):
            value = value if (number := _override(self.overrides[name.text])) is None else checked(number)
        self.grounder.scope.lets[name.text] = value
        self.grounder.scope.failed.discard(name.text)

    def _rule(self, name: str, line: int, statement: Node) -> None:
        bindings, clauses = statement.bindings, self.soft if statement.kind == "soft" else self.hard
        for node, text in likely_slips(statement):
            self.grounder.notice(node, text, "likely-slip")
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
            raise RuleError(f"A policy can have one `reserve` only.{RESERVE_FORMS}", amount)
        share = None if amount.kind == "NAME" and amount.text.casefold() == "auto" else self.grounder.amount(amount)
        if isinstance(share, Sum | float) or not 0 <= (share or 0) <= 1:
            cause = "A reserve is a share from 0 to 1, such as 1/3 or 30%, or `auto`."
            raise RuleError(cause + RESERVE_FORMS, amount)
        members = self.grounder.members(group, self.grounder.students)
        if members.side is not self.grounder.students:
            raise RuleError("A reserve is for a set of students.", group, "wrong-kind")
        flags = np.zeros(len(members.side.table), bool)
        flags[members.rows] = True
        self.reserve = Reserve(name, None if share is None else Fraction(share), flags)


def _override(given: str) -> Fraction | None:
    number = as_number(given.strip())
    return None if number is None or number.denominator > limits.NUMBER else number


def _guarantee(word: Node) -> str:
    try:
        return choose("guarantee", re.sub("[_−–]", "-", word.text.casefold()), GUARANTEES)
    except InputError as error:
        raise RuleError(str(error), word, "unknown-name") from None
