"""The package's policy markets as the benchmarks use them, and the two real WPI markets.

Each benchmark names its own mechanism or guarantees, so the markets come without their `require` lines.
"""

import re

import quotamatch
from benchmarks.large_markets import under

POLICIES = ("residency-specialties", "residency-rural", "admissions", "projects", "labs", "refugees", "daycare")
WPI_YEARS = ("2017-2018", "2018-2019")


def policy_market(name, seed=0, **parameters):
    return unrequired(quotamatch.generate(name, seed=seed, **parameters))


def unrequired(market):
    return under(market, without_require(market.rules.text)).checked()


def without_require(rules):
    return re.sub(r"(?m)^require .*\n", "", rules)


def first_rules(rules, kept):
    """The text up to the named rule that follows the first few."""
    return "".join(re.split(r"(?m)^(?=rule )", rules)[: kept + 1])


def two_caps_only(admissions):
    return under(admissions, first_rules(admissions.rules.text, 2))


def wpi(folder, year, **options):
    files = {"students": "student_info", "colleges": "project_capacity"}
    files |= {"preferences": "student_preference", "priorities": "project_preference"}
    tables = {table: folder / year / f"{name}.csv" for table, name in files.items()}
    return quotamatch.load(**tables, rules=folder / "rules.quota", **{"tie_break": "order"} | options)
