"""Daycare, where a younger child takes more of a teacher's time, and some children hold a place already."""

import numpy as np

from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.simulation.policies.drawing import Draw, market_of
from quotamatch.simulation.policies.logit import Logit, Taste
from quotamatch.simulation.policies.sizes import Size

_RULES = """\
# Students are children, and colleges are daycare centres.
# A child with an endowment in the students table holds that place already, and gets no worse one.

# One teacher may look after 3, 6, 20 or 30 children, by their age. That number is a child's per_teacher.
rule staff: for c in colleges: sum(1 / s.per_teacher for s in students at c) <= c.teachers

# Every rule is met, and no centre passes a child over for one in less need, unless that child holds her place.
require feasible, fair
"""
# For each age from 0 to 5: the children that one teacher may look after, and the percentage of applicants.
_PER_TEACHER, _APPLICANTS = (3, 6, 6, 20, 30, 30), (27, 38, 15, 12, 5, 3)


def daycare(draw: Draw, size: Size) -> Market:
    """1,500 children list three to six of 60 centres, mostly near home. Centres rank them by points for need."""
    lasting, yearly, n, m = draw.lasting, draw.yearly, size.students, size.colleges
    site = lasting.random((m, 2))
    appeal = lasting.normal(0, 0.6, m)
    teachers, seats = size.seats(lasting.integers(3, 6, m)), size.seats(np.full(m, 40))

    per_teacher = yearly.choice(_PER_TEACHER, n, p=np.array(_APPLICANTS) / 100)
    draw.apply(size, Logit(appeal), (Taste(loss=draw.travel(site, 10), length=yearly.integers(3, 7)) for _ in range(n)))
    need = yearly.integers(15, 30, n)

    students = {"per_teacher": per_teacher, "endowment": _endowments(draw.lists, per_teacher, teachers, seats)}
    tables = draw.tables({"capacity": seats, "teachers": teachers}, students, lambda s, c: need[s] + (s + c) % 3)
    return market_of(tables, _RULES)


def _endowments(lists: list[Ints], per_teacher: Ints, teachers: Ints, seats: Ints) -> list[str]:
    """The last tenth of the children hold their last choice, where it has room."""
    n = len(lists)
    # Minutes of each hour keep the shares of a teacher whole.
    minutes, free, endowment = 60 * teachers, seats.copy(), [""] * n
    for child in range(n - n // 10, n):
        centre, needed = lists[child][-1], 60 // per_teacher[child]
        if needed <= minutes[centre] and free[centre]:
            minutes[centre] -= needed
            free[centre] -= 1
            endowment[child] = f"c{centre}"
    return endowment
