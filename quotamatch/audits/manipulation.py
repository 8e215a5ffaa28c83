"""The search for a student who gains by misreporting. The mechanism is passed in as a function of a problem."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice, permutations
from random import Random

import numpy as np

from quotamatch import progress
from quotamatch.audits.witness import lot
from quotamatch.deadline import NO_TIME, Deadline, Stop
from quotamatch.errors import InfeasibleError, InputError, MechanismError, UndecidedError, counted, some
from quotamatch.evaluation.justified_envy import justified_envy
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import Ints
from quotamatch.market.matching import Matching
from quotamatch.problem import Problem

Mechanism = Callable[[Problem], Matching]
Report = tuple[int, tuple[int, ...]]

MOST_TRIED_IN_FULL = 20_000
SAMPLE = 600
_DRAWS_FOR_ONE_REPORT = 5


@dataclass(frozen=True, eq=False)
class Gain:
    text: str
    student: int
    report: tuple[int, ...]
    college: int


@dataclass(eq=False)
class MisreportSearch:
    """`truthful` is the mechanism's matching. The tallies are updated as the search goes, so they survive Ctrl-C."""

    truthful: EvaluatedMatching
    mechanism: Mechanism
    seconds_a_run: float = 0.0
    gain: Gain | None = None
    tried: int = 0
    refused: int = 0
    undecided: int = 0
    is_finished: bool = False

    @property
    def is_manipulable(self) -> bool | None:
        if self.gain is not None:
            return True
        is_whole = self._is_small and self.is_finished and not self.undecided and not self._untried
        return False if is_whole else None

    @property
    def description(self) -> str:
        if not self._untried:
            return self._lists_tried
        couples = f"No joint list was tried for the {counted(self._untried, 'couple')} that could do better."
        return f"{self._lists_tried} {couples}" if len(self._hopefuls) else couples

    @property
    def _lists_tried(self) -> str:
        if not len(self._hopefuls):
            return "Every student has her best contract, so nobody can gain."
        noun = "single student" if self._untried else "student"
        who = f"the {counted(len(self._hopefuls), noun)} who could do better"
        if self._is_small:
            plan = f"every strict list for {who}"
        else:
            plan = (
                f"a sample of up to {SAMPLE:,} for {who}, drawn with seed {self.truthful.market.options.seed} "
                "(a better college moved to the top, truncations and shuffles)"
            )
        text = f"Tried {counted(self.tried, 'list')}: {plan}."
        if not self.is_finished:
            stop = "found a gain" if self.gain else "was cut short"
            text = f"The search {stop} after {counted(self.tried, 'list')}. Its plan was {plan}."
        refused = f" The mechanism refused {self.refused:,}, which is no gain." if self.refused else ""
        return text + refused + (f" It could not decide {self.undecided:,}." if self.undecided else "")

    def run(self, deadline: Deadline) -> None:
        total = len(self._hopefuls) * self._lists if self._is_small else SAMPLE
        with progress.task("Trying misreports", total) as advance:
            for student, report in islice(_distinct(self._reports()), total):
                # A run that is cut short shows nothing, so its time is better left to what comes next.
                if deadline.left <= self.seconds_a_run:
                    return
                began = time.monotonic()
                try:
                    with deadline.enforced():
                        self._try(student, report)
                except Stop:
                    return
                self.seconds_a_run = time.monotonic() - began
                advance(1)
                if self.gain is not None:
                    return
        self.is_finished = True

    def _try(self, student: int, report: tuple[int, ...]) -> None:
        market = self.truthful.market
        # An empty report is an answer too: she turns every college down.
        origin = replace(market.origin, vetoing=np.append(market.origin.vetoing, student))
        lists = market.preferences.replaced(student, np.array(report, np.int32))
        lying = replace(market, preferences=lists, origin=origin)
        try:
            outcome = EvaluatedMatching(self.truthful.problem, self.mechanism(Problem(lying)))
        except (MechanismError, InfeasibleError, InputError):
            self.refused += 1
        except UndecidedError:
            self.undecided += 1
        else:
            if outcome.rank[student] < self.truthful.rank[student]:
                listed = some([market.colleges[college] for college in report], 10) or "nothing"
                text = (
                    f"By listing {listed}, {market.students[student]} goes from {lot(self.truthful, student)} "
                    f"to {lot(outcome, student)}."
                )
                self.gain = Gain(text, student, report, int(outcome.colleges[student]))
        self.tried += 1

    @cached_property
    def _hopefuls(self) -> Ints:
        """A student whose list was filled has stated nothing that could be the truth."""
        students = np.unique(self.truthful.preferred.student)
        return students[~self.truthful.market.filled[students]]

    @cached_property
    def _untried(self) -> int:
        """The applicants who could do better, but whose lists are joint."""
        joint, last = self.truthful.problem.applicants.joint, self.truthful.market.no_place_rank
        held = np.minimum(self.truthful.entry_rank[joint.members[:, 0]], last)
        return int(np.count_nonzero(joint.rank[joint.start[:-1]] < held))

    @cached_property
    def _lists(self) -> int:
        """How many strict lists there are, counted only as far as it matters."""
        return sum(math.perm(self.truthful.market.m, length) for length in range(10))

    @property
    def _is_small(self) -> bool:
        return len(self._hopefuls) * self._lists <= MOST_TRIED_IN_FULL

    def _reports(self) -> Iterator[Report]:
        m = self.truthful.market.m
        if not len(self._hopefuls):
            return iter(())
        sample = chain(self._of_the_envious(), self._drawn())
        if not self._is_small:
            return sample
        every = (each for length in range(m, -1, -1) for each in permutations(range(m), length))
        return chain(islice(sample, SAMPLE), ((s, report) for report in every for s in self._hopefuls.tolist()))

    def _of_the_envious(self) -> Iterator[Report]:
        """Reports that put first a college at which the student has justified envy, which are the likeliest to pay."""
        try:
            envy = next(justified_envy(self.truthful, NO_TIME), None)
        except UndecidedError:
            return
        if envy is not None:
            dice = Random(self.truthful.market.options.seed)
            for index in dice.sample(range(len(envy.desired)), min(len(envy.desired), SAMPLE // 4)):
                student, wanted, others = self._true_list(int(envy.desired[index]))
                yield student, (wanted, *others)

    def _drawn(self) -> Iterator[Report]:
        dice, preferred = Random(self.truthful.market.options.seed), self.truthful.preferred
        for draw in range(_DRAWS_FOR_ONE_REPORT * SAMPLE):
            student = int(self._hopefuls[dice.randrange(len(self._hopefuls))])
            first, end = np.searchsorted(preferred.student, np.array([student, student + 1], np.int32)).tolist()
            desired = dice.randrange(first, end)
            _, wanted, others = self._true_list(desired)
            hers = self._listed(student)
            match draw % 5:
                case 0:
                    yield student, (wanted, *others)
                case 1:
                    yield student, tuple(hers[: hers.index(wanted) + 1])
                case 2:
                    yield student, (wanted,)
                case 3:
                    yield student, (wanted, *dice.sample(others, len(others)))
                case _:
                    yield student, tuple(dice.sample(hers, len(hers)))

    def _true_list(self, desired: int) -> tuple[int, int, list[int]]:
        """The student and college of a preferred contract, and the other colleges that she lists."""
        student, wanted = int(self.truthful.preferred.student[desired]), int(self.truthful.preferred.college[desired])
        return student, wanted, [college for college in self._listed(student) if college != wanted]

    def _listed(self, student: int) -> list[int]:
        choices = self.truthful.market.choices
        return list(choices.item[choices.start[student] : choices.start[student + 1]].tolist())


def _distinct(reports: Iterator[Report]) -> Iterator[Report]:
    seen = set()
    for report in reports:
        if report not in seen:
            seen.add(report)
            yield report
