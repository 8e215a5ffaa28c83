"""What the names in the rules stand for: a column after `where`, a loop variable, a `let`, or a side of the market."""

from dataclasses import dataclass, field
from itertools import chain

from quotamatch.constraints.language.expressions.sets import OWN_ID, Entry, Members, Side, column_suggestion
from quotamatch.constraints.language.expressions.values import Value
from quotamatch.constraints.language.syntax.tree import Node, RuleError
from quotamatch.errors import quoted, suggestion
from quotamatch.market.tables.roster import Column
from quotamatch.market.tables.values import column_key


class AlreadyReported(Exception):
    """A statement uses a name whose own mistake has been reported, so nothing more can be said of it."""


@dataclass
class Scope:
    """While a `where` tests a row of `row_side`, `row` holds the cells that the test names.

    The names that `failed` have no value because of a mistake.
    """

    colleges: Side
    students: Side
    lets: dict[str, Value] = field(default_factory=dict)
    looped: dict[str, Members] = field(default_factory=dict)
    row: dict[str, Entry] = field(default_factory=dict)
    row_side: Side | None = None
    failed: set[str] = field(default_factory=set)

    def fail(self, name: str) -> None:
        if name not in self.lets and name not in ("colleges", "students"):
            self.failed.add(name)

    def variable(self, name: str) -> Value | None:
        if name in self.looped:
            return self.looped[name]
        if name in self.lets:
            return self.lets[name]
        if name in self.failed:
            raise AlreadyReported
        plural = name.casefold()
        sides = (side for side in (self.colleges, self.students) if plural.endswith("s") and plural[:-1] in side.words)
        return next((side.everyone for side in sides), None)

    def is_invariant(self, node: Node) -> bool:
        return node.names.isdisjoint(self.looped) and node.names.isdisjoint(self.row)

    def is_college(self, name: str) -> bool:
        return name not in self.row and name in self.colleges.table.index

    def is_bare_college(self, name: str) -> bool:
        """Whether a word can be nothing but a college's id."""
        return self.is_college(name) and self.variable(name) is None and name not in self.students.table.index

    def columns(self, side: Side, test: Node) -> dict[str, Column]:
        """The columns that a test names. `school` can mean the id column, but not inside `for school in schools`."""
        names = [name for name in sorted(test.names) if name not in self.looped or column_key(name) not in side.words]
        return {name: column for name in names if (column := side.column(name)) is not None}

    def source(self, binding: Node) -> Node:
        """A loop's set, with its variable rewritten as the row under test in `for c in colleges where c.rural`."""
        name, source = binding.parts
        if name.text not in source.names or (name.text not in self.failed and self.variable(name.text) is not None):
            return source
        is_column = any(side.column(name.text) for side in (self.colleges, self.students))

        def in_test(node: Node) -> Node:
            if node.kind == "attribute" and node.parts[0].text == name.text:
                return _column(node.parts[1], node.parts[1].text)
            if node.kind == "NAME" and node.text == name.text and not is_column:
                return _column(node, OWN_ID)
            return node if node.kind in ("where", "by") or not node.parts else node.over(map(in_test, node.parts))

        def in_set(node: Node) -> Node:
            if node.kind not in ("where", "by", "at"):
                return node
            return node.over([in_set(node.parts[0]), in_test(node.parts[1]) if node.kind == "where" else node.parts[1]])

        return in_set(source)

    def unknown(self, name: str) -> RuleError:
        known, side = [*self.looped, *self.lets, "colleges", "students"], self.row_side
        if side is self.colleges and self.students.table.column(name) is not None:
            return RuleError(f"{quoted(name)} is a column of the students, as in count(c, students where {name} ...).")
        if side is not None:
            is_text = any(name in column.values for column in map(side.column, self.row) if column is not None)
            hint = "" if is_text else column_suggestion(name, [*side.table.columns, *known])
            hint = hint or f' Text goes in quotes: "{name}".'
            return RuleError(f"The {side.words[0]}s have no column {quoted(name)}.{hint}")
        if name in self.colleges.table.index:
            return RuleError(
                f"{quoted(name)} is a college. Write count({name}) for its students, or {{{name}}} for a set."
            )
        student = next((key for key, each in self.looped.items() if each.side is self.students), None)
        if student is not None and self.students.table.column(name) is not None:
            return RuleError(f"{quoted(name)} is a column of the students. Say whose, as in {student}.{name}.")
        if self.colleges.column(name) is not None:
            owner = next(iter(self.looped), "c")
            return RuleError(
                f"{quoted(name)} is a column. Say whose, as in {owner}.{name}, inside a loop over colleges."
            )
        for header, column in self.colleges.table.columns.items():
            if name in column.values:
                return RuleError(f'Unknown name {quoted(name)}. Did you mean colleges where `{header}` == "{name}"?')
        hint = suggestion(name, chain(known, self.colleges.table.ids))
        sides = " Whatever yours are called, the two sides are `students` and `colleges`." * name.endswith("s")
        return RuleError(f"Unknown name {quoted(name)}.{hint}{sides}")


def _column(node: Node, name: str) -> Node:
    return Node("COLUMN", node.offset, node.end, name, names=frozenset([name]))
