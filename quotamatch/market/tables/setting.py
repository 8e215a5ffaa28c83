"""The part of a market that no student's list can change."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from quotamatch.market.arrays import NOBODY, UNLIMITED, Ints
from quotamatch.market.tables.options import Options, RulesText
from quotamatch.market.tables.roster import Roster


class Setting:
    """The two tables, the rules and the options. A market is one, but this type does not show its lists."""

    student_table: Roster
    college_table: Roster
    rules: RulesText
    options: Options

    @property
    def students(self) -> Sequence[str]:
        """The students' ids, in the order of their table."""
        return self.student_table.ids

    @property
    def colleges(self) -> Sequence[str]:
        """The colleges' ids, in the order of their table."""
        return self.college_table.ids

    @property
    def n(self) -> int:
        return len(self.student_table)

    @property
    def m(self) -> int:
        return len(self.college_table)

    @cached_property
    def capacity(self) -> Ints:
        given = self.college_table.whole_numbers("capacity", UNLIMITED)
        return np.full(self.m, UNLIMITED) if given is None else given

    @cached_property
    def endowment(self) -> Ints | None:
        """Each student's own college or NOBODY; None where nobody has one."""
        given = self.student_table.references("endowment", self.college_table)
        return given if given is not None and (given != NOBODY).any() else None
