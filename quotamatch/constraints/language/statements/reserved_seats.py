"""From the statements `guarantee` and `set aside` to each college's reserved seats."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from quotamatch.constraints.cells import Types
from quotamatch.constraints.language.alike_colleges import alike_colleges
from quotamatch.constraints.language.expressions.linear_expressions import Sum
from quotamatch.constraints.language.expressions.sets import Entry, Members
from quotamatch.constraints.language.grounding import Grounder
from quotamatch.constraints.language.size_limits import TooLarge
from quotamatch.constraints.language.statements.size_estimate import refuse_if_huge
from quotamatch.constraints.language.syntax.tree import Node, RuleError
from quotamatch.constraints.policy import Policy
from quotamatch.constraints.seats.reservations import OPEN, Reservation, ReservedSeats
from quotamatch.errors import counted, quoted, some
from quotamatch.market.arrays import NOBODY, UNLIMITED, Ints, offsets
from quotamatch.market.tables import limits


class _Group(NamedTuple):
    """A set of students by its number. Sets with the same members share one, but may be called differently."""

    number: int
    name: str


class _Written(NamedTuple):
    reservation: Reservation
    group: _Group
    within: _Group | None
    statement: Node

    def at(self, college: int, name: str) -> "_Written":
        x = self.reservation
        own = Reservation(
            x.rule, f"{x.rule}[{name}]", x.line, x.kind, college, x.seats, x.group, x.members, OPEN, x.else_open
        )
        return _Written(own, self.group, self.within, self.statement)


@dataclass
class Reservations:
    """Reads the statements one by one. They are checked against each other, and the capacities, once all are in."""

    grounder: Grounder
    _written: dict[int, list[_Written]] = field(default_factory=lambda: defaultdict(list))
    _sets: list[Ints] = field(default_factory=list)
    _numbers: dict[bytes, int] = field(default_factory=dict)
    _shared: dict[tuple[int, int], Ints] = field(default_factory=dict)

    def read(self, rule: str, line: int, statement: Node) -> None:
        grounder, is_guarantee = self.grounder, statement.kind == "guarantee"
        amount, whom, *rest = (part for part in statement.parts if part.kind not in ("label", "loop"))
        whom, inside = self._as_set(whom, statement), [self._as_set(each, statement) for each in rest if is_guarantee]
        refuse_if_huge(grounder, statement.bindings, amount)

        def turn() -> _Written:
            grounder.allowance.charge(1)
            group, label = self._group(whom), ", ".join(each.label for each in grounder.scope.looped.values())
            reservation = Reservation(
                rule,
                f"{rule}[{label}]" if label else rule,
                line,
                "guarantee" if is_guarantee else "set aside",
                self._college(),
                self._seats(amount),
                group.name,
                len(self._sets[group.number]),
                else_open=bool(rest) and not is_guarantee,
            )
            within = self._group(inside[0]) if inside else None
            return _Written(reservation, group, within, statement)

        if (alike := alike_colleges(grounder, statement.bindings, [amount, whom, *inside])) is None:
            written = [turn() for _ in grounder.loops(statement.bindings)]
        else:
            examples, ids = [turn() for _ in alike.turns()], grounder.colleges.table.ids
            turns = zip(alike.colleges.tolist(), alike.kind.tolist(), strict=True)
            written = [examples[kind].at(college, ids[college]) for college, kind in turns]
        for each in written:
            self._written[each.reservation.college].append(each)

    def added_to(self, policy: Policy) -> Policy:
        if not self._written:
            return policy
        colleges = self.grounder.colleges.table
        capacity = colleges.whole_numbers("capacity", UNLIMITED)
        seats = policy.seats(np.full(len(colleges), UNLIMITED) if capacity is None else capacity)
        written = [self._written.get(c, []) for c in range(len(colleges))]
        checked = [self._checked(each, most) for each, most in zip(written, seats.tolist(), strict=True)]
        profiles: dict[tuple[int, ...], int] = {}
        groups = (tuple(x.group.number if x.reservation.seats else NOBODY for x in each) for each in written)
        profile = [profiles.setdefault(each, len(profiles)) for each in groups]
        types = Types.telling_apart(policy.n, self._sets)
        # The mechanism counts, for each two reservations of a college, who could move from the one to the other.
        if max(len(profiles) * len(types), sum(len(each) ** 2 for each in written)) > limits.TERMS:
            raise TooLarge(where=max((x.statement for each in written for x in each), key=lambda x: x.offset))
        reserved = ReservedSeats(
            tuple(x for each in checked for x in each),
            offsets(list(map(len, checked))),
            seats,
            types,
            np.array(profile, np.int32),
            *_kinds(list(profiles), [types.within(rows) for rows in self._sets], len(types)),
        )
        return replace(policy, seat_rules=(*policy.seat_rules, reserved))

    def _as_set(self, node: Node, statement: Node) -> Node:
        """A column of yes and no stands for the students with a yes."""
        scope, looped = self.grounder.scope, [binding.parts[0].text for binding in statement.bindings]
        if node.kind not in ("NAME", "COLUMN") or node.text in looped or scope.variable(node.text) is not None:
            return node
        if scope.students.table.column(node.text) is not None:
            everyone = Node("NAME", node.offset, node.end, "students", names=frozenset(["students"]))
            return Node("where", node.offset, node.end).over([everyone, node])
        for header, column in scope.students.table.columns.items():
            if node.text in column.values:
                instead = f'students where `{header}` == "{node.text}"'
                raise RuleError(f"Unknown name {quoted(node.text)}. Did you mean {instead}?", node, "unknown-name")
        return node

    def _group(self, node: Node) -> _Group:
        members = self.grounder.members(node, self.grounder.students)
        if members.side is not self.grounder.students:
            raise RuleError(
                "Seats are reserved for a set of students, as in students where low_income.", node, "wrong-kind"
            )
        number = self._numbers.setdefault(members.key, len(self._sets))
        if number == len(self._sets):
            self._sets.append(members.rows)
        return _Group(number, _name(node, members, self.grounder.scope.looped))

    def _college(self) -> int:
        """The innermost loop over colleges says where."""
        colleges = self.grounder.colleges
        looped = [each for each in self.grounder.scope.looped.values() if each.side is colleges]
        where = looped[-1] if looped else colleges.everyone
        if where.size == 1:
            return int(where.rows[0])
        if not looped:
            raise RuleError("Say at which colleges: begin with `for c in colleges:`, or `for c in {c1, c2}:`.")
        raise RuleError(
            f"Seats are reserved at one college at a time, and {quoted(where.label)} has {where.size:,}. "
            "Loop over them, as in `for r in colleges by region, c in r:`. "
            "A minimum for a whole region is a rule: count(r, GROUP) >= 10."
        )

    def _seats(self, amount: Node) -> int:
        grounder = self.grounder
        if isinstance(cell := grounder.value(amount), Entry) and cell.number() is None:
            grounder.notice(amount, f"an empty cell in {quoted(cell.column)} reserves no seats", "empty-cell")
            return 0
        seats = grounder.amount(amount)
        if isinstance(seats, int) and 0 <= seats <= limits.QUOTA:
            return seats
        if isinstance(seats, Sum):
            raise RuleError("The seats are fixed in advance, so they cannot depend on a count.", amount)
        if isinstance(seats, float):
            found = "unlimited, since it has no capacity"
        elif isinstance(seats, int) or seats < 0:
            found = f"{float(seats):,.12g}"
        else:
            found = f"{float(seats):,.12g}. Round it, as in ceil(15% * c.capacity) or floor(...)"
        place = grounder.colleges.table.place(self._college())
        wanted = f"a whole number from 0 to {limits.QUOTA:,}"
        raise RuleError(f"The seats must be {wanted}, but for {place} they are {found}.", amount)

    def _checked(self, written: Sequence[_Written], seats: int) -> list[Reservation]:
        """One college's reservations, with each guarantee in its part."""
        plain = [x.reservation for x in written if x.within is None and not x.reservation.is_set_aside]
        if len(plain) == len(written) and sum([each.seats for each in plain]) <= seats:
            return plain
        asides = [each for each in written if each.reservation.is_set_aside and each.reservation.seats]
        self._refuse_overlaps(asides)
        left = seats - self._total(asides, "set-asides", seats, "its capacity is")
        found = [replace(x.reservation, within=self._part(x, written)) if x.within else x.reservation for x in written]
        parts: dict[int, list[_Written]] = defaultdict(list)
        for each, reservation in zip(written, found, strict=True):
            parts[reservation.within] += [] if reservation.is_set_aside else [each]
        for part, guarantees in parts.items():
            if part == OPEN:
                self._total(guarantees, "guarantees", left, "its open seats are" if asides else "its capacity is")
            else:
                self._total(guarantees, "guarantees", found[part].seats, f"{found[part].label} sets aside")
        return found

    def _total(self, written: Sequence[_Written], what: str, most: int, limit: str) -> int:
        if (total := sum(each.reservation.seats for each in written)) > most:
            figures = some([f"{x.reservation.seats:,} by {x.reservation.rule}" for x in written if x.reservation.seats])
            taken = f"take {counted(total, 'seat')} ({figures})"
            raise self._error(written[-1], f"the {what} {taken}, but {limit} only {most:,}.")
        return total

    def _refuse_overlaps(self, asides: Sequence[_Written]) -> None:
        for index, later in enumerate(asides):
            for earlier in asides[:index]:
                if (pair := (earlier.group.number, later.group.number)) not in self._shared:
                    self._shared[pair] = np.intersect1d(self._sets[pair[0]], self._sets[pair[1]], assume_unique=True)
                if len(both := self._shared[pair]):
                    first = self.grounder.students.table.place(int(both[0]))
                    raise self._error(
                        later,
                        f"the set-asides {earlier.reservation.label} and {later.reservation.label} overlap in "
                        f"{counted(len(both), 'student')}, first in {first}. Set-asides must not overlap. "
                        "Narrow one of the sets, or use `guarantee`, whose sets may.",
                    )

    def _part(self, guarantee: _Written, written: Sequence[_Written]) -> int:
        """The number of the set-aside that a guarantee lies within. Only names tell two empty sets apart."""
        assert guarantee.within is not None
        fits = [
            (x.reservation.seats > 0, x.group == guarantee.within, number)
            for number, x in enumerate(written)
            if x.reservation.is_set_aside and x.group.number == guarantee.within.number
        ]
        if fits or not guarantee.reservation.seats:
            return max(fits)[-1] if fits else OPEN
        raise self._error(
            guarantee,
            f"no seats are set aside for exactly the students after `within` in {guarantee.reservation.label}. "
            "Set some aside, or leave out `within` to guarantee open seats.",
        )

    def _error(self, written: _Written, cause: str) -> RuleError:
        place = self.grounder.colleges.table.place(written.reservation.college)
        return RuleError(f"At {place}, {cause}", written.statement, "conflict")


def _name(node: Node, members: Members, looped: Collection[str]) -> str:
    """A group's value, a `let` name, or the words of a simple `where` with no loop variable. Otherwise nothing."""
    if members.label or node.kind in ("NAME", "COLUMN"):
        return members.label or node.text
    test = node.parts[1] if node.kind == "where" and not node.parts[0].parts else node
    if test.kind == "comparison" and not any(x.parts or (x.kind == "NAME" and x.text in looped) for x in test.parts):
        return " ".join(part.text for part in test.parts).replace("==", "=")
    return test.text if test.kind in ("NAME", "COLUMN") else ""


def _kinds(
    profiles: Sequence[tuple[int, ...]], types_in: Sequence[list[int]], types: int
) -> tuple[Ints, tuple[tuple[int, ...], ...]]:
    """The `kind` and `eligible` of ReservedSeats. Kind 0 is of those for whom nothing is reserved."""
    kinds: dict[tuple[int, ...], int] = {(): 0}
    kind = np.zeros((len(profiles), types), np.int32)
    for row, sets in zip(kind, profiles, strict=True):
        numbers = defaultdict(list)
        for number, each in enumerate(sets):
            for student_type in () if each == NOBODY else types_in[each]:
                numbers[student_type].append(number)
        row[list(numbers)] = [kinds.setdefault(tuple(each), len(kinds)) for each in numbers.values()]
    return kind, tuple(kinds)
