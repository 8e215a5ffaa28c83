"""Team projects that run only with enough students, under supervisors who can take only so many."""

import numpy as np

from quotamatch.market.arrays import Floats, Ints
from quotamatch.market.market import Market
from quotamatch.simulation.policies.drawing import Draw, ids, market_of
from quotamatch.simulation.policies.logit import Logit, Taste
from quotamatch.simulation.policies.sizes import Size

_RULES = """\
# Colleges are projects.

# A project either gets a whole team or does not run.
let smallest_team = {smallest_team}
rule team: for c in colleges: count(c) == 0 or count(c) >= smallest_team

# A supervisor takes only so many students, over all her projects.
rule load: for t in colleges by supervisor: count(t) <= t.supervisor_cap

# Every rule is met, and no project passes a student over for one with a lower mark.
require feasible, fair
"""
_AREAS = 6


def projects(draw: Draw, size: Size) -> Market:
    """300 students list five or six of 120 projects, which take three to five or none. 45 supervisors mark them."""
    lasting, yearly, n, m = draw.lasting, draw.yearly, size.students, size.colleges
    staff = size.groups(45, among=120)
    supervisor = np.append(np.arange(staff), lasting.integers(0, staff, m - staff))
    load = size.seats(lasting.choice([6, 8, 10, 12], staff))
    area = lasting.integers(0, _AREAS, staff)[supervisor]
    appeal = lasting.normal(0, 0.8, m)

    tastes = (Taste(group=yearly.integers(_AREAS), length=yearly.integers(5, 7)) for _ in range(n))
    draw.apply(size, Logit(appeal, area, _AREAS, 2), tastes)

    def marks(student: Ints, project: Ints) -> Floats:
        """A supervisor gives a student one mark, for all her projects."""
        merit, pair = 10 + yearly.normal(size=n), supervisor[project] * n + student
        if not size.draws_every_pair:
            pair = np.unique(pair, return_inverse=True)[1]
        noise = yearly.normal(0, 0.6, int(pair.max()) + 1)
        marked: Floats = np.round(merit[student] + noise[pair], 6)
        return marked

    colleges = {
        "capacity": size.seats(np.full(m, 5)),
        "supervisor": ids("t", supervisor),
        "supervisor_cap": load[supervisor],
    }
    tables = draw.tables(colleges, score=marks)
    return market_of(tables, _RULES.format(smallest_team=round(3 * size.scale)))
