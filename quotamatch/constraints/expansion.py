"""From a syntax tree to its value, with loops written out and within the limit on terms."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from quotamatch.constraints import arithmetic, values
from quotamatch.constraints.arithmetic import Amount, Ratio, Sum
from quotamatch.constraints.formula import at_least, negated
from quotamatch.constraints.sets import Entry, Groups, Ids, Members, Side, same
from quotamatch.constraints.source import Fault, Node
from quotamatch.constraints.values import Condition, Value, as_formula, constant, described, settled
from quotamatch.errors import quoted, suggestion
from quotamatch.market import limits
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.market.values import as_id, as_number, as_truth

TOO_MANY = f"The rules expand to more than the limit of {limits.TERMS:,} terms."
_FUNCTIONS = ("count", "size", "sum", "min", "max", "ratio", "spread", "floor", "ceil")


@dataclass
class Expansion:
    """A count's key is `k * m + college`, where it counts `student_sets[k]`. Set 0 is everyone."""

    colleges: Side
    students: Side
    lets: dict[str, Value] = field(default_factory=dict)
    looped: dict[str, Members] = field(default_factory=dict)
    notices: dict[int, str] = field(default_factory=dict)
    terms: int = 0
    _steps: int = 0
    # The fewest times that the present expression will be expanded, which refuses huge rules before they are built.
    _repeats: int = 1
    _row: dict[str, Entry] | None = None
    _row_side: Side | None = None
    _invariants: dict[Node, Value] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.student_sets: list[Ints] = [self.students.everyone.rows]
        self._set_index = {self.students.everyone.key: 0}

    def charge(self, terms: int) -> None:
        self.terms += terms
        if self.terms > limits.TERMS:
            raise Fault(TOO_MANY)

    def value(self, node: Node) -> Value:
        if node in self._invariants:
            return self._invariants[node]
        try:
            found: Value = getattr(self, f"_{node.kind.lower()}")(node)
        except Fault as fault:
            raise _placed(fault, node) from None
        if node.kind in ("NUMBER", "IDS") or (node.kind in ("where", "by") and self._is_invariant(node)):
            self._invariants[node] = found
        return found

    def amount(self, node: Node) -> Amount:
        try:
            return values.as_amount(self.value(node))
        except Fault as fault:
            raise _placed(fault, node) from None

    def condition(self, node: Node) -> Condition:
        try:
            found = self.value(node)
            if isinstance(found, Entry) and found.text is None:
                self.notices[node.offset] = f"an empty cell in {quoted(found.column)} counts as no"
            return values.as_condition(found)
        except Fault as fault:
            raise _placed(fault, node) from None

    def members(self, node: Node, side: Side | None = None) -> Members:
        """A set. Ids, in braces or bare, are of `side`; with no side, of the colleges unless all are students'."""
        if node.kind in ("NUMBER", "STRING") or (node.kind == "NAME" and self._is_id(node.text)):
            found: Value = Ids({as_id(node.text): node.offset})
        else:
            found = self._variable(node) if node.kind == "NAME" and self._is_variable(node.text) else self.value(node)
        if isinstance(found, Entry | str):
            text = found if isinstance(found, str) else found.text
            found = Ids({text: node.offset} if text else {})
        if isinstance(found, Ids):
            ids = found.offsets.keys()
            students = not ids <= self.colleges.table.index.keys() and ids <= self.students.table.index.keys()
            found = found.among(side or (self.students if students else self.colleges))
        if not isinstance(found, Members):
            hint = " Loop over them: for g in ...: count(g)." if isinstance(found, Groups) else ""
            raise Fault(f"A set is needed here, not {described(found)}.{hint}", node.offset)
        return found

    def loops(self, bindings: Sequence[Node]) -> Iterator[None]:
        """Yield once for each combination of the loop variables, with `looped` holding it."""
        if not bindings:
            yield
            return
        name, source = bindings[0].parts
        if name.text in self.looped:
            raise Fault(f"{quoted(name.text)} is already the variable of an outer loop.", name.offset)
        found = self.value(source)
        items = found if isinstance(found, Groups) else self.members(source)
        size = len(items.groups if isinstance(items, Groups) else items.rows)
        outer = self._repeats
        self._repeats = size * (outer if self._is_invariant(source) else 1)
        self._step(size, self._repeats, source)
        for item in items.groups if isinstance(items, Groups) else map(items.side.one, items.rows.tolist()):
            self.looped[name.text] = item
            yield from self.loops(bindings[1:])
        self.looped.pop(name.text, None)
        self._repeats = outer

    def _step(self, steps: int, foreseen: int, node: Node) -> None:
        self._steps += steps
        if foreseen > limits.TERMS or self._steps > 2 * limits.TERMS:
            raise Fault(TOO_MANY, node.offset)

    def _is_invariant(self, node: Node) -> bool:
        return node.names.isdisjoint(self.looped) and node.names.isdisjoint(self._row or ())

    def _is_variable(self, name: str) -> bool:
        plural = name.casefold()
        sides = (*self.colleges.words, *self.students.words)
        return name in self.looped or name in self.lets or (plural.endswith("s") and plural[:-1] in sides)

    def _is_id(self, name: str) -> bool:
        return not self._is_variable(name) and name not in (self._row or ()) and name in self.colleges.table.index

    def _variable(self, node: Node) -> Value:
        name = node.text
        if name in self.looped:
            return self.looped[name]
        if name in self.lets:
            found = self.lets[name]
            self.charge(len(found.weights) if isinstance(found, Sum) else 0)
            return found
        return (self.colleges if name.casefold()[:-1] in self.colleges.words else self.students).everyone

    def _name(self, node: Node) -> Value:
        name = node.text
        if self._row is not None and name in self._row:
            return self._row[name]
        if self._is_variable(name):
            return self._variable(node)
        if name.casefold() in ("yes", "no", "true", "false"):
            return constant(bool(as_truth(name)))
        known = [*self.looped, *self.lets, "colleges", "students"]
        if self._row_side is not None:
            is_text = any(name in self._row_side.known_column(Node("NAME", 0, each)).values for each in self._row or ())
            hint = "" if is_text else suggestion(name, [*self._row_side.table.columns, *known])
            hint = hint or f' Text goes in quotes: "{name}".'
            raise Fault(f"The {self._row_side.words[0]}s have no column {quoted(name)}.{hint}")
        if self.colleges.table.column(name) is not None:
            owner = next(iter(self.looped), "c")
            raise Fault(f"{quoted(name)} is a column. Say whose, as in {owner}.{name}, inside a loop over colleges.")
        raise Fault(f"Unknown name {quoted(name)}.{suggestion(name, chain(known, self.colleges.table.ids))}")

    _column = _name

    def _number(self, node: Node) -> Value:
        number = as_number("".join(node.text.split()))
        if number is None:
            raise Fault(f"This number, or its denominator, is past the limit of {limits.NUMBER:,}.")
        return arithmetic.checked(number)

    def _string(self, node: Node) -> Value:
        return as_id(node.text)

    def _ids(self, node: Node) -> Value:
        found = Ids.written(node)
        if not found.offsets:
            self.notices[node.offset] = "the set is empty"
        return found

    def _everyone(self, node: Node) -> Value:
        placed = self._counted(self.colleges.everyone, self.students.everyone)
        return values.compared(placed, ">=", len(self.students.table), self.charge, False)

    def _attribute(self, node: Node) -> Value:
        return self.members(node.parts[0]).shared(node.parts[1])

    def _by(self, node: Node) -> Value:
        found = self.members(node.parts[0]).grouped(node.parts[1])
        if not found.groups:
            self.notices[node.offset] = f"there are no groups by {quoted(node.parts[1].text)}"
        return found

    def _where(self, node: Node) -> Value:
        """The test is evaluated once for each distinct combination of the columns that it names."""
        source, test = self.members(node.parts[0]), node.parts[1]
        side, rows = source.side, source.rows
        columns = {name: column for name in sorted(test.names) if (column := side.column(name)) is not None}
        kind, examples = np.zeros(len(rows), np.int64), np.arange(min(len(rows), 1))
        for column in columns.values():
            combined = kind * (len(column.values) + 1) + (column.codes[rows] - NOBODY)
            _, examples, kind = np.unique(combined, return_index=True, return_inverse=True)
        self._step(len(examples) + len(rows) // 100, 0, node)
        outer, kept = (self._row, self._row_side), []
        for row in rows[examples].tolist():
            self._row = {name: Entry(column[row], name, side, row) for name, column in columns.items()}
            self._row_side = side
            kept.append(settled(self.condition(test)))
        self._row, self._row_side = outer
        if None in kept:
            raise Fault("`where` chooses by columns, not by counts.", test.offset)
        if not any(kept):
            cells = chain.from_iterable(column.values for column in columns.values())
            texts = [part.text for part in test.parts if part.kind == "STRING"]
            hint = suggestion(texts[0], cells).replace(f" Did you mean {quoted(texts[0])}?", "") if texts else ""
            self.notices[node.offset] = f"the set of {side.words[0]}s is empty{hint and '.'}{hint}"
        return Members(side, rows[np.array(kept, bool)[kind]])

    def _member(self, node: Node) -> Condition:
        item, pool = self.value(node.parts[0]), self.value(node.parts[1])
        if isinstance(item, Members):
            pool = self.members(node.parts[1], item.side)
            return constant(pool.side is item.side and bool(np.isin(item.rows, pool.rows).all()))
        if isinstance(item, Sum) and isinstance(pool, Ids):
            numbers = [self._number(Node("NUMBER", offset, text)) for text, offset in pool.offsets.items() if text]
            self.charge(len(numbers) * len(item.weights))
            cases = [as_formula(values.compared(item, "==", x, self.charge, False), self.charge) for x in numbers]
            return [at_least(1, cases)]
        text = item.text if isinstance(item, Entry) else str(item)
        if not isinstance(item, Entry | str | int) or not isinstance(pool, Ids | Members):
            raise Fault(f"`in` asks whether an id or a cell is in a set, not {described(item)} in {described(pool)}.")
        if isinstance(pool, Members):
            return constant(pool.side.table.index.get(text or "", NOBODY) in pool.rows)
        return constant(text in pool.offsets or any(same(text, each) for each in pool.offsets if not each.isalnum()))

    def _stranger(self, node: Node) -> Value:
        return [negated(as_formula(self._member(node), self.charge))]

    def _denial(self, node: Node) -> Value:
        return [negated(as_formula(self.condition(node.parts[0]), self.charge))]

    def _both(self, node: Node) -> Value:
        found: Condition = []
        for part in node.parts:
            found += (condition := self.condition(part))
            if settled(condition) is False:
                break
        return found

    def _either(self, node: Node) -> Value:
        found = []
        for part in node.parts:
            condition = self.condition(part)
            if settled(condition):
                return condition
            found.append(as_formula(condition, self.charge))
        return [at_least(1, found)]

    def _comparison(self, node: Node) -> Value:
        sides = [self.value(part) for part in node.parts[::2]]
        return [
            each
            for left, sign, right in zip(sides, node.parts[1::2], sides[1:], strict=False)
            for each in values.compared(left, sign.text, right, self.charge, self._row is not None)
        ]

    def _quorum(self, node: Node) -> Value:
        word, k = node.parts[0].text.split()[-1].casefold(), self.amount(node.parts[1])
        if not isinstance(k, int):
            raise Fault("This must be a whole number.", node.parts[1].offset)
        parts = [as_formula(self.condition(each), self.charge) for each in self._arguments(node.parts[2:])]
        floor, ceiling = at_least(k, parts), negated(at_least(k + 1, parts))
        self.charge(sum(map(values.size, parts)) if word == "exactly" else 0)
        found: dict[str, Condition] = {"least": [floor], "most": [ceiling], "exactly": [floor, ceiling]}
        return found[word]

    def _sum(self, node: Node) -> Value:
        signs = ["+", *(sign.text for sign in node.parts[1::2])]
        terms = zip(signs, map(self.amount, node.parts[::2]), strict=True)
        return arithmetic.total(term if sign == "+" else arithmetic.times(-1, term) for sign, term in terms)

    def _product(self, node: Node) -> Value:
        found = self.amount(node.parts[0])
        for sign, part in zip(node.parts[1::2], node.parts[2::2], strict=True):
            self._step(len(found.weights) if isinstance(found, Sum) else 0, 0, sign)
            try:
                found = (arithmetic.times if sign.kind == "TIMES" else arithmetic.over)(found, self.amount(part))
            except Fault as fault:
                raise _placed(fault, sign) from None
        return found

    def _negative(self, node: Node) -> Value:
        return arithmetic.times(-1, self.amount(node.parts[1]))

    def _arguments(self, nodes: Sequence[Node]) -> Iterator[Node]:
        """Each argument; a generator's one expression, once for each turn of its loops."""
        if nodes[0].kind == "generator":
            yield from (nodes[0].parts[0] for _ in self.loops(nodes[0].parts[1:]))
        else:
            yield from nodes

    def _call(self, node: Node) -> Value:
        name, nodes = node.parts[0].text.casefold(), node.parts[1:]
        if name not in _FUNCTIONS:
            raise Fault(f"Unknown function {quoted(node.parts[0].text)}.{suggestion(name, _FUNCTIONS)}")
        most = {"count": 2, "size": 1, "floor": 1, "ceil": 1}.get(name)
        if most and (len(nodes) > most or nodes[0].kind == "generator"):
            wanted = {"count": "a set of colleges, and perhaps a set of students", "size": "one set"}
            raise Fault(f"{name}(...) takes {wanted.get(name, 'one number')}.")
        if name == "count":
            return self._count(node, nodes)
        if name == "size":
            found = self.value(nodes[0])
            return len(found.groups) if isinstance(found, Groups) else len(self.members(nodes[0]).rows)
        amounts = [self.amount(each) for each in self._arguments(nodes)]
        if name == "sum":
            return arithmetic.total(amounts)
        if name in ("floor", "ceil"):
            if isinstance(amounts[0], Sum):
                raise Fault(f"{name}(...) of a count is not linear. Terms must be linear in the counts.")
            return amounts[0] if math.isinf(amounts[0]) else getattr(math, name)(amounts[0])
        if not amounts:
            raise Fault(f"{name}(...) of an empty set has no value.")
        if name == "ratio":
            return Ratio(tuple(map(arithmetic.as_sum, amounts)))
        if name == "spread":
            return arithmetic.total([arithmetic.greatest(amounts), arithmetic.times(-1, arithmetic.least(amounts))])
        return arithmetic.least(amounts) if name == "min" else arithmetic.greatest(amounts)

    def _count(self, node: Node, nodes: Sequence[Node]) -> Amount:
        sets = [self.members(each, side) for each, side in zip(nodes, (self.colleges, self.students), strict=False)]
        by_side = {each.side: each for each in sets}
        if len(by_side) < len(sets):
            raise Fault("count(...) takes one set of colleges and one of students. Add two counts with +.")
        colleges = by_side.get(self.colleges, self.colleges.everyone)
        self._step(0, len(colleges.rows) * self._repeats if self._is_invariant(nodes[0]) else 0, node)
        return self._counted(colleges, by_side.get(self.students, self.students.everyone))

    def _counted(self, colleges: Members, students: Members) -> Amount:
        self.charge(len(colleges.rows))
        if not len(colleges.rows) or (not len(students.rows) and students is not self.students.everyone):
            return 0
        index = self._set_index.setdefault(students.key, len(self.student_sets))
        if index == len(self.student_sets):
            self.student_sets.append(students.rows)
        return Sum(dict.fromkeys((colleges.rows + index * len(self.colleges.table)).tolist(), 1))


def _placed(fault: Fault, node: Node) -> Fault:
    return fault if fault.offset is not None else Fault(fault.cause, node.offset)
