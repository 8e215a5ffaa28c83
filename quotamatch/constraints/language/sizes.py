"""Sums of sizes: `sum(s.people for s in students at c)`.

Written out, such a sum has a count for each size at each college, as a loop over `students by people` has. Kept whole,
it has one count at each college, of a set of students who carry their sizes with them.
"""

import math
import re
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property
from typing import Protocol

import numpy as np

from quotamatch.constraints.language.expressions import where
from quotamatch.constraints.language.expressions.linear_expressions import Amount, Sum, common_denominator, times, total
from quotamatch.constraints.language.expressions.scope import Scope
from quotamatch.constraints.language.expressions.sets import OWN_ID, Entry, Members, Side
from quotamatch.constraints.language.size_limits import TOO_WIDE, WIDEST, SizeLimits
from quotamatch.constraints.language.syntax.tree import Node, RuleError
from quotamatch.deadline import checkpoint
from quotamatch.errors import quoted
from quotamatch.market.arrays import NOBODY, Ints, inverse, places_of_each
from quotamatch.market.tables.roster import Column

ONLY_IN_A_SUM = (
    "Who is at a college depends on the matching, so `at` can only be added up: write "
    "sum(s.people for s in students at c), with that loop last, or count(students at c). "
    "For a limit on each of them, write count(c, students where people > 4) == 0."
)
TOO_FINE = f"{TOO_WIDE} Round the sizes in the table, or in the rule, as in ceil(1000 * s.share) / 1000."
_IF_EMPTY = " Give her size, which may be 0, or leave her out of the sum with `where`."
_PLAIN = re.compile(r"([0-9]{1,18})(?:\.([0-9]{1,18}))?")
# Working out one size takes about as long as this many turns of a loop.
_STEPS_FOR_A_SIZE = 5

Size = int | Fraction


class Evaluator(Protocol):
    """What a sum of sizes asks of the grounder, of which it is a part."""

    scope: Scope
    allowance: SizeLimits
    colleges: Side
    students: Side

    def amount(self, node: Node) -> Amount: ...
    def members(self, node: Node, side: Side) -> Members: ...
    def loops(self, bindings: Sequence[Node]) -> Iterator[None]: ...
    def count(self, colleges: Members, students: Members) -> Amount: ...
    def count_of_set(self, colleges: Members, index: int) -> Amount: ...
    def new_set(self, rows: Ints, name: str) -> int: ...


def placement(node: Node) -> tuple[Node, Node] | None:
    """The students and the colleges of `STUDENTS at COLLEGES where TEST`; None if the node is no such set."""
    if node.kind == "at":
        return node.parts[0], node.parts[1]
    if node.kind == "where" and (inner := placement(node.parts[0])) is not None:
        return node.over([inner[0], node.parts[1]]), inner[1]
    return None


def is_count(call: Node) -> bool:
    """`size(students at c)` is one too."""
    name = call.parts[0].text.casefold()
    return name == "count" or (name == "size" and placement(call.parts[1]) is not None)


def is_sum_of_sizes(call: Node) -> bool:
    name, first = call.parts[:2]
    is_loop = name.text.casefold() == "sum" and first.kind == "generator"
    return is_loop and placement(first.parts[-1].parts[1]) is not None


@dataclass(frozen=True, eq=False)
class _Sized:
    """Member i is of `kind[i]`, and has the size `sizes[kind[i]]`. Kinds are in order of first appearance.

    `column` is the one that tells the kinds apart, if only one does.
    """

    members: Members
    kind: Ints
    sizes: list[Size]
    column: Column | None

    @cached_property
    def groups(self) -> list[tuple[Size, Members]]:
        """Each size with its members, who are named after their cell where each size has one."""
        if len(self.sizes) == 1 and self.column is None:
            return [(self.sizes[0], self.members)]
        numbers: dict[Size, int] = {}
        group = np.array([numbers.setdefault(size, len(numbers)) for size in self.sizes], np.int64)[self.kind]
        rows = [self.members.rows[places] for places in places_of_each(group)]
        named = self.column if len(numbers) == len(self.sizes) else None
        return [
            (size, Members(self.members.side, each, (named and named[each[0]]) or ""))
            for size, each in zip(numbers, rows, strict=False)
        ]

    def in_units(self) -> tuple[Size, Ints]:
        """The greatest unit that divides every size, and each student's size in it. Others than members have 0."""
        try:
            scale = common_denominator(self.sizes)
        except RuleError:
            raise RuleError(TOO_FINE, code="limit") from None
        whole = [size.numerator * (scale // size.denominator) for size in self.sizes]
        unit = math.gcd(*whole) or 1
        if max(whole) // unit >= WIDEST:
            raise RuleError(TOO_FINE, code="limit")
        found = np.zeros(len(self.members.side.table), np.int64)
        found[self.members.rows] = np.array([each // unit for each in whole], np.int64)[self.kind]
        return Fraction(unit, scale), found


@dataclass
class Sizes:
    """Grounds the sums of sizes. `of_set[k]` holds every student's size in the grounder's set k, if that has sizes.

    Rows of the students table from `n` on are made up, and one of those whose size is an error has none.
    """

    grounder: Evaluator
    n: int
    are_written_out: bool
    are_used: bool = False
    of_set: dict[int, Ints] = field(default_factory=dict)
    columns_read: set[Column] = field(default_factory=set)
    _known: dict[Hashable, _Sized] = field(default_factory=dict)
    _whole: dict[_Sized, tuple[Size, int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # The grounder remembers its sets by node, so these must give the same nodes each time.
        self._placement, self._uses = cache(placement), cache(_uses)
        self._source, self._factors = cache(self.grounder.scope.source), cache(_factors)

    def sets(self, node: Node) -> tuple[Members, Members] | None:
        """The colleges and the students of `STUDENTS at COLLEGES`; None for any other node."""
        if (parts := self._placement(node)) is None:
            return None
        colleges = self.colleges(parts[1])
        self._refuse_a_test_of_colleges(node)
        students = self.grounder.members(parts[0], self.grounder.students)
        if students.side is not self.grounder.students:
            raise RuleError("Before `at` comes a set of students, as in students at c.", parts[0], "wrong-kind")
        return colleges, students

    def colleges(self, node: Node) -> Members:
        found = self.grounder.members(node, self.grounder.colleges)
        if found.side is not self.grounder.colleges:
            raise RuleError("After `at` comes a college or a set of colleges, as in students at c.", node, "wrong-kind")
        return found

    def total(self, generator: Node) -> Amount:
        body, *outer, binding = generator.parts
        name, self.are_used = binding.parts[0], True
        terms = []
        for _ in self.grounder.loops(outer):
            if name.text in self.grounder.scope.looped:
                raise RuleError(
                    f"{quoted(name.text)} is already the variable of an outer loop.", name, "duplicate-name"
                )
            sets = self.sets(self._source(binding))
            assert sets is not None
            terms.append(self._sum(body, name.text, *sets))
        return total(terms)

    def _refuse_a_test_of_colleges(self, node: Node) -> None:
        scope = self.grounder.scope
        for name in sorted(node.parts[1].names) if node.kind == "where" else ():
            if scope.variable(name) is None and not scope.students.column(name) and scope.colleges.table.column(name):
                raise RuleError(
                    f"After `at`, `where` chooses students, and {quoted(name)} is a column of the colleges. "
                    f"To choose colleges, write students at (colleges where {name} ...).",
                    node.parts[1],
                    "unknown-name",
                )

    def _sum(self, body: Node, name: str, colleges: Members, students: Members) -> Amount:
        grounder = self.grounder
        if (found := self._by_parts(body, name, colleges, students)) is not None:
            return found
        sized = self._sized(body, name, students)
        if self.are_written_out or len(sized.sizes) <= 1:
            grounder.allowance.step(len(sized.groups))
            return total(times(size, grounder.count(colleges, group)) for size, group in sized.groups)
        if sized not in self._whole:
            unit, sizes = sized.in_units()
            index = grounder.new_set(np.flatnonzero(sizes), "")
            self.of_set[index], self._whole[sized] = sizes, (unit, index)
        unit, index = self._whole[sized]
        return times(unit, grounder.count_of_set(colleges, index))

    def _by_parts(self, body: Node, name: str, colleges: Members, students: Members) -> Amount | None:
        """`s.people * c.cost + c.overhead` without working out each size anew for each college; None for other forms.

        So too if some part is negative or an error, since the whole decides whether that matters.
        """
        if name not in body.names or body.names.isdisjoint(self.grounder.scope.looped):
            return None
        with suppress(RuleError):
            if body.kind == "sum" and all(sign.text == "+" for sign in body.parts[1::2]):
                return total([self._sum(x, name, colleges, students) for x in body.parts[::2]])
            if body.kind == "product" and (factors := self._factors(body, name)) is not None:
                factor = self.grounder.amount(factors[1])
                if isinstance(factor, Size) and factor >= 0:
                    return times(factor, self._sum(factors[0], name, colleges, students))
        return None

    def _sized(self, body: Node, name: str, students: Members) -> _Sized:
        key = (body, students.key, *self._context(body))
        if key not in self._known:
            side, uses = students.side, self._uses(body, name)
            columns = [side.known_column(x) for x in uses or ()] if uses is not None else [side.column(OWN_ID)]
            told_by = [column for column in dict.fromkeys(columns) if column is not None]
            self.columns_read.update(told_by)
            examples, kind = where.kinds(students.rows, [(column, None) for column in told_by])
            order = np.argsort(examples)
            self.grounder.allowance.step(_STEPS_FOR_A_SIZE * len(order) + len(side.table) // 4)
            sizes = list(self._sizes(body, name, examples[order].tolist()))
            self._known[key] = _Sized(students, inverse(order)[kind], sizes, told_by[0] if len(told_by) == 1 else None)
        return self._known[key]

    def _context(self, body: Node) -> Iterator[Hashable]:
        """All that a size depends on besides its student. Colleges that agree in it share their sizes."""
        scope = self.grounder.scope
        yield from (scope.row[name].text for name in sorted(body.names & scope.row.keys()))
        for name in sorted(body.names & scope.looped.keys()):
            owner, uses = scope.looped[name], self._uses(body, name)
            try:
                yield owner.key if uses is None else tuple(owner.shared(each).text for each in uses)
            except RuleError:  # Working out a size raises it, with its place, if it matters.
                yield owner.key

    def _sizes(self, body: Node, name: str, rows: list[int]) -> Iterator[Size]:
        side, looped = self.grounder.students, self.grounder.scope.looped
        read = [(each, side.known_column(each)) for each in _columns_as_numbers(body, name)]
        alone = read[0][1] if _is_attribute(body, name) else None
        for row in rows:
            # Most sizes are a plain number in one column, which is read ten times as fast without the grounder.
            if alone is not None and (plain := _PLAIN.fullmatch(alone[row] or "")):
                yield Fraction(int(plain[1] + plain[2]), 10 ** len(plain[2])) if plain[2] else int(plain[1])
                continue
            checkpoint()
            looped[name] = side.one(row)
            try:
                # Otherwise an empty `places` would be unlimited, as it is for a college.
                for node in (node for node, column in read if column.codes[row] == NOBODY):
                    raise RuleError(
                        Entry(None, node.text, side, row).fault("a number").cause + _IF_EMPTY, node, "bad-cell"
                    )
                yield self._size(body, row)
            except RuleError:
                if row < self.n:
                    raise
                yield 0
            finally:
                del looped[name]

    def _size(self, body: Node, row: int) -> Size:
        table = self.grounder.students.table
        try:
            size = self.grounder.amount(body)
        except RuleError as error:
            if table.place(row) not in error.cause and _is_arithmetic(body, error):
                error.cause += f" That is in the size of {table.place(row)}."
            raise
        if isinstance(size, Sum):
            raise RuleError(
                "A size cannot depend on a count. The sum counts each student who is there already, so write only "
                "her size, as in sum(s.people for s in students at c).",
                body,
            )
        if isinstance(size, float) or size < 0:
            found = "unlimited" if isinstance(size, float) else f"{float(size):,.12g}"
            hint = "" if body.kind == "attribute" or size > 0 else " To subtract, take one sum from another."
            raise RuleError(
                f"A size must be a number from 0 up, but is {found} in {table.place(row)}.{hint}", body, "bad-cell"
            )
        return size


def _is_arithmetic(body: Node, error: RuleError) -> bool:
    """Whether the error is at a sign, as that of a division by zero is, and so may be one student's alone."""
    return any(node.kind in ("TIMES", "OVER") and node.offset == error.extent.offset for node in body.walk())


def _uses(body: Node, name: str) -> list[Node] | None:
    """The columns that are read as `name.column`; None if the variable is used in some other way too."""
    found = [node.parts[1] for node in body.walk() if _is_attribute(node, name)]
    mentions = sum(not node.parts and name in node.names for node in body.walk())
    return found if mentions == len(found) else None


def _columns_as_numbers(body: Node, name: str) -> list[Node]:
    """Those that are read outside any `where`, in which an empty cell has a meaning."""
    if _is_attribute(body, name):
        return [body.parts[1]]
    return [] if body.kind == "where" else [x for part in body.parts for x in _columns_as_numbers(part, name)]


def _is_attribute(node: Node, name: str) -> bool:
    return node.kind == "attribute" and node.parts[0].kind == "NAME" and node.parts[0].text == name


def _factors(product: Node, name: str) -> tuple[Node, Node] | None:
    """A product as two: of the factors with the variable, and of those without. None if all have it."""
    one = Node("NUMBER", product.offset, product.end, "1")
    own, others = [one], [one]
    for sign, factor in zip(
        (Node("TIMES", product.offset, product.end, "*"), *product.parts[1::2]), product.parts[::2], strict=True
    ):
        (own if name in factor.names else others).extend((sign, factor))
    if len(others) == 1:
        return None
    return own[2] if len(own) == 3 and own[1].kind == "TIMES" else product.over(own), product.over(others)
