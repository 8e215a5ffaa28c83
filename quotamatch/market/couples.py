"""Couples and their joint lists, as stated. An entry of a joint list is a college, or no place, for each partner."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quotamatch.errors import quoted
from quotamatch.market import lottery
from quotamatch.market.arrays import NOBODY, Flags, Floats, Ints, owners, paired
from quotamatch.market.lists import Lists


class JointRows(NamedTuple):
    """Entries in any order. `students` and `colleges` have two columns, and a lower key is better.

    A row whose key is NaN names a couple, and is no entry.
    """

    students: Ints
    colleges: Ints
    key: Floats

    def faults(self, ids: Sequence[str], has_own_list: Flags, where: Callable[[int], str]) -> Iterator[tuple[int, str]]:
        """Each faulty row with the cause. `where` words the place of an earlier row, with a leading space."""
        partners: dict[int, tuple[int, int]] = {}
        seen: dict[frozenset[tuple[int, int]], int] = {}
        rows = zip(self.students.tolist(), self.colleges.tolist(), self.key.tolist(), strict=True)
        for row, ((one, other), colleges, key) in enumerate(rows):
            if one == other:
                yield row, f"{quoted(ids[one])} is her own partner."
                continue
            for student, partner in ((one, other), (other, one)):
                known, first = partners.setdefault(student, (partner, row))
                if known != partner:
                    couples = f"with {quoted(ids[partner])} here, and with {quoted(ids[known])}{where(first)}"
                    yield row, f"{quoted(ids[student])} is in two couples: {couples}."
                elif first == row and has_own_list[student]:
                    cause = "is a partner, and is also in the preferences. A couple has only its joint list"
                    yield row, f"{quoted(ids[student])} {cause}, so remove one or the other."
            if math.isnan(key):
                continue
            if colleges == [NOBODY, NOBODY]:
                yield row, "both colleges are empty. No place for either comes after every entry, so leave it out."
            elif (first := seen.setdefault(frozenset(zip((one, other), colleges, strict=True)), row)) != row:
                names = f"{quoted(ids[one])} and {quoted(ids[other])}"
                yield row, f"a duplicate: {names} already list this entry{where(first)}. Delete one."


@dataclass(frozen=True, eq=False)
class Couples:
    """`partner` holds each student's partner or NOBODY. The partner with the earlier row owns the couple's list in
    `lists`. Its items are rows of `pairs`: her college and her partner's, with NOBODY for no place.
    """

    partner: Ints
    lists: Lists
    pairs: Ints

    @classmethod
    def of(cls, n: int, rows: JointRows) -> "Couples | None":
        """From rows that have no faults. None if there are no rows."""
        if not len(rows.key):
            return None
        partner = np.full(n, NOBODY, np.int32)
        partner[rows.students] = rows.students[:, ::-1]
        students, colleges, key = (column[~np.isnan(rows.key)] for column in rows)
        colleges = np.where(students[:, :1] < students[:, 1:], colleges, colleges[:, ::-1]).astype(np.int32)
        _, first, item = np.unique(paired(colleges[:, 0], colleges[:, 1] + 1), return_index=True, return_inverse=True)
        return cls(partner, Lists.from_entries(n, students.min(axis=1), item, key), colleges[first])

    @classmethod
    def none(cls, n: int) -> "Couples":
        """Those of n single students."""
        lists = Lists.strict(np.zeros(n + 1, np.int32), np.zeros(0, np.int32))
        return cls(np.full(n, NOBODY, np.int32), lists, np.zeros((0, 2), np.int32))

    def __len__(self) -> int:
        return int(np.count_nonzero(self.is_partner)) // 2

    @cached_property
    def is_partner(self) -> Flags:
        return np.not_equal(self.partner, NOBODY)

    @cached_property
    def students(self) -> Ints:
        """The two partners of each entry."""
        owner = owners(self.lists.start)
        return np.stack([owner, self.partner[owner]], axis=1)

    @cached_property
    def colleges(self) -> Ints:
        """The two colleges of each entry."""
        return self.pairs[self.lists.item]

    def untied(self, numbers: tuple[lottery.Numbers, lottery.Numbers] | None) -> "Couples":
        """With ties broken by the students' and the colleges' lottery numbers, or else by the order of the colleges."""

        def place_in_a_tie(owner: Ints, item: Ints) -> Ints | lottery.Numbers:
            first, second = self.pairs[item].T
            if numbers is None:
                # Without its sign, no place comes after every college.
                return paired(first & 0x7FFFFFFF, second & 0x7FFFFFFF)
            students, colleges = numbers[0], np.append(numbers[1], np.uint64(0))
            # A sum does not depend on which partner has the earlier row.
            hers = lottery.mix(students[owner], colleges[first])
            return hers + lottery.mix(students[self.partner[owner]], colleges[second])

        return replace(self, lists=self.lists.untied(place_in_a_tie))

    def beside(self, choices: Lists) -> Lists:
        """The single students' lists, and for each partner the colleges that her entries name for her.

        That gives her contracts. Her ranks in it mean nothing, since only an entry has a rank.
        """
        if not len(self):
            return choices
        is_seat = self.colleges != NOBODY
        student, college = self.students[is_seat], self.colleges[is_seat]
        first = np.unique(paired(student, college), return_index=True)[1]
        owner = np.concatenate([owners(choices.start), student[first]])
        order = np.argsort(owner, kind="stable")
        lists = Lists.from_entries(len(choices), owner, np.append(choices.item, college[first]), np.zeros_like(owner))
        return replace(lists, rank=np.append(choices.rank, np.zeros(len(first), np.int32))[order])

    def rank_of(self, colleges: Ints, students: Ints) -> Ints:
        """For some partners, how many entries the couple prefers to its places; NOBODY if they are no entry."""
        held = np.flatnonzero((colleges[self.students] == self.colleges).all(axis=1))
        rank = np.full(len(colleges), NOBODY, np.int32)
        rank[self.students[held]] = self.lists.rank[held, None]
        return rank[students]
