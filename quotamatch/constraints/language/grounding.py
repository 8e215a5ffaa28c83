"""Grounding: from a syntax tree to its value, with every loop written out."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import chain

import numpy as np

from quotamatch.constraints.formula import at_least
from quotamatch.constraints.language.expressions import builtins, linear_expressions, values, where
from quotamatch.constraints.language.expressions.linear_expressions import Amount, Ratio, Sum
from quotamatch.constraints.language.expressions.scope import Scope
from quotamatch.constraints.language.expressions.sets import Entry, Groups, Ids, Members, Side
from quotamatch.constraints.language.expressions.values import (
    Condition,
    Value,
    as_formula,
    constant,
    described,
    settled,
)
from quotamatch.constraints.language.size_limits import SizeLimits
from quotamatch.constraints.language.sizes import ONLY_IN_A_SUM, Sizes, is_count, is_sum_of_sizes
from quotamatch.constraints.language.syntax.tree import Node, RuleError, UnknownName
from quotamatch.deadline import checkpoint
from quotamatch.diagnostics import Code
from quotamatch.errors import quoted, suggestion
from quotamatch.market.arrays import Ints
from quotamatch.market.tables.roster import Column
from quotamatch.market.tables.values import as_id, as_truth


@dataclass
class Grounder:
    """Evaluates a node by the method that is named after its kind.

    A count of the students `student_sets[k]` at a college has the key `k * m + college`. Set 0 is everyone. Unless
    it `writes_sizes_out`, some sets have `sizes`, and their keys stand for sums of those. `shared_values` holds, for
    each `r.column`, the sets of several colleges that it was read on, each with the cell that they share. There is
    at most one of the `notices` at each offset.
    """

    scope: Scope
    writes_sizes_out: bool = True
    allowance: SizeLimits = field(default_factory=SizeLimits)
    notices: dict[int, tuple[Node, str, Code]] = field(default_factory=dict)
    shared_values: dict[Node, dict[bytes, tuple[Members, Entry]]] = field(default_factory=dict)
    _invariants: dict[Node, Value] = field(default_factory=dict)
    _selected: dict[Hashable, Members] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.colleges, self.students, self._charge = self.scope.colleges, self.scope.students, self.allowance.charge
        self.student_sets: list[Ints] = [self.students.everyone.rows]
        self.set_names = [self.students.everyone.label]
        self._traits: dict[bytes, str] = {}
        self._set_index = {self.students.everyone.key: 0}
        self._scale, self._source = cache(where.Scale), cache(self.scope.source)
        self.sizes = Sizes(self, len(self.students.table), self.writes_sizes_out)

    def notice(self, node: Node, text: str, code: Code) -> None:
        self.notices[node.offset] = node, text, code

    def forget_statement(self, notices: int) -> None:
        """Drop what a statement that failed has left behind. There were so many `notices` before it."""
        self.scope.looped.clear()
        self.shared_values.clear()
        while len(self.notices) > notices:
            self.notices.popitem()

    def value(self, node: Node) -> Value:
        if node in self._invariants:
            return self._invariants[node]
        try:
            found: Value = getattr(self, f"_{node.kind.lower()}")(node)
        except RuleError as error:
            raise error.at(node) from None
        if node.kind in ("NUMBER", "IDS") or (node.kind in ("where", "by") and self.scope.is_invariant(node)):
            self._invariants[node] = found
        return found

    def amount(self, node: Node) -> Amount:
        try:
            return values.as_amount(self.value(node))
        except RuleError as error:
            raise error.at(node) from None

    def condition(self, node: Node) -> Condition:
        try:
            found = self.value(node)
            if isinstance(found, Entry) and found.text is None:
                self.notice(node, f"an empty cell in {quoted(found.column)} counts as no", "empty-cell")
            return values.as_condition(found)
        except RuleError as error:
            raise error.at(node) from None

    def members(self, node: Node, side: Side | None = None) -> Members:
        """A node as a set. Ids name members of `side`; with no side, colleges, unless they are all ids of students."""
        found = self.scope.variable(node.text) if node.kind == "NAME" else None
        if found is None:
            is_id = node.kind in ("NUMBER", "STRING") or (node.kind == "NAME" and self.scope.is_college(node.text))
            found = as_id(node.text) if is_id else self.value(node)
        if isinstance(found, Entry | str):
            text = found if isinstance(found, str) else found.text
            found = Ids({text: node} if text else {})
        if isinstance(found, Ids):
            ids = found.extents.keys()
            students = not ids <= self.colleges.table.index.keys() and ids <= self.students.table.index.keys()
            found = found.among(side or (self.students if students else self.colleges))
        if not isinstance(found, Members):
            hint = " Loop over them: for g in ...: count(g)." if isinstance(found, Groups) else ""
            raise RuleError(f"A set is needed here, not {described(found)}.{hint}", node, "wrong-kind")
        return found

    def counted_sets(self, nodes: Sequence[Node]) -> tuple[Members, Members]:
        """The colleges and the students of a count(...)."""
        if len(nodes) == 1 and (placed := self.sizes.sets(nodes[0])) is not None:
            return placed
        if len(nodes) == 2 and nodes[1].kind == "NAME" and self.scope.is_bare_college(nodes[1].text):
            raise RuleError("Several colleges go in braces, as in count({c1, c2}).", nodes[1])
        sets = [self.members(each, side) for each, side in zip(nodes, (self.colleges, self.students), strict=False)]
        by_side = {each.side: each for each in sets}
        if len(by_side) < len(sets):
            raise RuleError("count(...) takes one set of colleges and one of students. Add two counts with +.")
        return by_side.get(self.colleges, self.colleges.everyone), by_side.get(self.students, self.students.everyone)

    def items(self, binding: Node) -> Members | Groups:
        """What a loop runs over."""
        name = binding.parts[0]
        if name.text in self.scope.looped:
            raise RuleError(f"{quoted(name.text)} is already the variable of an outer loop.", name, "duplicate-name")
        if binding.parts[1].kind == "in":
            cause = "For those who are placed at a college, write `at`, as in sum(s.people for s in students at c)."
            raise RuleError(f"A set is needed here, not a condition. {cause}", binding.parts[1], "wrong-kind")
        return self._collection(self._source(binding))

    def loops(self, bindings: Sequence[Node]) -> Iterator[None]:
        """Yield once for each combination of the loop variables, with the scope holding it."""
        if not bindings:
            yield
            return
        name, items = bindings[0].parts[0].text, self.items(bindings[0])
        self.allowance.step(items.size)
        for item in items.each():
            checkpoint()
            self.scope.looped[name] = item
            yield from self.loops(bindings[1:])
        self.scope.looped.pop(name, None)

    def _collection(self, node: Node) -> Members | Groups:
        found = self.scope.variable(node.text) if node.kind == "NAME" else self.value(node)
        return found if isinstance(found, Members | Groups) else self.members(node)

    def _name(self, node: Node) -> Value:
        name, scope = node.text, self.scope
        if name in scope.row:
            if name in scope.looped or isinstance(scope.lets.get(name), int | str | Fraction):
                self.notice(
                    node, f"{quoted(name)} is the column here; rename the variable to use it instead", "likely-slip"
                )
            return scope.row[name]
        found = scope.variable(name)
        if found is not None:
            self._charge(len(found.weights) if isinstance(found, Sum) else 0)
            return found
        if name.casefold() in ("yes", "no", "true", "false"):
            return constant(bool(as_truth(name)))
        raise UnknownName(name, scope.unknown(name).cause, node)

    _column = _name

    def _number(self, node: Node) -> Value:
        return values.number(node.text)

    def _string(self, node: Node) -> Value:
        return as_id(node.text)

    def _ids(self, node: Node) -> Value:
        found = Ids.written(node)
        if not found.extents:
            self.notice(node, "the set is empty", "empty-set")
        return found

    def _everyone(self, node: Node) -> Value:
        placed = self.count(self.colleges.everyone, self.students.everyone)
        return values.compared(placed, ">=", len(self.students.table), self._charge, False)

    def _attribute(self, node: Node) -> Value:
        owners = self.members(node.parts[0])
        entry = owners.shared(node.parts[1])
        if entry.side is self.colleges and owners.size > 1:
            self.shared_values.setdefault(node, {})[owners.key] = owners, entry
        return entry

    def _by(self, node: Node) -> Value:
        source = self.members(node.parts[0])
        found = source.grouped(node.parts[1])
        self.allowance.step(found.size + source.size // 100)
        if not found.groups:
            self.notice(node, f"there are no groups by {quoted(node.parts[1].text)}", "empty-set")
        return found

    def _at(self, node: Node) -> Value:
        raise RuleError(ONLY_IN_A_SUM)

    def _where(self, node: Node) -> Value:
        with self._testing(node) as (source, columns, fixed, key):
            if key is None:
                return self._passing(node, source, columns, None)
            if key not in self._selected:
                self._selected[key] = self._passing(node, source, columns, fixed)
            return self._selected[key]

    def least_steps(self, node: Node) -> tuple[Hashable, int]:
        """A lower bound on the steps of a `where`, and a key if they are taken only the first time that it comes up."""
        with self._testing(node) as (source, columns, _fixed, key):
            if key is None:
                examples, _ = where.kinds(source.rows, [(each, None) for each in columns.values()])
                return None, len(examples) + source.size // 100
            steps = (source.size + sum(len(each.values) + 1 for each in columns.values())) // 100
            return key, 0 if key in self._selected else steps

    @contextmanager
    def _testing(self, node: Node) -> Iterator[tuple[Members, dict[str, Column], list[Value] | None, Hashable]]:
        """A `where`'s set, the columns that it tests, the values that it compares them with, and a key for its rows."""
        source, test, scope = self.members(node.parts[0]), node.parts[1], self.scope
        columns, outer = scope.columns(source.side, test), (scope.row, scope.row_side)
        scope.row, scope.row_side = {}, source.side
        try:
            fixed = self._fixed(where.operands(test, columns))
            key = None if fixed is None else (node, source.side, source.key, *map(where.identity, fixed))
            yield source, columns, fixed, key
        finally:
            scope.row, scope.row_side = outer

    def _fixed(self, operands: Sequence[Node] | None) -> list[Value] | None:
        """The values that a `where` compares columns with. None on an error, which testing the rows raises if it
        matters.
        """
        try:
            found = [self.value(each) for each in operands or ()]
        except RuleError:
            return None
        return None if operands is None or any(isinstance(x, Sum | Ratio | Groups) for x in found) else found

    def _passing(self, node: Node, source: Members, columns: dict[str, Column], fixed: list[Value] | None) -> Members:
        """The rows of `source` that pass a `where`, which is evaluated once for each kind of row."""
        side, test, kept = source.side, node.parts[1], []
        codes = [(each, None if fixed is None else self._scale(each).coarse(fixed)) for each in columns.values()]
        examples, kind = where.kinds(source.rows, codes)
        self.allowance.step(len(examples) + (source.size + sum(len(x) for _, x in codes if x is not None)) // 100)
        for row in examples.tolist():
            self.scope.row = {name: Entry(column[row], name, side, row) for name, column in columns.items()}
            kept.append(settled(self.condition(test)))
        if None in kept:
            raise RuleError("`where` chooses by columns, not by counts.", test)
        if not any(kept) and node.offset not in self.notices:
            cells = chain.from_iterable(column.values for column in columns.values())
            texts = [part.text for part in test.parts if part.kind == "STRING"]
            hint = suggestion(texts[0], cells).replace(f" Did you mean {quoted(texts[0])}?", "") if texts else ""
            self.notice(node, f"the set of {side.words[0]}s is empty{hint and '.'}{hint}", "empty-set")
        found = Members(side, source.rows[np.array(kept, bool)[kind]])
        if source is self.students.everyone and (trait := where.trait(test)):
            self._traits.setdefault(found.key, trait)
        self.allowance.step(found.size // 4)  # The set stays in memory.
        return found

    def _in(self, node: Node) -> Condition:
        item, pool = self.value(node.parts[0]), node.parts[1]
        found = self.members(pool, item.side) if isinstance(item, Members) else self.value(pool)
        return values.belongs(item, found, self._charge)

    def _not_in(self, node: Node) -> Value:
        return [as_formula(self._in(node), self._charge).negated()]

    def _not(self, node: Node) -> Value:
        return [as_formula(self.condition(node.parts[0]), self._charge).negated()]

    def _and(self, node: Node) -> Value:
        found: Condition = []
        for part in node.parts:
            found += (condition := self.condition(part))
            if settled(condition) is False:
                break
        return found

    def _or(self, node: Node) -> Value:
        found = []
        for part in node.parts:
            condition = self.condition(part)
            if settled(condition):
                return condition
            found.append(as_formula(condition, self._charge))
        return [at_least(1, found)]

    def _comparison(self, node: Node) -> Value:
        sides = [self.value(part) for part in node.parts[::2]]
        return [
            each
            for left, sign, right in zip(sides, node.parts[1::2], sides[1:], strict=False)
            for each in values.compared(left, sign.text, right, self._charge, self.scope.row_side is not None)
        ]

    def _cardinality(self, node: Node) -> Value:
        word, k = node.parts[0].text.split()[-1].casefold(), self.amount(node.parts[1])
        if not isinstance(k, int):
            raise RuleError("This must be a whole number. Round it with floor(...) or ceil(...).", node.parts[1])
        parts = [as_formula(self.condition(each), self._charge) for each in self._arguments(node.parts[2:])]
        floor, ceiling = at_least(k, parts), at_least(k + 1, parts).negated()
        self._charge(sum(map(values.size, parts)) if word == "exactly" else 0)
        found: dict[str, Condition] = {"least": [floor], "most": [ceiling], "exactly": [floor, ceiling]}
        return found[word]

    def _sum(self, node: Node) -> Value:
        signs = ["+", *(sign.text for sign in node.parts[1::2])]
        terms = zip(signs, map(self.amount, node.parts[::2]), strict=True)
        return linear_expressions.total(
            term if sign == "+" else linear_expressions.times(-1, term) for sign, term in terms
        )

    def _product(self, node: Node) -> Value:
        found = self.amount(node.parts[0])
        for sign, part in zip(node.parts[1::2], node.parts[2::2], strict=True):
            self.allowance.step(len(found.weights) if isinstance(found, Sum) else 0)
            operation = linear_expressions.times if sign.kind == "TIMES" else linear_expressions.over
            try:
                found = operation(found, self.amount(part))
            except RuleError as error:
                raise error.at(sign) from None
        return found

    def _negative(self, node: Node) -> Value:
        return linear_expressions.times(-1, self.amount(node.parts[1]))

    def _arguments(self, nodes: Sequence[Node]) -> Iterator[Node]:
        """Each argument; a generator's one expression, once for each turn of its loops."""
        if nodes[0].kind == "generator":
            yield from (nodes[0].parts[0] for _ in self.loops(nodes[0].parts[1:]))
        else:
            yield from nodes

    def _call(self, node: Node) -> Value:
        name, nodes = builtins.called(node), node.parts[1:]
        if is_count(node):
            return self.count(*self.counted_sets(nodes))
        if is_sum_of_sizes(node):
            return self.sizes.total(nodes[0])
        if name == "size":
            return self._collection(nodes[0]).size
        return builtins.applied(name, [self.amount(each) for each in self._arguments(nodes)])

    def _name_of(self, students: Members) -> str:
        """What a message may call them: their `let` name, their group's value, or the trait they were chosen by."""
        named = (name for name, value in self.scope.lets.items() if value is students)
        return next(named, "") or students.label or self._traits.get(students.key, "")

    def count(self, colleges: Members, students: Members) -> Amount:
        if not colleges.size or (not students.size and students is not self.students.everyone):
            self._charge(colleges.size)
            return 0
        return self.count_of_set(colleges, self._index_of(students))

    def count_of_set(self, colleges: Members, index: int) -> Amount:
        self._charge(colleges.size)
        first = index * len(self.colleges.table)
        return Sum({first + row: 1 for row in colleges.rows.tolist()}) if colleges.size else 0

    def new_set(self, rows: Ints, name: str) -> int:
        self.student_sets.append(rows)
        self.set_names.append(name)
        return len(self.student_sets) - 1

    def _index_of(self, students: Members) -> int:
        if students.key not in self._set_index:
            self._set_index[students.key] = self.new_set(students.rows, self._name_of(students))
        return self._set_index[students.key]
