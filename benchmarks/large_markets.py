"""Markets of any size, with 100 students to a college and lists of 12, under each kind of policy."""

from dataclasses import replace

import numpy as np

import quotamatch
from quotamatch.market.arrays import offsets
from quotamatch.market.couples import Couples, JointRows
from quotamatch.market.lists import Lists
from quotamatch.market.tables.options import RulesText
from quotamatch.market.tables.roster import Column

SHARE = "for g in colleges by {}: count(g) <= {}% * sum(c.capacity for c in g)"


def with_columns(table, **columns):
    return replace(table, columns={**table.columns, **{name: Column.of(cells) for name, cells in columns.items()}})


def under(market, *rules):
    return replace(market, rules=RulesText("\n".join(rules)))


def national(n, **options):
    return quotamatch.generate("national", students=n, colleges=n // 100, **options)


def crossing(n):
    """Regional caps, and one cap on four in five colleges of the whole country."""
    return national(n, caps="crossing")


def independent(n):
    """A seat for each student, in regions of 40 colleges that may fill 90%. All lists are independent and uniform."""
    market = national(n, skew=0, merit=0, regions=n // 4000)
    seated = replace(market, college_table=with_columns(market.college_table, capacity=[100] * market.m))
    return under(seated, SHARE.format("region", 90))


def grid(n):
    """Each region's cap is crossed by those of 40 subjects."""
    market = independent(n)
    table = with_columns(market.college_table, subject=np.arange(market.m) % (market.m // 50))
    return under(replace(market, college_table=table), market.rules.text, SHARE.format("subject", 88))


def closing(n):
    """The crossing caps, with colleges that take 40 or none."""
    market = crossing(n)
    return under(market, market.rules.text, "for c in colleges: count(c) == 0 or count(c) >= 40")


def families(n):
    market = national(n)
    table = with_columns(market.student_table, people=np.random.default_rng(0).integers(1, 7, n))
    return under(replace(market, student_table=table), "for c in colleges: sum(s.people for s in students at c) <= 330")


def everyone_placed(n):
    """The lists are short, so the fair matchings leave some out."""
    return under(national(n), "everyone placed")


def reserving(n):
    """Three guarantees that overlap."""
    market, rng = national(n), np.random.default_rng(0)
    shares = {"low_income": (0.35, 15), "disability": (0.05, 5), "honours": (0.2, 20)}
    traits = {name: np.where(rng.random(n) < share, "yes", "no").tolist() for name, (share, _) in shares.items()}
    rule = "for c in colleges: guarantee ceil({}% * c.capacity) to students where {}"
    rules = (rule.format(percent, name) for name, (_, percent) in shares.items())
    return under(replace(market, student_table=with_columns(market.student_table, **traits)), *rules)


def with_couples(n):
    """A tenth of the students are in couples, who list their first choices together, then their second, and so on."""
    market, partners = national(n), n // 20 * 2
    lists = market.preferences.item.reshape(n, -1)
    length = lists.shape[1]
    students = np.repeat(np.arange(partners).reshape(-1, 2), length, axis=0)
    colleges = np.column_stack([lists[0:partners:2].ravel(), lists[1:partners:2].ravel()])
    couples = Couples.of(n, JointRows(students, colleges, np.tile(np.arange(1.0, length + 1), partners // 2)))
    singles = Lists.strict(offsets(length * (np.arange(n) >= partners)), lists[partners:].ravel())
    return replace(market, preferences=singles, couples=couples).checked()
