"""A file of designed rules, read without the compiler."""

import re
from dataclasses import replace

from tests.literal import rules
from tests.literal.kimura import gda

_QUOTA = re.compile(r"rule (\S+): (?:everyone placed|count\((.*)\) (<=|>=) (\d+))")


def under(p, text):
    """The market with these rules in place of its own."""
    return replace(p, rules=[_rule(p, line) for line in text.splitlines() if line and not line.startswith("#")])


def nested_gda(p, text=None):
    """Rules that are M♮-convex already have no text of shares."""
    return gda(p if text is None else under(p, text))


def _rule(p, line):
    name, colleges, sign, bound = _QUOTA.fullmatch(line).groups()
    if colleges is None:
        return rules.everyone_placed(p.colleges, p.n)
    if colleges.startswith("{"):
        members = colleges[1:-1].split(", ")
    else:
        tests = re.findall(r'(\w+) == "([^"]*)"', colleges)
        members = [c for c in p.colleges if all(str(p.columns[column][c]) == value for column, value in tests)]
    return (rules.cap if sign == "<=" else rules.floor)(name, members, int(bound))
