"""Fairness and nonwastefulness on the orders as stated (Kimura, Definitions 4 to 7)."""

from dataclasses import replace

import numpy as np

from quotamatch.audits.witness import Finding, complaint, outranking
from quotamatch.deadline import Deadline
from quotamatch.errors import counted
from quotamatch.evaluation.justified_envy import justified_envy
from quotamatch.evaluation.matching import Standing
from quotamatch.market.arrays import NOBODY, UNLIMITED, paired


def envious_pair(standing: Standing, deadline: Deadline) -> Finding | None:
    for envy in justified_envy(standing, deadline):
        return _envies(standing, int(envy.wish[0]), int(envy.holders[envy.end[0] - 1]))
    return None


def envy_down_the_master_list(standing: Standing, deadline: Deadline) -> Finding | None:
    place = standing.market.master_place
    for envy in justified_envy(standing, deadline):
        # With cells counted downwards, a running maximum from the end starts afresh in each cell.
        keys = paired(-standing.cell[envy.holders], place[envy.holders])
        latest = np.maximum.accumulate(keys[::-1])[::-1] & 0xFFFFFFFF
        students = standing.wishes.student[envy.wish]
        for index in np.flatnonzero(latest[envy.first] > place[students])[:1]:
            other = int(standing.market.master_list[latest[envy.first[index]]])
            found = _envies(standing, int(envy.wish[index]), other)
            places = f"{place[students[index]] + 1:,} against {place[other] + 1:,}"
            return replace(found, text=f"{found.text} She is also earlier in the master list ({places}).")
    return None


def claimed_seat(standing: Standing, deadline: Deadline) -> Finding | None:
    if not standing.claims.any():
        return None
    wish = int(standing.claims.argmax())
    return complaint(standing, wish, f"every rule holds if she alone moves there: {occupancy(standing, wish)}")


def strongly_claimed_seat(standing: Standing, deadline: Deadline) -> Finding | None:
    wished = np.flatnonzero(np.bincount(standing.wishes.cell)).astype(np.int32)
    index = standing.room.first(wished, np.full_like(wished, NOBODY), deadline)
    if index is None:
        return None
    wish = int((standing.wishes.cell == wished[index]).argmax())
    ground = f"the rules leave room for her there even if nobody gives up a seat: {occupancy(standing, wish)}"
    return complaint(standing, wish, ground)


def envy_or_claim(standing: Standing, deadline: Deadline) -> Finding | None:
    return claimed_seat(standing, deadline) or envious_pair(standing, deadline)


def occupancy(standing: Standing, wish: int) -> str:
    college = standing.wishes.college[wish]
    size, capacity = int(standing.sizes[college]), int(standing.market.capacity[college])
    seats = "" if capacity == UNLIMITED else f" for {counted(capacity, 'seat')}"
    return f"it holds {counted(size, 'student')}{seats}"


def _envies(standing: Standing, wish: int, other: int) -> Finding:
    swap = "" if standing.cell[other] == standing.wishes.cell[wish] else "; the rules allow the swap"
    return complaint(standing, wish, outranking(standing, wish, other) + swap, other)
