"""From any allowed matching to a nonwasteful one that every student likes as much."""

from quotamatch.constraints.language.compiler import policy_of
from quotamatch.constraints.oracle import moved
from quotamatch.deadline import Deadline
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.market.market import Market


def fill_empty_seats(market: Market, colleges: Ints, deadline: Deadline) -> Ints:
    """Grant claims to empty seats until there are none, or until the deadline."""
    policy, contracts = policy_of(market), market.contracts
    cell, rank = policy.cells.of_contracts(contracts).tolist(), contracts.rank.tolist()
    start, held, counts = contracts.start.tolist(), contracts.find(colleges), policy.cells.counts(colleges)
    # The moves between cells that the present counts are known not to allow.
    blocked: set[tuple[int, int]] = set()
    student = unmoved = 0
    while unmoved < market.n and deadline.left:
        own = int(held[student])
        source, own_rank = (NOBODY, market.m) if own == NOBODY else (cell[own], rank[own])
        unmoved += 1
        for desired in range(start[student], start[student + 1]):
            to = cell[desired]
            if rank[desired] >= own_rank or (to, source) in blocked or counts[to] >= policy.presolved.cap[to]:
                continue
            if policy.allows(reached := moved(counts, to, source)):
                held[student], counts, blocked, unmoved = desired, reached, set(), 0
                break
            blocked.add((to, source))
        student = (student + 1) % market.n
    return contracts.colleges_of(held)
