"""The properties that compare contracts by weight, in the priority list over all contracts."""

from dataclasses import replace

import numpy as np

from quotamatch.audits.properties.feasibility import broken_rules, unacceptable_place
from quotamatch.audits.properties.stability import envious_pair, occupancy
from quotamatch.audits.witness import Violation, complaint
from quotamatch.constraints.incremental.laminar_oracle import FREE, NO_KEY
from quotamatch.deadline import Deadline
from quotamatch.errors import UndecidedError, counted
from quotamatch.evaluation.contest import Contest
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.evaluation.ranked import LAST
from quotamatch.market.arrays import NOBODY, Flags, Ints, greatest
from quotamatch.solver.oracles.closure_moves import first_to_fit


def generalized_envy(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    """A preferred contract that could replace a lighter one anywhere (Kimura, Definition 12)."""
    contest, undecided = Contest(matching), None
    for into, out in contest.swaps():
        try:
            index = matching.closure.first(into, out, deadline)
        except UndecidedError as error:
            undecided = error
            continue
        if index is not None:
            desired, other = contest.preferred_at(into[index]), contest.holder_at(out[index])
            ground = f"{_outweighs(matching, desired, other)}; the rules allow the one in place of the other"
            return complaint(matching, desired, ground, other)
    if undecided:
        raise undecided
    return None


def blocking_contract(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    """A preferred contract that the colleges would choose (Kimura, Definition 11). They choose greedily, so only
    heavier contracts can keep it out.
    """
    if matching.without_contract.any():
        return unacceptable_place(matching, deadline)
    if not matching.closure.can_add(NOBODY, deadline):
        return broken_rules(matching, deadline)
    contest, full = Contest(matching), matching.counts >= matching.policy.presolved.cap
    held = np.flatnonzero(matching.placed)
    lightest = greatest(matching.cell[held], matching.key[held], len(full), NO_KEY)
    sought = np.flatnonzero((contest.heaviest < FREE) & ~(full & (contest.heaviest > lightest))).astype(np.int32)
    if not len(sought):
        return None
    order = np.argsort(np.concatenate([matching.key[held], contest.heaviest[sought]]))
    cells, optional = np.concatenate([matching.cell[held], sought])[order], order >= len(held)
    index = first_to_fit(matching.policy, cells, optional, deadline, matching.oracle)
    if index is None:
        return None
    heavier = counted(int((~optional[:index]).sum()), "heavier contract")
    ground = f"the colleges would choose that contract: the rules allow it beside the {heavier} in the matching"
    return complaint(matching, contest.preferred_at(cells[index]), ground)


def envy_by_priority_list(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    """Justified envy, or a preferred free seat whose contract outweighs one at a college above its minimum (Hamada,
    Definition 6). That college is the envied student's, as in the proof of Lemma 10.
    """
    if found := envious_pair(matching, deadline):
        return found
    contest, rules, preferred = Contest(matching), matching.policy.presolved, matching.preferred
    for into, out in contest.pairs(matching.counts < rules.cap, matching.counts > rules.floor):
        for index in np.flatnonzero(_can_shift(matching, into, out)):
            # Envy of oneself does not count, so the runners-up on both sides are needed too.
            asked = np.flatnonzero(preferred.cell == into[index])
            held = np.flatnonzero((matching.cell == out[index]) & matching.enviable)
            for desired in asked[np.argsort(matching.preferred_keys[asked])[:2]].tolist():
                for other in held[np.argsort(-matching.key[held])[:2]].tolist():
                    if preferred.student[desired] != other and matching.preferred_keys[desired] < matching.key[other]:
                        found = complaint(matching, desired, _outweighs(matching, desired, other), other)
                        return _with_shift(matching, found, desired, other)
    return None


def claim_by_priority_list(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    """A free seat that a student could move to, and whose contract outweighs her own (Hamada, Definition 7)."""
    preferred = matching.preferred
    heavier = np.flatnonzero(matching.preferred_keys < matching.key.take(preferred.student))
    can_shift = _can_shift(matching, preferred.cell[heavier], matching.cell[preferred.student[heavier]])
    for desired in heavier[can_shift][:1]:
        student = int(preferred.student[desired])
        if not matching.placed[student]:
            return complaint(matching, desired, f"there is room: {occupancy(matching, desired)}")
        return _with_shift(
            matching, complaint(matching, desired, _outweighs(matching, desired, student)), desired, student
        )
    return None


def _can_shift(matching: EvaluatedMatching, into: Ints, out: Ints) -> Flags:
    """Whether `into` is under its cap, `out` is above its floor, and the move keeps any rules beyond those quotas."""
    rules, counts = matching.policy.presolved, matching.counts
    within_quotas: Flags = (counts < rules.cap)[into] & np.append(counts > rules.floor, True)[out]
    return within_quotas & matching.closure.allowed(into, out) if rules.coupling or matching.oracle else within_quotas


def _with_shift(matching: EvaluatedMatching, found: Violation, desired: int, leaver: int) -> Violation:
    names = matching.market.colleges
    into, out = names[matching.preferred.college[desired]], names[matching.colleges[leaver]]
    return replace(
        found, text=f"{found.text} {into} has room ({occupancy(matching, desired)}), and {out} can spare one."
    )


def _outweighs(matching: EvaluatedMatching, desired: int, other: int) -> str:
    market = matching.market
    whose = "her own" if other == matching.preferred.student[desired] else f"{market.students[other]}'s"
    hers, theirs = int(matching.preferred_keys[desired]) >> 32, int(matching.key[other]) >> 32
    skipping = "" if market.endowment is None else " and endowments skipped"
    if hers < 0 or theirs == LAST:
        why = "it is her endowment" if hers < 0 else "which is no contract"
    elif market.weights is not None:
        why = f"number {hers + 1:,} by weight against number {theirs + 1:,}"
    elif (by := market.options.compete_by) != "position":
        order = "by score" if by == "score" else "by the master list"
        later = "and the earlier college comes first" if hers == theirs else f"against number {theirs + 1:,}"
        why = f"number {hers + 1:,} {order}, {later}"
    elif hers == theirs:
        why = f"both are position {hers + 1:,} with ties broken{skipping}, and the earlier college comes first"
    else:
        why = f"position {hers + 1:,} against {theirs + 1:,}, with ties broken{skipping}"
    return f"that contract outweighs {whose} at {market.colleges[matching.colleges[other]]} ({why})"
