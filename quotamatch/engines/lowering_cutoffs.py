"""Lowering cutoffs for as long as the rules allow (Aziz, Baychkov and Biró).

A college's next tier is the first in its queue with a student who would come. Of the tiers whose coming the rules
allow, the one with the heaviest contract is always admitted next. A college that is refused waits on its *blocker*:
itself, a node of the laminar family or a formula. It tries again once that gains room, or one of the tier moves.

Thousands may wait for one seat under a shared cap. So those who are woken try one by one, heaviest first, and only for
as long as the room lasts.
"""

from typing import NamedTuple

import numpy as np

from quotamatch.constraints.formula import Linear
from quotamatch.constraints.incremental.compiled_rules import CompiledRules
from quotamatch.constraints.incremental.move_evaluator import RuleState, recount
from quotamatch.engines.heaps import Heaps, pop_weakest, push
from quotamatch.engines.queues import Queues
from quotamatch.engines.skew_heaps import SkewHeaps, insert, remove, top
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, Ints, tally

_ALWAYS = -(1 << 62)


class _Colleges(NamedTuple):
    """`turns` has those that may try, keyed so that the heaviest next contract is on top.

    Each blocker's waiting colleges form a ring through `after` and `before`. Its head is at m plus its number: the
    colleges come first, then the nodes, then the circuit's items. A head's `level` is the least room at which one was
    refused. Where more room is not all that can help, `is_linear` is 0 and every change wakes them.

    Those who are `woken` leave the ring for their head's heap, and `woken_level` is their level. A college that has
    its turn from there is `sent_by` that head.
    """

    cutoff: Ints
    room: Ints
    turns: Heaps
    after: Ints
    before: Ints
    level: Ints
    is_linear: Ints
    woken: SkewHeaps
    woken_level: Ints
    sent_by: Ints


def lowered(queues: Queues, rules: CompiledRules, most: Ints, held: Ints, effort: int) -> Ints:
    """From a cutoff matching that meets the rules, given as each student's contract or NOBODY, to one that is as good
    for everyone and in which no cutoff can fall. Nobody enters a college c that holds `most[c]`.
    """
    m, nodes, held = len(most), len(rules.family.parent), held.copy()
    taken = held[held != NOBODY]
    state = RuleState.of(rules, tally(queues.cell[taken], rules.family.size))
    heads = 2 * m + nodes + len(rules.formulas) + 1
    is_linear = np.ones(heads, np.int8)
    is_linear[heads - len(rules.formulas) :] = [isinstance(each, Linear) for each in rules.formulas]
    is_linear[2 * m :] *= not rules.family.floor.any()
    colleges = _Colleges(
        queues.start[:-1].copy(),
        most - tally(queues.college[taken], m),
        Heaps(np.zeros(1, np.int32), np.zeros(1, np.int32), np.empty(m + 1, np.int64)),
        np.arange(heads),
        np.arange(heads),
        np.zeros(heads, np.int64),
        is_linear,
        SkewHeaps.empty(m, heads),
        np.zeros(heads, np.int64),
        np.full(m, NOBODY),
    )
    _lower_cutoffs.sized(effort)(queues, state, colleges, held)
    return held


@Kernel
def _lower_cutoffs(queues: Queues, state: RuleState, colleges: _Colleges, held: Ints) -> None:
    m, cutoff = len(colleges.room), colleges.cutoff
    for c in range(m):
        _line_up(queues, colleges, held, c)
    while colleges.turns.size[0]:
        c = m - 1 - pop_weakest(colleges.turns, 0)
        first = end = cutoff[c] + 0
        head, sender, colleges.sent_by[c] = NOBODY, colleges.sent_by[c], NOBODY
        if _would_come(queues, held, first):
            while queues.tied[end]:
                end += 1
            end += 1
            head = _admit(queues, state, colleges, held, first, end)
        if head != NOBODY:
            _wait(state, colleges, c, head)
        else:
            cutoff[c] = end
            for entry in range(first, end):
                if _would_come(queues, held, entry):
                    _move(queues, state, colleges, held, entry)
            _line_up(queues, colleges, held, c)
        if sender != NOBODY:
            _send_next(queues, state, colleges, sender)


@helper
def _would_come(queues: Queues, held: Ints, entry: int) -> bool:
    own = held[queues.student[entry]]
    return bool(own == NOBODY or queues.contract[entry] < own)


@helper
def _line_up(queues: Queues, colleges: _Colleges, held: Ints, c: int) -> None:
    """Pass over those who would not come. They never will, since students only gain."""
    entry, end = colleges.cutoff[c] + 0, queues.start[c + 1]
    while entry < end and not _would_come(queues, held, entry):
        entry += 1
    colleges.cutoff[c] = entry
    if entry < end:
        _give_turn(queues, colleges, c)


@helper
def _give_turn(queues: Queues, colleges: _Colleges, c: int) -> None:
    _leave_ring(colleges, c)
    remove(colleges.woken, c)
    push(colleges.turns, 0, _turn(queues, colleges, c))


@helper
def _turn(queues: Queues, colleges: _Colleges, c: int) -> int:
    return (0 - queues.order[colleges.cutoff[c]]) << 32 | (len(colleges.room) - 1 - c)  # type: ignore[no-any-return]


@helper
def _leave_ring(colleges: _Colleges, c: int) -> None:
    after, before = colleges.after, colleges.before
    after[before[c]], before[after[c]] = after[c], before[c]
    after[c] = before[c] = c


@helper
def _admit(queues: Queues, state: RuleState, colleges: _Colleges, held: Ints, first: int, end: int) -> int:
    """Count a tier's students at its college, and return NOBODY; or count nothing, and return a blocker's head."""
    c, coming = queues.college[queues.contract[first]], 0
    for entry in range(first, end):
        coming += 1 if _would_come(queues, held, entry) else 0
    if coming > colleges.room[c]:
        return len(colleges.room) + c  # type: ignore[no-any-return]
    head = NOBODY
    for step in (1, -1):
        for side in range(2 * first, 2 * end):
            x = _side(queues, held, side)
            if x != NOBODY:
                recount(state, queues.cell[x], -step if side & 1 else step)
        for side in range(2 * first, 2 * end):
            x = _side(queues, held, side) if head == NOBODY else NOBODY
            if x != NOBODY:
                head = _broken_by(state, queues.cell[x], 2 * len(colleges.room))
        if head == NOBODY:
            break
    return head


@helper
def _side(queues: Queues, held: Ints, side: int) -> int:
    """Side 2e is the contract that the student of entry e would take, and side 2e + 1 the one that she would leave."""
    if not _would_come(queues, held, side >> 1):
        return NOBODY
    return held[queues.student[side >> 1]] if side & 1 else queues.contract[side >> 1]  # type: ignore[no-any-return]


@helper
def _broken_by(state: RuleState, cell: int, first_node: int) -> int:
    """The head of a node or a formula that counts the cell and is broken, or NOBODY."""
    forest, circuit, trees, node = state.forest, state.circuit, state.trees, cell + 0
    while forest.load[node] <= forest.cap[node] and forest.parent[node] != NOBODY:
        node = forest.parent[node] + 0
    if forest.load[node] > forest.cap[node]:
        return first_node + node
    if circuit.slack[0] < 0:
        for e in range(circuit.start[node], circuit.start[node + 1]):
            if circuit.slack[_formula_of(state, e)] < 0:
                return first_node + len(forest.load) + _formula_of(state, e)
        for e in range(trees.start[cell], trees.start[cell + 1]):
            if circuit.slack[trees.item[e]] < 0:
                return first_node + len(forest.load) + trees.item[e]  # type: ignore[no-any-return]
    return NOBODY


@helper
def _formula_of(state: RuleState, term: int) -> int:
    item = state.circuit.item[term]
    while state.circuit.gate[item] != 0:
        item = state.circuit.gate[item]
    return item  # type: ignore[no-any-return]


@helper
def _room_of(state: RuleState, colleges: _Colleges, head: int) -> int:
    forest, node = state.forest, head - 2 * len(colleges.room)
    if node < 0:
        return colleges.room[head - len(colleges.room)]  # type: ignore[no-any-return]
    if node < len(forest.load):
        return forest.cap[node] - forest.load[node]  # type: ignore[no-any-return]
    return state.circuit.slack[node - len(forest.load)]  # type: ignore[no-any-return]


@helper
def _wait(state: RuleState, colleges: _Colleges, c: int, head: int) -> None:
    after, before = colleges.after, colleges.before
    room = _room_of(state, colleges, head) if colleges.is_linear[head] else _ALWAYS
    colleges.level[head] = room if after[head] == head else min(room, colleges.level[head])
    after[c], before[c] = after[head], head
    before[after[head]] = c
    after[head] = c


@helper
def _wake(queues: Queues, state: RuleState, colleges: _Colleges, head: int) -> None:
    if colleges.after[head] != head and _room_of(state, colleges, head) > colleges.level[head]:
        if top(colleges.woken, head) == NOBODY or colleges.level[head] < colleges.woken_level[head]:
            colleges.woken_level[head] = colleges.level[head]
        while colleges.after[head] != head:
            c = colleges.after[head]
            _leave_ring(colleges, c)
            insert(colleges.woken, head, c, _turn(queues, colleges, c))
    _send_next(queues, state, colleges, head)


@helper
def _send_next(queues: Queues, state: RuleState, colleges: _Colleges, head: int) -> None:
    c = top(colleges.woken, head)
    if c != NOBODY and _room_of(state, colleges, head) > colleges.woken_level[head]:
        colleges.sent_by[c] = head
        _give_turn(queues, colleges, c)


@helper
def _move(queues: Queues, state: RuleState, colleges: _Colleges, held: Ints, entry: int) -> None:
    """Give a student, who is counted there already, the contract of this entry. Wake whoever may gain by it."""
    forest, circuit, trees, m = state.forest, state.circuit, state.trees, len(colleges.room)
    s, new = queues.student[entry], queues.contract[entry]
    old, held[s] = held[s], new
    for x in range(queues.first[s], queues.first[s + 1] if old == NOBODY else old):
        c, hers = queues.college[x], queues.entry[x] + 0
        if colleges.after[c] != c or colleges.woken.place[c] != NOBODY:
            while hers > colleges.cutoff[c] and queues.tied[hers - 1]:
                hers -= 1
            if hers == colleges.cutoff[c]:
                _give_turn(queues, colleges, c)
    for side in range(1 if old == NOBODY else 2):
        x = old if side else new
        cell = node = queues.cell[x] + 0
        colleges.room[queues.college[x]] += 1 if side else -1
        _wake(queues, state, colleges, m + queues.college[x])
        while True:
            _wake(queues, state, colleges, 2 * m + node)
            if forest.parent[node] == NOBODY:
                break
            node = forest.parent[node] + 0
        for e in range(circuit.start[node], circuit.start[node + 1]):
            _wake(queues, state, colleges, 2 * m + len(forest.load) + _formula_of(state, e))
        for e in range(trees.start[cell], trees.start[cell + 1]):
            _wake(queues, state, colleges, 2 * m + len(forest.load) + trees.item[e])
