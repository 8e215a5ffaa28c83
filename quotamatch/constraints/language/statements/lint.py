"""Rules that parse, but are unlikely to say what their author means."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, count

from quotamatch.constraints.language.expressions.linear_expressions import Sum
from quotamatch.constraints.language.expressions.scope import Scope
from quotamatch.constraints.language.expressions.sets import Entry, Members
from quotamatch.constraints.language.grounding import Grounder
from quotamatch.constraints.language.sizes import is_count, is_sum_of_sizes, placement
from quotamatch.constraints.language.syntax.tree import Node, RuleError
from quotamatch.errors import quoted
from quotamatch.market.tables.roles import ROSTER_ROLES, words_of
from quotamatch.market.tables.values import as_number

_OF_A_GROUP = ("group", "shared", "joint", "combined")
# So many colleges that repeat their group's value, besides those with the commonest value, do not do so by chance.
_REPEATS = 5


def likely_slips(statement: Node) -> Iterator[tuple[Node, str]]:
    """The place and the text of a notice for each unused loop variable, and each count compared with a percentage."""
    yield from _unused(statement.bindings, statement.parts[-1])
    for node in statement.walk():
        if node.kind == "generator" and node.parts[0].kind != "NUMBER":
            yield from _unused(node.parts[1:], node.parts[0])
        if node.kind == "comparison" and any(map(_is_count, node.parts)):
            for part in node.parts:
                if part.kind == "NUMBER" and part.text.endswith("%"):
                    yield (
                        part,
                        f"{part.text} of what? As it stands, 100% is one student. Multiply it by a number",
                    )


def likely_sums(statement: Node, grounder: Grounder) -> Iterator[tuple[Node, str]]:
    """A notice for each `r.column`, in a statement just ground, where the sum over the colleges may be meant."""
    scope, shared, grounder.shared_values = grounder.scope, grounder.shared_values, {}
    for node, is_bound in _amounts(statement, scope, statement.kind == "let") if shared else ():
        if not (groups := [each for each in shared.get(node, {}).values() if _adds_up(each[1])]):
            continue
        (owners, entry), (owner, column) = groups[0], node.parts
        quotas = map(scope.colleges.stated, ROSTER_ROLES["college"])
        if scope.colleges.column(column.text) not in quotas and (not is_bound or _is_the_groups_own(groups)):
            continue
        name = column.text if column.kind == "NAME" else f"`{column.text}`"
        group = owner.text if owner.kind == "NAME" else "SET"
        taken = {each.text for each in statement.walk()}
        c = next(x for x in chain("cx", (f"c{number}" for number in count())) if x not in taken)
        where = f" for {quoted(owners.label)}" * bool(owners.by)
        total = f"{float(entry.number() or 0) * owners.size:,.15g}"
        yield (
            column,
            f"{group}.{name} is the one value that the colleges share, not their sum: it is {entry.text}{where}, "
            f"and not {total}. For their sum, write sum({c}.{name} for {c} in {group})",
        )


def _amounts(node: Node, scope: Scope, is_bound: bool) -> Iterator[tuple[Node, bool]]:
    """Each `r.column` that could stand for a sum, and whether it bounds a count. A weight on a count bounds none."""
    parts = node.parts
    if node.kind == "attribute":
        yield node, is_bound
    elif node.kind == "product":
        divisors = [part for sign, part in zip(parts[1::2], parts[2::2], strict=True) if sign.kind == "OVER"]
        factors = [part for part in parts[::2] if part not in divisors]
        yield from (each for part in divisors for each in _amounts(part, scope, is_bound))
        # Times the size of its group, the value is the sum already.
        if not any(part.kind == "call" and part.parts[0].text.casefold() == "size" for part in factors):
            yield from (x for part in factors for x in _amounts(part, scope, is_bound and not _count(factors, scope)))
    elif node.kind != "where":
        if node.kind in ("comparison", "generator"):
            is_bound = _count(parts, scope) if node.kind == "comparison" else is_bound and not _count(parts[1:], scope)
        yield from (each for part in parts for each in _amounts(part, scope, is_bound))


def _count(nodes: Sequence[Node], scope: Scope) -> bool:
    """Whether they depend on who is placed."""
    inside = (each for node in nodes for each in node.walk())
    return any(x.kind == "at" or _is_count(x) or isinstance(scope.lets.get(x.text), Sum) for x in inside)


def _adds_up(entry: Entry) -> bool:
    """Not so text, a share, or a number that is its own sum."""
    number = entry.number() if entry.is_numeric else None
    return number is not None and 1 <= number < math.inf and "%" not in (entry.text or "")


def _is_the_groups_own(groups: Collection[tuple[Members, Entry]]) -> bool:
    """Whether a column is repeated on purpose: it is named after the groups, as `region_cap` is, or varies by them."""
    repeats = Counter[str | None]()
    for owners, entry in groups:
        repeats[entry.text] += owners.size - 1
    if repeats.total() - max(repeats.values()) >= _REPEATS:
        return True
    owners, entry = next(iter(groups))
    names = [
        name
        for name, column in owners.side.table.columns.items()
        if len(set(column.codes[owners.rows].tolist())) == 1 and as_number(column[entry.row] or "0") is None
    ]
    nouns = [noun for name in (owners.by, *names) for noun in words_of(name)]
    return any(_alludes(word, noun) for word in words_of(entry.column) for noun in (*nouns, *_OF_A_GROUP))


def _alludes(word: str, noun: str) -> bool:
    """As `regional` does to `region`, and `sup` to `supervisor`."""
    short, long = sorted((word.replace("dept", "department"), noun.replace("dept", "department")), key=len)
    return short == long or (len(short) >= 3 and long.startswith(short))


def refuse_missing_let(statement: Node, scope: Scope) -> None:
    test = statement.parts[0]
    while test.kind in ("where", "by"):
        test = test.parts[0]
    if test.kind == "comparison" and test.parts[0].kind == "NAME" and test.parts[1].text == "=":
        name = test.parts[0].text
        if scope.variable(name) is None and not scope.is_college(name):
            scope.fail(name)
            cause = f"Unknown name {quoted(name)}. To define it, write let {name} = ..."
            raise RuleError(cause, test.parts[0], "unknown-name")


def _unused(bindings: Sequence[Node], body: Node) -> Iterator[tuple[Node, str]]:
    for index, binding in enumerate(bindings, 1):
        name = binding.parts[0]
        # Every student at a college has a turn, so a size that is the same for all still counts them.
        if placement(binding.parts[1]) is None and not any(name.text in x.names for x in (body, *bindings[index:])):
            yield name, f"{quoted(name.text)} is never used, so every turn of its loop is the same"


def _is_count(node: Node) -> bool:
    return node.kind == "call" and (is_count(node) or is_sum_of_sizes(node))
