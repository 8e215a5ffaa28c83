"""The properties of a matching. Each function yields every violation, in the keys of an audit's witness.

A student's side of a complaint is always judged on her order as stated. The college's side is judged as stated too,
unless the definition uses weights.
"""

import math
from itertools import chain, product

from tests.literal.alcalde import reserved_seats
from tests.literal.kimura import fits, greedy
from tests.literal.problem import RESERVED, contracts_of, holders
from tests.literal.sonmez import would_choose


def is_allowed(p, matching):
    return p.vectors.allowed(p.vectors.of(contracts_of(matching)))


def options(p, s):
    """Her individually rational outcomes."""
    return p.choices[s] if s in p.endowment else [*p.choices[s], None]


def rational_matchings(p, at_least=None):
    """Every individually rational matching, or those that leave nobody worse off than `at_least`."""
    outcomes = [[c for c in options(p, s) if not (at_least and p.prefers(s, at_least[s], c))] for s in p.students]
    return (dict(zip(p.students, each, strict=True)) for each in product(*outcomes))


def allowed_matchings(p):
    return [matching for matching in rational_matchings(p) if is_allowed(p, matching)]


def _wishes(p, matching):
    """The contracts that their students prefer to what they have."""
    return ((s, c) for s in p.students for c in p.choices[s] if p.prefers(s, c, matching[s]))


def _fits_instead(p, matching, x, other):
    return fits(p, [*contracts_of(matching | {other: None}), x])


def _improvements(p, matching):
    better = rational_matchings(p, at_least=matching)
    return (each for each in better if any(p.prefers(s, each[s], matching[s]) for s in p.students))


def broken_rules(p, matching):
    if names := p.vectors.broken(p.vectors.of(contracts_of(matching))):
        yield {"rules": set(names)}


def irrational(p, matching):
    return ({"student": s} for s in p.students if matching[s] not in options(p, s))


def envy(p, matching):
    """Kimura, Definition 5, and Hamada, Definition 4. Across cells, the swap must fit.

    Where there is a lower bound, she gives up her own seat in that swap.
    """
    for s, c in _wishes(p, matching):
        before = matching if all(rule.is_cap for rule in p.vectors.rules) else matching | {s: None}
        for other in holders(matching, c):
            same_cell = p.vectors.cell(s, c) == p.vectors.cell(other, c)
            justified = p.outranks(c, s, other) and p.endowment.get(other) != c
            if justified and (same_cell or _fits_instead(p, before, (s, c), other)):
                yield {"student": s, "other": other, "college": c}


def ml_envy(p, matching):
    """Kimura, Definition 7."""
    place = p.master_list.index
    return (each for each in envy(p, matching) if place(each["student"]) < place(each["other"]))


def generalized_envy(p, matching):
    """Kimura, Definition 12. A student may envy herself."""
    for x, y in product(_wishes(p, matching), contracts_of(matching)):
        if p.place[x] < p.place[y] and p.endowment.get(y[0]) != y[1] and _fits_instead(p, matching, x, y[0]):
            yield {"student": x[0], "other": y[0], "college": x[1]}


def claims(p, matching):
    """Kimura, Definition 4."""
    return ({"student": s, "college": c} for s, c in _wishes(p, matching) if is_allowed(p, matching | {s: c}))


def strong_claims(p, matching):
    """Kimura, Definition 6."""
    held = contracts_of(matching)
    return ({"student": s, "college": c} for s, c in _wishes(p, matching) if fits(p, [*held, (s, c)]))


def instability(p, matching):
    return chain(envy(p, matching), claims(p, matching))


def hm_blocks(p, matching):
    """Kimura, Definition 11."""
    held = contracts_of(matching)
    if not fits(p, held):
        yield from broken_rules(p, matching)
    for x in _wishes(p, matching):
        if x in greedy(p, sorted([*held, x], key=p.place.get)):
            yield {"student": x[0], "college": x[1]}


def dominating(p, matching):
    return ({"matching": each} for each in _improvements(p, matching) if is_allowed(p, each))


def dominating_and_as_fair(p, matching):
    """Kimura, Definition 13."""

    def pairs(of):
        return {(each["student"], each["other"]) for each in generalized_envy(p, of)}

    present = pairs(matching)
    return (each for each in dominating(p, matching) if pairs(each["matching"]) <= present)


def _can_shift(p, matching, leaver, x):
    """The paper's two conditions on quotas, which a rule may tighten."""
    source, destination = matching[leaver], x[1]
    before, after = contracts_of(matching), [*contracts_of(matching | {leaver: None}), x]
    if set(p.vectors.broken(p.vectors.of(after))) - set(p.vectors.broken(p.vectors.of(before))):
        return False
    has_room = len(holders(matching, destination)) < p.seats[destination]
    return has_room and (source is None or len(holders(matching, source)) > p.floors[source])


def pl_envy(p, matching):
    """Hamada, Definition 6. The school above its minimum is the envied student's, as in the proof of Lemma 10."""
    yield from envy(p, matching)
    for x, y in product(_wishes(p, matching), contracts_of(matching)):
        if x[0] != y[0] and p.place[x] < p.place[y] and _can_shift(p, matching, y[0], x):
            yield {"student": x[0], "other": y[0], "college": x[1]}


def pl_claims(p, matching):
    """Hamada, Definition 7."""
    for s, c in _wishes(p, matching):
        if _can_shift(p, matching, s, (s, c)) and p.place[s, c] < p.place.get((s, matching[s]), math.inf):
            yield {"student": s, "college": c}


def _members(p, matching, c, group):
    return [s for s in holders(matching, c) if p.group.get(s) == group]


def soft_blocks(p, matching):
    """Kojima, Section 5.4, conditions 1 and 2(a) to 2(d)."""

    def blocks(s, c):
        low, high = p.soft.get(c, (0, math.inf))
        hers = len(_members(p, matching, c, p.group.get(s)))

        def displaces(other):
            theirs, higher = len(_members(p, matching, c, p.group.get(other))), p.outranks(c, s, other)
            if p.group.get(s) == p.group.get(other):
                return higher
            return (
                (low <= hers < high and low < theirs <= high and higher)
                or (low <= hers < high and theirs > high)
                or (hers >= high and theirs > high and higher)
            )

        return len(holders(matching, c)) < p.seats[c] or hers < low or any(map(displaces, holders(matching, c)))

    return ({"student": s, "college": c} for s, c in _wishes(p, matching) if blocks(s, c))


def _by_group(p, matching, c):
    disadvantaged = len(_members(p, matching, c, RESERVED))
    return disadvantaged, len(holders(matching, c)) - disadvantaged


def group_blocks(p, matching):
    """Alcalde, Definition 4(b). Empty seats count as the favoured group's (footnote 14)."""
    for s, c in _wishes(p, matching):
        has_room = p.group[s] != RESERVED and len(holders(matching, c)) < p.seats[c]
        if has_room or any(p.outranks(c, s, other) for other in _members(p, matching, c, p.group[s])):
            yield {"student": s, "college": c}


def dominating_within_groups(p, matching):
    """Alcalde, Definition 4(d)."""

    def keeps_quotas(each, c):
        quota, (disadvantaged, favoured) = _by_group(p, matching, c)[0], _by_group(p, each, c)
        return disadvantaged <= quota and favoured <= p.seats[c] - quota

    better = _improvements(p, matching)
    return ({"matching": each} for each in better if all(keeps_quotas(each, c) for c in p.colleges))


def alpha_complaints(p, matching):
    """Alcalde, Definition 6."""
    for s, c in _wishes(p, matching):
        disadvantaged, favoured = _by_group(p, matching, c)
        if p.group[s] == RESERVED:
            if favoured > math.floor((1 - p.reserve) * p.seats[c]):
                yield {"student": s, "college": c}
        elif disadvantaged > reserved_seats(p)[c]:
            yield {"student": s, "college": c}


def reserve_blocks(p, matching):
    return ({"student": s, "college": c} for s, c in _wishes(p, matching) if would_choose(p, matching, s, c))


GENERAL = {
    "feasible": broken_rules,
    "individually-rational": irrational,
    "fair": envy,
    "ml-fair": ml_envy,
    "generalized-fair": generalized_envy,
    "nonwasteful": claims,
    "weakly-nonwasteful": strong_claims,
    "stable": instability,
    "hm-stable": hm_blocks,
    "pareto-efficient": dominating,
    "pareto-frontier": dominating_and_as_fair,
}
OF_ENDOWMENTS = {"pl-fair": pl_envy, "pl-nonwasteful": pl_claims}
OF_SOFT_BOUNDS = {"soft-bounds-stable": soft_blocks}
OF_RESERVES = {
    "group-stable": group_blocks,
    "group-efficient": dominating_within_groups,
    "alpha-fair": alpha_complaints,
}
VIOLATIONS = GENERAL | OF_ENDOWMENTS | OF_SOFT_BOUNDS | OF_RESERVES | {"reserve-stable": reserve_blocks}


def applicable(p):
    special = ((OF_ENDOWMENTS, p.endowment), (OF_SOFT_BOUNDS, p.soft), (OF_RESERVES, p.reserve is not None))
    return [*GENERAL, *(name for names, applies in special if applies for name in names)]


def holds(p, matching, name):
    return next(VIOLATIONS[name](p, matching), None) is None
