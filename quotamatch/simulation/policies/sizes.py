"""The sizes that a policy market can take, and its seats and groups at other sizes than its own."""

from dataclasses import dataclass

import numpy as np

from quotamatch.errors import InputError, counted
from quotamatch.market.arrays import Ints


@dataclass(frozen=True)
class Size:
    """`scale` is the number of students for each college, as a multiple of that in the model's default market.

    A market that `draws_every_pair` takes a random number for each student at each college.
    """

    students: int
    colleges: int
    scale: float
    draws_every_pair: bool = True

    def seats(self, usual: Ints) -> Ints:
        """Numbers of the default market, times the scale. The running total is rounded, so errors do not add up."""
        scaled: Ints = np.diff(np.round(np.cumsum(usual) * self.scale), prepend=0).astype(int)
        return scaled

    def groups(self, usual: int, among: int, fewest: int = 2) -> int:
        """How many groups the colleges form, where the default market has `usual` of them `among` its colleges."""
        return max(fewest, round(usual * self.colleges / among))


@dataclass(frozen=True)
class SizeLimits:
    """Fewer colleges could not fill a list or form groups, and with fewer students for each, quotas would round away.

    Up to `most_pairs` of a student and a college, each pair gets a random number. To move that changes markets.
    """

    fewest_colleges: int
    students_per_college: int
    most_pairs: int = 300_000_000

    def enforce(self, model: str, students: int, colleges: int) -> None:
        fewest_students = self.fewest_colleges * self.students_per_college
        if students < fewest_students or colleges < self.fewest_colleges:
            given = counted(students, "student") if students < fewest_students else counted(colleges, "college")
            raise InputError(
                f"The model {model} needs at least {fewest_students} students and {self.fewest_colleges} colleges, "
                f"and cannot take {given}."
            )
        if students < colleges * self.students_per_college:
            raise InputError(
                f"The model {model} needs at least {counted(self.students_per_college, 'student')} for each college, "
                f"or its seats and quotas would round away. Ask for at most {students // self.students_per_college:,} "
                f"colleges, or at least {colleges * self.students_per_college:,} students."
            )
