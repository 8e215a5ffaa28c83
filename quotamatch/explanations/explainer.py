"""Why a student did not get each choice that she prefers to her place.

A reason is read off the matching, never off a mechanism's run, so it is true wherever the matching comes from:
1. The college may not list her.
2. If no hard rule stands against her move, nothing stops her, unless the seat is held for a minimum or a group.
3. Otherwise a student with lower priority may hold a seat there, rightly or not.
4. Otherwise the college is full, or a rule stops her.
"""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property, lru_cache

import numpy as np

from quotamatch import progress
from quotamatch.constraints.oracle import moved
from quotamatch.deadline import NEVER
from quotamatch.errors import UndecidedError, some
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.evaluation.ranked import LAST
from quotamatch.evaluation.standing.base import Standing
from quotamatch.explanations.binding_rules import BindingRules, Clauses
from quotamatch.explanations.couples import JointEntries
from quotamatch.explanations.cutoffs import Cutoffs
from quotamatch.explanations.exchanges import Exchanges
from quotamatch.explanations.reasons import Cause, Miss
from quotamatch.explanations.reserved_seats import SeatKinds
from quotamatch.explanations.seat_holders import Holders
from quotamatch.explanations.ties import Ties
from quotamatch.market.arrays import NOBODY, UNLIMITED, Ints, greatest
from quotamatch.solver.oracles.closure_moves import NO, OPEN

# Whether a seat is held for an unmet rule can take a solver call for each pair of cells.
_MOST_SOLVER_CALLS = 200
_REMEMBERED_MOVES = 1 << 17
_STUDENTS_PER_STEP = 1000


class Explainer:
    """`stages` are the sizes of the stages that made the matching, if there were several and they are known.

    `cutoffs` is given where it is known to have been made by cutoffs.
    """

    def __init__(self, matching: EvaluatedMatching, stages: Sequence[int] = (), cutoffs: Cutoffs | None = None) -> None:
        market = matching.market
        self._matching, self._cutoffs = matching, cutoffs
        self._stage = np.zeros(market.n, np.int32)
        if len(stages) > 1:
            self._stage[market.master_list[: sum(stages)]] = np.repeat(np.arange(1, len(stages) + 1), stages)
        self._binding = BindingRules(matching.policy, matching.counts)
        self._holders = Holders(matching, self._stage)
        self._exchanges = Exchanges(matching, self._holders, self._binding, self._stage)
        self._standings, self._partner = matching.standings, matching.problem.applicants.partner
        self._ties = Ties(matching)
        self._seats = None if matching.seating is None else SeatKinds(matching, self._holders.last, self._ties)
        # The rules whose closed seats are no claim. The others only send an empty seat to someone else first.
        self._closing = [each for each in self._standings if each.closed is not None]
        self._sizes: list[int] = matching.sizes.tolist()
        self._capacity: list[int] = market.capacity.tolist()
        self._solver_calls = 0
        self._against = lru_cache(_REMEMBERED_MOVES)(self._binding.of_move)
        self._against_exchange = lru_cache(_REMEMBERED_MOVES)(self._binding.of)
        self._labels = cache(self._binding.labels)
        self._is_held = cache(self._would_strand_a_rule)
        self._last_stage = cache(self._last_stage_counted)

    def misses(self, students: Ints) -> Iterator[Miss]:
        with progress.task("Explaining", len(students)) as advance:
            for first in range(0, len(students), _STUDENTS_PER_STEP):
                step = students[first : first + _STUDENTS_PER_STEP]
                for student in step[self._matching.rank[step] > 0].tolist():
                    yield from self._misses_of(student)
                advance(len(step))

    @cached_property
    def _joint(self) -> JointEntries:
        return JointEntries(self._matching, self._holders.last)

    def _misses_of(self, student: int) -> Iterator[Miss]:
        matching, market = self._matching, self._matching.market
        if self._partner[student] != NOBODY:
            yield from self._joint.misses(student)
            return
        listed = slice(*market.choices.start[student : student + 2].tolist())
        ranks = dict(zip(market.choices.item[listed].tolist(), market.choices.rank[listed].tolist(), strict=True))
        hers = slice(*matching.contracts.start[student : student + 2].tolist())
        priorities = dict(
            zip(matching.contracts.college[hers].tolist(), matching.contracts.priority[hers].tolist(), strict=True)
        )
        cells = matching.policy.cells.of(np.full(1, student), market.choices.item[listed]).tolist()
        own, out, stage = int(matching.rank[student]), int(matching.cell[student]), int(self._stage[student])
        endowment = NOBODY if market.endowment is None else int(market.endowment[student])
        students, colleges = market.students, market.colleges
        own_list = set(market.own_list(student)) if market.extends_lists else ranks.keys()
        for (college, rank), into in zip(ranks.items(), cells, strict=True):
            if rank >= own:
                break
            priority, last = priorities.get(college, market.n), self._holders.last[college]
            if endowment != NOBODY and rank >= ranks[endowment]:
                text = f"She is placed below {colleges[endowment]}, her endowment, which she has a right to keep."
                found = Cause("below-endowment", text)
            elif college not in priorities:
                found = Cause("not-listed", f"{colleges[college]} does not list her.")
            else:
                found = self._why(student, college, priority, into, out)
                if self._cutoffs is not None and found.reason == "no-rule":
                    found = self._cutoffs.keeps_out(college, priority, into, out) or found
                if self._cutoffs is not None:
                    found = found._replace(text=found.text + self._cutoffs.remark(found, college, priority, last))
                if market.fills_lists and market.filled[student]:
                    found = found._replace(text=f"{found.text} She gave no list, so she comes after all who did.")
            yield Miss(
                students[student],
                colleges[college],
                rank + 1 if college in own_list else None,
                found.reason,
                found.text,
                None if priority == market.n else priority + 1,
                None if last in (NOBODY, LAST) else last + 1,
                self._sizes[college],
                None if self._capacity[college] == UNLIMITED else self._capacity[college],
                found.rules,
                None if found.other is None else students[found.other],
                stage or None,
            )

    def _why(self, student: int, college: int, priority: int, into: int, out: int) -> Cause:
        name, size = self._matching.market.colleges[college], self._sizes[college]
        against = self._against(into, out)
        closed = None
        if not against:
            closed = self._by_oracle(college, out) or _closed(self._closing, student, college)
            if closed is None:
                return self._open_seat(student, college, into, out)
        is_full, outranks_one = size >= self._capacity[college], priority < self._holders.last[college]
        if against and (outranks_one or not is_full) and into in self._barred_cells:
            return self._barred(student, college, priority, against, into, out)
        if closed is not None:
            found = closed
        elif is_full:
            seats = f"{size:,} of {self._capacity[college]:,} seats"
            text = f"{name} is full ({seats})." if size else f"{name} has no seats."
            found = Cause("full", text, self._labels(against))
        else:
            found = self._by_rule(student, college, against, into, out)
        if outranks_one:
            found = self._outranked_holders(found, student, college, priority, into, out)
        elif is_full and size:
            found = self._outranked_by_all(found, student, college, priority)
        if self._seats is not None and size and (is_full or found.reason in ("reserve", "lower-priority")):
            found = self._seats.completed(found, student, college, priority)
        if is_full and found.reason != "lower-priority" and (leaving := self._by_leaving(against, into, out)):
            return found._replace(text=f"{found.text} Besides, her {self._leaving(student, leaving)}")
        return found

    def _by_oracle(self, college: int, out: int) -> Cause | None:
        matching = self._matching
        if matching.oracle is None or matching.oracle(moved(matching.counts, college, out)):
            return None
        text = f"{matching.market.colleges[college]} cannot take her, since the oracle would not allow the counts."
        return Cause("rule", text, ("oracle",))

    def _barred(self, student: int, college: int, priority: int, against: Clauses, into: int, out: int) -> Cause:
        """Her priority plays no part, so she is not told of those whom she outranks."""
        alone = [x for x in against if x in self._alone.of_entering(into)]
        found = self._by_rule(student, college, tuple(alone) or against, into, out)
        holders = self._holders.at(college)
        other = holders[0].latest_below(priority) if holders else None
        rules = tuple(dict.fromkeys([*found.rules, *self._labels(against)]))
        text = f"{found.text} The rules keep her out whoever else is there."
        return Cause(found.reason if other is None else "rule", text, rules, other)

    @cached_property
    def _barred_cells(self) -> set[int]:
        """Without those that the matching uses all the same. There, who comes first matters after all."""
        wanted = self._matching.preferred.cell
        return set(wanted[self._matching.is_barred & (self._matching.counts[wanted] == 0)].tolist())

    @cached_property
    def _alone(self) -> BindingRules:
        """The rules against a student who would be the only one placed."""
        return BindingRules(self._matching.policy, np.zeros_like(self._matching.counts))

    def _open_seat(self, student: int, college: int, into: int, out: int) -> Cause:
        name = self._matching.market.colleges[college]
        if self._unmet and self._is_held(into, out):
            text = f"{name} has room, but with her there the rules not yet met ({some(self._unmet)}) could never be."
            return Cause("held", text, self._unmet)
        if found := _closed(self._standings, student, college):
            return found._replace(text=f"{name} has an empty seat, and no hard rule stops her. {found.text}")
        rule = "No rule that the matching meets" if self._unmet else "No rule"
        return Cause("no-rule", f"{name} has room. {rule} stops her from moving there.")

    def _by_rule(self, student: int, college: int, against: Clauses, into: int, out: int) -> Cause:
        name = self._matching.market.colleges[college]
        leaving = self._by_leaving(against, into, out)
        entering = [x for x in against if x not in leaving]
        sentences = []
        if entering:
            named = " and ".join(dict.fromkeys(self._binding.with_her_size(x, into) for x in entering))
            is_closed = not self._sizes[college] and any(self._binding.is_least_intake(x) for x in entering)
            refusal = "has no students, and cannot open for her alone" if is_closed else "cannot take her"
            sentences.append(f"{name} {refusal} without breaking {named}.")
            stage = self._stage[student]
            if stage > 1 and all(0 < self._last_stage(x) < stage for x in entering):
                sentences.append(f"That room was used up before her stage (stage {stage}).")
        if leaving:
            start = "Besides, her" if entering else f"{name} cannot take her, since her"
            sentences.append(f"{start} {self._leaving(student, leaving)}")
        return Cause("rule" if entering else "needed", " ".join(sentences), self._labels(against))

    def _by_leaving(self, against: Clauses, into: int, out: int) -> list[int]:
        """The clauses that her move breaks because she leaves her college, and not because she enters the other."""
        return [x for x in against if x in self._binding.of_leaving(out) and x not in self._binding.of_entering(into)]

    def _leaving(self, student: int, clauses: Sequence[int]) -> str:
        own = self._matching.market.colleges[self._matching.colleges[student]]
        return f"leaving {own} would break {self._named(clauses)}."

    def _outranked_by_all(self, full: Cause, student: int, college: int, priority: int) -> Cause:
        """The reason where the college is full, and took nobody with lower priority than hers."""
        last = self._holders.last[college]
        text = full.text
        if last == priority:
            text += f" She ties with the last student whom it took, at position {last + 1:,} in its list."
            text += self._ties.remark(student, college, priority) if self._seats is None else ""
        elif last != NOBODY:
            text += f" Its cutoff is position {last + 1:,} in its list, and she is at {priority + 1:,}."
            text += self._ties.on_the_master_list(student, last)
        holder = self._holders.last_immune.get(college)
        if holder is not None and self._matching.priority[holder] >= priority:
            right = self._matching.protection(holder, student, college)
            assert right is not None
            return Cause(right.reason, f"{text} {right.text}", full.rules)
        if last == NOBODY:
            text += " Its students all outrank her."
        text += "".join([each.remark(student, college) for each in self._standings])
        return Cause("tie" if last == priority else "full", text, full.rules)

    def _outranked_holders(
        self, stopped: Cause, student: int, college: int, priority: int, into: int, out: int
    ) -> Cause:
        """The reason where she outranks some holders: what protects them all, or one whom nothing protects."""
        stage = self._stage[student]
        defences = []
        for peers in self._exchanges.telling(student, college, priority, into, out):
            other = peers.latest_below(priority)
            if other is None:
                break
            defence = self._defence(other, student, college, into, out)
            if defence is None and self._stage[other] >= stage:
                theirs = int(self._matching.priority[other])
                place = "is not in its list" if theirs == LAST else f"is at {theirs + 1:,}"
                text = (
                    f"{stopped.text} A student with lower priority holds a seat there: "
                    f"she is at position {priority + 1:,} in its list, and that student {place}."
                )
                return self._needed_at_home(Cause("lower-priority", text, stopped.rules, other), student, into, out)
            earlier = Cause("earlier-stage", f"That seat was given out before her stage (stage {stage}).")
            defences.append((defence or earlier)._replace(other=other))
        text = f"{stopped.text} {_defended(defences)}"
        rules = tuple(dict.fromkeys([*(rule for each in defences for rule in each.rules), *stopped.rules]))
        return Cause(defences[0].reason, text, rules, defences[0].other)

    def _needed_at_home(self, envy: Cause, student: int, into: int, out: int) -> Cause:
        """Add the rules that taking the other's seat would break, which can only be by her leaving her own."""
        assert envy.other is not None
        against = () if out == NOBODY else self._against_exchange(into, int(self._matching.cell[envy.other]), out)
        if not against:
            return envy
        is_said = self._leaving(student, against) in envy.text
        text = envy.text if is_said else f"{envy.text} But even for that seat, her {self._leaving(student, against)}"
        return envy._replace(text=text, rules=tuple(dict.fromkeys([*envy.rules, *self._labels(against)])))

    def _defence(self, other: int, student: int, college: int, into: int, out: int) -> Cause | None:
        """The rule or reserve that keeps a holder in her seat against a student who outranks her, if there is one."""
        theirs = int(self._matching.cell[other])
        if theirs != into and (against := self._against(into, theirs)):
            # The exchange itself must break the rule, and the seat that she gives up must not mend it.
            remaining = self._binding.of(into, theirs, out)
            if against := tuple(x for x in against if x in remaining):
                text = f"Putting her in that student's place would break {self._named(against)}."
                return Cause("rule", text, self._labels(against))
        ground = self._matching.protection(other, student, college)
        return None if ground is None else Cause(*ground)

    def _named(self, clauses: Sequence[int]) -> str:
        return " and ".join(dict.fromkeys(map(self._binding.described, clauses)))

    @cached_property
    def _unmet(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(clause.label for clause in self._matching.policy.broken(self._matching.counts)))

    def _would_strand_a_rule(self, into: int, out: int) -> bool:
        """Whether the counts can be completed to allowed ones now, and are shown not to after the move."""
        closure = self._matching.closure
        move = np.array([into, NOBODY], np.int32), np.array([out, NOBODY], np.int32)
        after, now = closure.known(*move).tolist()
        if now == NO or (after == OPEN and self._solver_calls >= _MOST_SOLVER_CALLS):
            return False
        self._solver_calls += after == OPEN
        try:
            return bool(closure.fits(*move, deadline=NEVER).tolist() == [False, True])
        except UndecidedError:
            return False

    def _last_stage_counted(self, clause: int) -> int:
        """The last stage that placed a student whom a cap counts; 0 if there is none, or the clause is no cap."""
        formula = self._binding.clauses[clause].formula
        return int(self._last_stage_of_cell[list(formula.support())].max()) if formula.is_monotone() else 0

    @cached_property
    def _last_stage_of_cell(self) -> Ints:
        matching = self._matching
        return greatest(matching.cell[matching.placed], self._stage[matching.placed], len(matching.counts), 0)


def _closed(standings: Sequence[Standing], student: int, college: int) -> Cause | None:
    return next((Cause(*ground) for each in standings if (ground := each.closes(student, college))), None)


def _defended(defences: Sequence[Cause]) -> str:
    """What keeps each of those whom she outranks. A list of rules is left out if a part of it is given."""
    sets = {frozenset(each.rules) for each in defences if each.reason == "rule"}
    needed = (each for each in defences if each.reason != "rule" or not any(x < set(each.rules) for x in sets))
    sentences = list(dict.fromkeys(each.text for each in needed))
    if len(sentences) == 1:
        return f"It holds a student with lower priority than hers. {sentences[0]}"
    listed = " ".join(f"({number}) {sentence}" for number, sentence in enumerate(sentences, 1))
    return f"It holds students with lower priority than hers, and for each of them one of these is true. {listed}"
