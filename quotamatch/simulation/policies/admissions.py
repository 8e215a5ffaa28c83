"""University admissions by points, under quotas that cross, with programmes that close if too few come."""

import numpy as np

from quotamatch.market.market import Market
from quotamatch.simulation.policies.drawing import Draw, ids, market_of, part_of
from quotamatch.simulation.policies.logit import Logit, Taste
from quotamatch.simulation.policies.sizes import Size

_RULES = """\
# Students are applicants, and colleges are degree programmes.

# Each faculty has a quota for all its programmes together.
rule faculty: for g in colleges by faculty: count(g) <= g.faculty_quota

# So has each subject, across the faculties that teach it.
rule subject: for g in colleges by subject: count(g) <= g.subject_quota

# A programme either gets its least intake or does not open.
rule viable: for c in colleges: count(c) == 0 or count(c) >= c.least

# Every rule is met, and no programme passes an applicant over for one with fewer points.
require feasible, fair
"""


def admissions(draw: Draw, size: Size) -> Market:
    """100,000 applicants with whole points list two to six of 3,000 programmes, in 176 faculties and 60 subjects."""
    lasting, yearly, n, m = draw.lasting, draw.yearly, size.students, size.colleges
    subjects = min(60, size.groups(60, among=3000, fewest=5))
    faculty = lasting.integers(0, size.groups(176, among=3000), m)
    subject = (7 * faculty + lasting.integers(0, 5, m)) % subjects
    usual = lasting.lognormal(3.25, 0.6, m).clip(10).astype(int)
    appeal = np.log(usual) + lasting.normal(0, 0.9, m)

    pull = np.bincount(subject, np.exp(appeal), minlength=subjects)
    favourites = yearly.choice(subjects, n, p=pull / pull.sum())
    draw.apply(size, Logit(appeal, subject, subjects, 5), (Taste(yearly.integers(2, 7), each) for each in favourites))
    merit = yearly.normal(350, 55, n)
    points = yearly.normal(merit[:, None], 15, (n, subjects))

    seats = size.seats(usual)
    colleges = {
        "capacity": seats,
        # A least intake of one would close nothing.
        "least": (seats // 5).clip(max(2, round(3 * size.scale))),
        "faculty": ids("f", faculty),
        "faculty_quota": part_of(faculty, seats, 0.85),
        "subject": ids("j", subject),
        "subject_quota": part_of(subject, seats, 0.75),
    }
    students = {"master_rank": 1 + (-merit).argsort().argsort()}
    return market_of(
        draw.tables(colleges, students, lambda s, c: points[s, subject[c]].clip(200, 500).astype(int)), _RULES
    )
