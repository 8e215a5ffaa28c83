"""Synthetic markets with the size and the rules of real kinds of policy, and the two real WPI markets.

A seed gives the colleges and how popular they are. A year gives the students, so another year is a forecast.
"""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

import quotamatch


@dataclass
class Draw:
    """`lasting` draws what stays from year to year, and `yearly` the students."""

    lasting: np.random.Generator
    yearly: np.random.Generator
    lists: list = field(default_factory=list)

    @classmethod
    def of(cls, seed, year):
        return cls(np.random.default_rng([seed]), np.random.default_rng([seed, year, 1]))

    def apply(self, appeal, length):
        """One more student lists her best colleges under a logit model."""
        cost = -appeal - self.yearly.gumbel(size=len(appeal))
        best = np.argpartition(cost, length - 1)[:length]
        self.lists.append(best[np.argsort(cost[best])])

    def interview(self, student, _):
        """A score for each application: the student's merit, seen with noise."""
        merit = self.yearly.normal(size=len(self.lists))
        return np.round(10 + merit[student] + self.yearly.normal(0, 0.7, len(student)), 6)

    def market(self, colleges, rules, students=None, score=None):
        return quotamatch.load(**self.tables(colleges, rules, students, score))

    def tables(self, colleges, rules, students=None, score=None):
        lengths = list(map(len, self.lists))
        student, college = np.repeat(np.arange(len(lengths)), lengths), np.concatenate(self.lists)
        pairs = pl.DataFrame({"student": ids("s", student), "college": ids("c", college)})
        named = pl.DataFrame(colleges).select(pl.format("c{}", pl.int_range(pl.len())).alias("college"), pl.all())
        return {
            "colleges": named,
            "students": pl.DataFrame({"student": ids("s", range(len(lengths))), **(students or {})}),
            "preferences": pairs.with_columns(rank=np.concatenate([np.arange(1, each + 1) for each in lengths])),
            "priorities": pairs.with_columns(score=(score or self.interview)(student, college)),
            "rules_text": "\n".join(rules),
        }


def ids(letter, numbers):
    return [letter + str(each) for each in numbers]


def part_of(group, seats, part):
    """For each college, this part of its group's seats, rounded down."""
    return (np.bincount(group, seats) * part).astype(int)[group]


def residency(draw, rule):
    """9,000 residents list three to five of 1,400 programmes, mostly at home. Nine of 47 prefectures are urban."""
    lasting, yearly, m = draw.lasting, draw.yearly, 1400
    size = np.arange(2, 49) ** -0.9
    size /= size.sum()
    prefecture = np.append(np.arange(188) // 4, lasting.choice(47, m - 188, p=size))
    specialty, is_general = lasting.choice(["pediatrics", "obstetrics", "surgery"], m), np.arange(m) < 1100
    seats = np.where(is_general, lasting.lognormal(2.05, 0.65, m).clip(2), lasting.integers(2, 6, m)).astype(int)
    is_urban = prefecture < 9
    is_rural = lasting.random(m) < np.where(is_urban, 0.1, 0.4)
    is_rural[:188:4] = True
    appeal = np.log(seats) + lasting.normal(0, 0.7, m) + 0.5 * is_urban - 0.8 * is_rural
    for home in yearly.choice(47, 9000, p=size):
        draw.apply(appeal + 4.5 * (prefecture == home), yearly.integers(3, 6))
    colleges = {
        "capacity": seats,
        "prefecture": ids("p", prefecture),
        "prefecture_cap": part_of(prefecture, seats, np.where(np.arange(47) < 9, 0.78, 0.92)),
        "rural": is_rural,
        "rural_floor": part_of(prefecture, seats * is_rural, 0.28),
        "specialty": np.where(is_general, "general", specialty),
    }
    cap = "rule prefecture: for p in colleges by prefecture: count(p) <= p.prefecture_cap"
    return draw.market(colleges, [cap, rule])


def residency_specialties(draw):
    groups = 'for g in colleges where specialty != "general" by specialty'
    return residency(draw, f"rule specialty: {groups}: count(g) <= 50% * sum(c.capacity for c in g)")


def residency_rural(draw):
    return residency(draw, "rule rural: for p in colleges where rural by prefecture: count(p) >= p.rural_floor")


def admissions(draw):
    """100,000 applicants with whole points, 3,000 programmes that may close, and faculty and subject quotas."""
    lasting, yearly, n, m, subjects = draw.lasting, draw.yearly, 100_000, 3000, 60
    faculty = lasting.integers(0, 176, m)
    subject = (7 * faculty + lasting.integers(0, 5, m)) % subjects
    seats = lasting.lognormal(3.25, 0.6, m).clip(10).astype(int)
    appeal = np.log(seats) + lasting.normal(0, 0.9, m)
    pull = np.bincount(subject, np.exp(appeal))
    for favourite in yearly.choice(subjects, n, p=pull / pull.sum()):
        draw.apply(appeal + 5 * (subject == favourite), yearly.integers(2, 7))
    merit = yearly.normal(350, 55, n)
    points = (merit[:, None] + yearly.normal(0, 15, (n, subjects))).clip(200, 500).astype(int)
    colleges = {"capacity": seats, "least": (seats // 5).clip(3)}
    colleges |= {"faculty": ids("f", faculty), "faculty_quota": part_of(faculty, seats, 0.85)}
    colleges |= {"subject": ids("j", subject), "subject_quota": part_of(subject, seats, 0.75)}
    rules = [f"rule {x}: for g in colleges by {x}: count(g) <= g.{x}_quota" for x in ("faculty", "subject")]
    rules += ["rule viable: for c in colleges: count(c) == 0 or count(c) >= c.least"]
    return draw.market(
        colleges, rules, {"master_rank": 1 + (-merit).argsort().argsort()}, lambda s, c: points[s, subject[c]]
    )


def projects(draw):
    """300 students, 120 projects that take three to five or none, and 45 supervisors with caps."""
    lasting, yearly, n, m, staff = draw.lasting, draw.yearly, 300, 120, 45
    supervisor = np.append(np.arange(staff), lasting.integers(0, staff, m - staff))
    load = lasting.choice([6, 8, 10, 12], staff)
    area = lasting.integers(0, 6, staff)[supervisor]
    appeal = lasting.normal(0, 0.8, m)
    for _ in range(n):
        draw.apply(appeal + 2 * (area == yearly.integers(6)), yearly.integers(5, 7))
    marks = (10 + yearly.normal(size=n) + yearly.normal(0, 0.6, (staff, n))).round(6)
    colleges = {"capacity": np.full(m, 5), "supervisor": ids("t", supervisor), "supervisor_cap": load[supervisor]}
    team = "rule team: for c in colleges: count(c) == 0 or count(c) >= 3"
    cap = "rule load: for t in colleges by supervisor: count(t) <= t.supervisor_cap"
    return draw.market(colleges, [team, cap], score=lambda s, c: marks[supervisor[c], s])


def labs(draw):
    """All 250 students must get one of the five labs that they list, with bounds on 30 labs and five departments."""
    department, appeal = np.arange(30) // 6, draw.lasting.normal(0, 0.6, 30)
    for _ in range(250):
        draw.apply(appeal + 1.5 * (department == draw.yearly.integers(5)), 5)
    colleges = {"capacity": draw.lasting.choice([10, 12], 30), "minimum": 4, "department": ids("d", department)}
    bounds = "rule department: for d in colleges by department: 42 <= count(d) <= 58"
    return draw.market(colleges, ["everyone placed", bounds, "rule balance: ratio(count(c) for c in colleges) >= 1/2"])


def refugees(draw):
    """500 families of up to eight need beds, school places and medical care in 20 towns."""
    return draw.market(*resettlement(draw, 500, 20))


def resettlement(draw, n, m):
    """The towns, the rules and the families of `refugees`, with supplies in proportion to the n families."""
    lasting, yearly = draw.lasting, draw.yearly
    size = lasting.dirichlet([4] * m)
    appeal = np.log(size) + lasting.normal(0, 0.7, m)
    towns = {"beds": 1750 * size, "school": 480 * lasting.uniform(0.9, 1.3, m) * size}
    towns["clinic"] = 135 * lasting.uniform(0.9, 1.4, m) * size
    people = 1 + yearly.choice(8, n, p=np.array([25, 12, 15, 18, 13, 9, 5, 3]) / 100)
    families = {"people": people, "children": yearly.integers(0, (people - 1).clip(1))}
    families["ill"] = yearly.binomial(people.clip(max=2), 0.15)
    for _ in people:
        draw.apply(appeal, yearly.integers(4, 8))
    rule = "rule {0}: for c in colleges: sum(s.{1} for s in students at c) <= c.{0}"
    return {x: (towns[x] * (n / 500)).astype(int) for x in towns}, list(map(rule.format, towns, families)), families


def daycare(draw):
    """1,500 children and 60 centres with staff ratios by age. The last tenth hold their last choice, where it fits."""
    lasting, yearly, n, m = draw.lasting, draw.yearly, 1500, 60
    site = lasting.random((m, 2))
    appeal = lasting.normal(0, 0.6, m)
    teachers = lasting.integers(3, 6, m)
    per_teacher = yearly.choice([3, 6, 6, 20, 30, 30], n, p=np.array([27, 38, 15, 12, 5, 3]) / 100)
    for _ in range(n):
        draw.apply(appeal - 10 * np.hypot(*(site - yearly.random(2)).T), yearly.integers(3, 7))
    minutes, endowment = 60 * teachers, [""] * n
    for child in range(1350, n):
        centre, needed = draw.lists[child][-1], 60 // per_teacher[child]
        if needed <= minutes[centre]:
            minutes[centre] -= needed
            endowment[child] = f"c{centre}"
    need = yearly.integers(15, 30, n)
    staff = "sum(1 / s.per_teacher for s in students at c) <= c.teachers"
    return draw.market(
        {"capacity": 40, "teachers": teachers},
        [f"rule staff: for c in colleges: {staff}"],
        {"per_teacher": per_teacher, "endowment": endowment},
        lambda s, c: need[s] + (s + c) % 3,
    )


def school_reserves(draw, n=5000, m=60):
    """Each school guarantees seats to three groups of pupils that overlap."""
    lasting, yearly = draw.lasting, draw.yearly
    seats, site = lasting.choice([40, 80, 120], m), lasting.random((m, 2))
    appeal = np.log(seats) + lasting.normal(0, 0.8, m)
    traits = {"low_income": yearly.random(n) < 0.35, "disability": yearly.random(n) < 0.05}
    merit = yearly.normal(size=n) - 0.8 * traits["low_income"] - 0.4 * traits["disability"]
    traits["honours"] = merit + yearly.normal(0, 0.5, n) > 0.7
    for _ in range(n):
        draw.apply(appeal - 5 * np.hypot(*(site - yearly.random(2)).T), yearly.integers(3, 7))
    rule = "rule {0}: for c in colleges: guarantee ceil({1}% * c.capacity) to students where {0}"
    rules = map(rule.format, traits, (15, 5, 20))
    return draw.market({"capacity": seats}, rules, traits, lambda s, c: np.round(10 + merit[s], 6))


def residency_couples(draw, n=20_000, apart=False):
    """A seat for each resident, in cities of ten programmes. A tenth are in couples, who rank pairs in one city.

    Partners who are `apart` are in different specialties, and never apply to the same programme.
    """
    lasting, yearly, m, partners = draw.lasting, draw.yearly, n // 8, n // 20 * 2
    city, seats = lasting.integers(0, m // 10, m), lasting.integers(4, 13, m)
    appeal = np.log(seats) + lasting.normal(0, 0.7, m)
    homes = yearly.integers(0, m // 10, n)
    homes[1:partners:2] = homes[:partners:2]
    for student, home in enumerate(homes):
        own = appeal + 5 * (city == home)
        if apart and student < partners:
            own[student % 2 :: 2] = -np.inf
        draw.apply(own, 8)
    tables, joint = draw.tables({"capacity": seats}, []), []
    for one in range(0, partners, 2):
        hers, his = draw.lists[one : one + 2]
        pairs = sorted((i + j, a, b) for i, a in enumerate(hers) for j, b in enumerate(his) if city[a] == city[b])
        entries = [*(ids("c", pair[1:]) for pair in pairs[:20]), (f"c{hers[0]}", None)]
        joint += [(f"s{one}", f"s{one + 1}", *entry, rank) for rank, entry in enumerate(entries, 1)]
    tables["preferences"] = tables["preferences"][8 * partners :]
    couples = pl.DataFrame(joint, ["student", "partner", "college", "partner_college", "rank"], orient="row")
    return quotamatch.load(**tables, couples=couples)


MODELS = (residency_specialties, residency_rural, admissions, projects, labs, refugees, daycare)
POLICIES = {model.__name__.replace("_", "-"): model for model in MODELS}
WPI_YEARS = ("2017-2018", "2018-2019")


def policy_market(name, seed=0, year=0):
    return POLICIES[name](Draw.of(seed, year))


def wpi(folder, year, **options):
    files = {"students": "student_info", "colleges": "project_capacity"}
    files |= {"preferences": "student_preference", "priorities": "project_preference"}
    tables = {table: folder / year / f"{name}.csv" for table, name in files.items()}
    return quotamatch.load(**tables, rules=folder / "rules.quota", **{"tie_break": "order"} | options)
