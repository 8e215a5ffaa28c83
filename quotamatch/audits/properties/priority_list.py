"""The properties that compare contracts by weight, in the priority list over all contracts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quotamatch.audits.properties.feasibility import broken_rules, unacceptable_place
from quotamatch.audits.properties.stability import envious_pair, occupancy
from quotamatch.audits.witness import Finding, complaint
from quotamatch.constraints.incremental.laminar_oracle import FREE, NO_KEY
from quotamatch.deadline import Deadline
from quotamatch.errors import UndecidedError, counted
from quotamatch.evaluation.matching import LAST, Standing, greatest
from quotamatch.market.arrays import NOBODY, Flags, Ints
from quotamatch.solver.oracles.closure_moves import NO, Room

_PAIRS_AT_ONCE = 1 << 20


@dataclass(frozen=True, eq=False)
class Contest:
    """Each cell's heaviest wish against each cell's lightest held contract. A smaller key is heavier."""

    standing: Standing

    @cached_property
    def heaviest(self) -> Ints:
        standing = self.standing
        return -greatest(standing.wishes.cell, -standing.wish_keys, len(standing.counts), -FREE)

    @cached_property
    def lightest(self) -> Ints:
        standing, held = self.standing, self.standing.enviable
        return greatest(standing.cell[held], standing.key[held], len(standing.counts), NO_KEY)

    def pairs(self, into: Flags, out: Flags) -> Iterator[tuple[Ints, Ints]]:
        """In batches, the pairs of these cells in which a wish for the first outweighs a contract at the second."""
        columns = np.flatnonzero(out & (self.lightest > NO_KEY)).astype(np.int32)
        rows = np.flatnonzero(into & (self.heaviest < self.lightest[columns].max(initial=NO_KEY))).astype(np.int32)
        step = max(1, _PAIRS_AT_ONCE // max(1, len(columns)))
        for first in range(0, len(rows), step):
            row, column = np.nonzero(self.heaviest[rows[first : first + step], None] < self.lightest[columns])
            yield rows[first + row], columns[column]

    def swaps(self) -> Iterator[tuple[Ints, Ints]]:
        """The `pairs`, less most of those whose swap cannot fit."""
        standing, counters = self.standing, self.standing.policy.counters
        held = np.flatnonzero(standing.counts).astype(np.int32)
        into, out = np.ones(len(standing.counts), bool), np.zeros(len(standing.counts), bool)
        out[held] = standing.room.known(np.full_like(held, NOBODY), held) != NO
        if counters is not None and counters.allows(standing.counts):
            into = counters.rivals(standing.counts, self.lightest) > self.heaviest
        return self.pairs(into, out)

    def wish_for(self, cell: int) -> int:
        return int((self.standing.wish_keys == self.heaviest[cell]).argmax())

    def holder_at(self, cell: int) -> int:
        standing = self.standing
        return int(((standing.key == self.lightest[cell]) & (standing.cell == cell)).argmax())


def generalized_envy(standing: Standing, deadline: Deadline) -> Finding | None:
    """Kimura, Definition 12."""
    contest, undecided = Contest(standing), None
    for into, out in contest.swaps():
        try:
            index = standing.room.first(into, out, deadline)
        except UndecidedError as error:
            undecided = error
            continue
        if index is not None:
            wish, other = contest.wish_for(into[index]), contest.holder_at(out[index])
            ground = f"{_outweighs(standing, wish, other)}; the rules allow the one in place of the other"
            return complaint(standing, wish, ground, other)
    if undecided:
        raise undecided
    return None


def blocking_contract(standing: Standing, deadline: Deadline) -> Finding | None:
    """Kimura, Definition 11. The colleges choose greedily, so only heavier contracts can keep a wish out."""
    if standing.without_contract.any():
        return unacceptable_place(standing, deadline)
    if not standing.room.admits(NOBODY, deadline):
        return broken_rules(standing, deadline)
    contest, full = Contest(standing), standing.counts >= standing.policy.reduction.cap
    held = np.flatnonzero(standing.placed)
    lightest = greatest(standing.cell[held], standing.key[held], len(full), NO_KEY)
    wished = np.flatnonzero((contest.heaviest < FREE) & ~(full & (contest.heaviest > lightest))).astype(np.int32)
    if not len(wished):
        return None
    order = np.argsort(np.concatenate([standing.key[held], contest.heaviest[wished]]))
    cells, asking = np.concatenate([standing.cell[held], wished])[order], order >= len(held)
    index = Room(standing.policy, np.zeros_like(standing.counts)).in_turn(cells, asking, deadline)
    if index is None:
        return None
    heavier = counted(int((~asking[:index]).sum()), "heavier contract")
    ground = f"the colleges would choose that contract: the rules allow it beside the {heavier} in the matching"
    return complaint(standing, contest.wish_for(cells[index]), ground)


def envy_by_priority_list(standing: Standing, deadline: Deadline) -> Finding | None:
    """Hamada, Definition 6. The college above its minimum is the envied student's, as in the proof of Lemma 10."""
    if found := envious_pair(standing, deadline):
        return found
    contest, rules, wishes = Contest(standing), standing.policy.reduction, standing.wishes
    for into, out in contest.pairs(standing.counts < rules.cap, standing.counts > rules.floor):
        for index in np.flatnonzero(_can_shift(standing, into, out)):
            # Envy of oneself does not count, so the runners-up on both sides are needed too.
            asked = np.flatnonzero(wishes.cell == into[index])
            held = np.flatnonzero((standing.cell == out[index]) & standing.enviable)
            for wish in asked[np.argsort(standing.wish_keys[asked])[:2]].tolist():
                for other in held[np.argsort(-standing.key[held])[:2]].tolist():
                    if wishes.student[wish] != other and standing.wish_keys[wish] < standing.key[other]:
                        found = complaint(standing, wish, _outweighs(standing, wish, other), other)
                        return _with_shift(standing, found, wish, other)
    return None


def claim_by_priority_list(standing: Standing, deadline: Deadline) -> Finding | None:
    """Hamada, Definition 7."""
    wishes = standing.wishes
    heavier = np.flatnonzero(standing.wish_keys < standing.key.take(wishes.student))
    for wish in heavier[_can_shift(standing, wishes.cell[heavier], standing.cell[wishes.student[heavier]])][:1]:
        student = int(wishes.student[wish])
        if not standing.placed[student]:
            return complaint(standing, wish, f"there is room: {occupancy(standing, wish)}")
        return _with_shift(standing, complaint(standing, wish, _outweighs(standing, wish, student)), wish, student)
    return None


def _can_shift(standing: Standing, into: Ints, out: Ints) -> Flags:
    """The paper's two conditions, and any rules that go beyond its quotas."""
    rules, counts = standing.policy.reduction, standing.counts
    within_quotas: Flags = (counts < rules.cap)[into] & np.append(counts > rules.floor, True)[out]
    return within_quotas & standing.room.moves.allowed(into, out) if rules.others else within_quotas


def _with_shift(standing: Standing, found: Finding, wish: int, leaver: int) -> Finding:
    names = standing.market.colleges
    into, out = names[standing.wishes.college[wish]], names[standing.colleges[leaver]]
    return replace(found, text=f"{found.text} {into} has room ({occupancy(standing, wish)}), and {out} can spare one.")


def _outweighs(standing: Standing, wish: int, other: int) -> str:
    market = standing.market
    whose = "her own" if other == standing.wishes.student[wish] else f"{market.students[other]}'s"
    hers, theirs = int(standing.wish_keys[wish]) >> 32, int(standing.key[other]) >> 32
    skipping = "" if market.endowment is None else " and endowments skipped"
    if hers < 0 or theirs == LAST:
        why = "it is her endowment" if hers < 0 else "which is no contract"
    elif market.weights is not None:
        why = f"number {hers + 1:,} by weight against number {theirs + 1:,}"
    elif hers == theirs:
        why = f"both are position {hers + 1:,} with ties broken{skipping}, and the earlier college comes first"
    else:
        why = f"position {hers + 1:,} against {theirs + 1:,}, with ties broken{skipping}"
    return f"that contract outweighs {whose} at {market.colleges[standing.colleges[other]]} ({why})"
