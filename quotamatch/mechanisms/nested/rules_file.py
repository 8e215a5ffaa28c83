"""A shape as an ordinary rules file, for an office to read and to publish."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator

import numpy as np

from quotamatch.constraints.language.columns import NamedColumns
from quotamatch.constraints.policy import Policy
from quotamatch.errors import UNSEEN, counted
from quotamatch.market.arrays import NOBODY, UNLIMITED
from quotamatch.market.market import Market
from quotamatch.market.tables.roles import group_in_name, quota_name
from quotamatch.market.tables.values import as_number, column_key
from quotamatch.mechanisms.nested.shape import Colleges, Shape

_WIDTH = 110
_PLAIN = re.compile(r"[\w.\-]+( [\w.\-]+)*")
_WITH_QUOTES = re.compile(r'[\w.,\- "]+')
_KEYWORDS = {"and", "or", "not", "in", "by", "where", "for", "of", "let", "rule", "soft", "reserve", "exactly"}
_OWN = {
    "forecast": "Caps on single colleges, which did best on the forecast.",
    "implied": "Bounds on single colleges that the original rules imply.",
}


def written(shape: Shape, market: Market, policy: Policy) -> str:
    rules = {clause.label: clause.rule for clause in policy.clauses}
    sections: dict[str, list[tuple[str, str]]] = {rule: [] for rule in rules.values()}
    for label, condition in _conditions(shape, market):
        sections.setdefault(rules.get(label, label), []).append((label, condition))
    students = "" if shape.n == UNLIMITED else f" of {counted(shape.n, 'student')}"
    lines = [
        f"# These rules nest, and every matching{students} that meets them meets the original rules too.",
        "# The capacities and minimums of the colleges table still hold, and the shares assume them as they are now.",
        "# A bound that follows from the others is left out.",
        *_columns_in_use(market),
    ]
    names = {"capacity", "minimum"}
    for rule, conditions in filter(lambda section: section[1], sections.items()):
        lines += ["", f"# {_heading(shape, rule, {label for label, _ in conditions})}"]
        totals, turns = Counter(label for label, _ in conditions), Counter[str]()
        place = {label: index for index, label in enumerate(totals)}
        for label, condition in sorted(conditions, key=lambda each: place[each[0]]):
            turns[label] += 1
            name = re.sub(r"\W+", "_", label).strip("_") + (f".{turns[label]}" if totals[label] > 1 else "")
            while not name or name in names or name.startswith("."):
                name = f"_{name}"
            names.add(name)
            lines.append(f"rule {name}: {condition}")
    return "\n".join(lines) + "\n"


def _columns_in_use(market: Market) -> list[str]:
    """Once no rule names a column such as `min_size`, it would be read as a quota that its table lacks."""
    named, colleges = NamedColumns.of(market.rules), market.college_table
    id_header = " ".join(
        x for each in market.origin.tables if each.table == "colleges" for x in each.columns.get("college", ())
    )
    kept = dict.fromkeys(
        _column(" ".join(name.split()))
        for table in (colleges, *colleges.groups.values())
        for name in table.columns
        if (quota := quota_name(name)) and table.column(quota.role) is None and named.has("college", name)
        if table is not colleges or group_in_name(name, colleges.columns, id_header) is None
    )
    why = "# This limits nothing. It names columns of the original rules, so that none is read as a quota by itself."
    return ["", why, f"let columns_in_use = colleges where 1 == 1 or {' or '.join(kept)}"] if kept else []


def _column(name: str) -> str:
    return name if re.fullmatch(r"[^\W\d]\w*", name) and name.casefold() not in _KEYWORDS else f"`{name}`"


def _heading(shape: Shape, rule: str, labels: set[str]) -> str:
    if labels <= _OWN.keys():
        return _OWN[rule]
    done = ["settled in advance"] * (not labels.isdisjoint(shape.settled))
    done += ["cut into shares"] * (not labels.isdisjoint(shape.split))
    return f"From {re.sub(f'[{UNSEEN}]', ' ', rule)}, {' and '.join(done) or 'as it was'}."


def _conditions(shape: Shape, market: Market) -> Iterator[tuple[str, str]]:
    for quota in sorted(shape.quotas(), key=lambda quota: quota.colleges):
        count = f"count({_set_of(quota.colleges, market)})"
        if quota.floor:
            is_everyone = quota.floor == market.n and len(quota.colleges) == market.m
            yield quota.floor_label, "everyone placed" if is_everyone else f"{count} >= {quota.floor}"
        if quota.cap < UNLIMITED:
            yield quota.cap_label, f"{count} <= {quota.cap}"


def _set_of(colleges: Colleges, market: Market) -> str:
    if len(colleges) == market.m:
        return "colleges"
    if len(colleges) > 1 and (tests := _tests(colleges, market)):
        return f"colleges where {' and '.join(tests)}"
    ids = [_id(market.colleges[c]).replace(" ", "\0") for c in colleges]
    lines = textwrap.wrap(", ".join(ids), _WIDTH // 2 + 20, break_long_words=False, break_on_hyphens=False)
    return "{" + "\n    ".join(lines).replace("\0", " ") + "}"


def _id(name: str) -> str:
    """In its plainest spelling. What cannot stand in quotes goes by its code point."""
    if _PLAIN.fullmatch(name):
        return name
    if '"' in name and _WITH_QUOTES.fullmatch(name):
        return f"“{name}”"
    spelt = re.sub(f'["“”„{UNSEEN}]', lambda found: f'" U+{ord(found[0]):04X} "', name)
    return re.sub(r'(U\+[0-9A-F]{4}) ""', r"\1", f'"{spelt}"') if spelt != name else f'"{name}"'


def _tests(colleges: Colleges, market: Market) -> list[str]:
    """Tests on the columns that the rules name, which just these colleges pass; or none. Numbers seldom name a set."""
    passing, tests, text = np.ones(market.m, bool), [], column_key(market.rules.text)
    for name, column in market.college_table.columns.items():
        codes = column.codes[list(colleges)]
        if codes[0] == NOBODY or (codes != codes[0]).any() or (column.codes[passing] == codes[0]).all():
            continue
        value = column.values[codes[0]]
        before = "by " if as_number(value) is not None else ""
        is_named = re.search(rf"\b{before}{re.escape(column_key(name))}\b", text)
        if is_named and _PLAIN.fullmatch(value) and not re.search(f"[`{UNSEEN}]", name):
            passing &= column.codes == codes[0]
            tests.append(f'{_column(name)} == "{value}"')
    return tests if passing.sum() == len(colleges) else []
