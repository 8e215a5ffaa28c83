"""Hypothesis strategies for tiny markets, each readable by quotamatch and by the literal versions.

A market grows from one seed, so that even a few examples are varied. A failing one prints as the call that builds it.
"""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from fractions import Fraction
from random import Random

from hypothesis import Phase, note, settings
from hypothesis import strategies as st

import quotamatch
from tests.literal import rules
from tests.literal.alcalde import groups, reserves_enough
from tests.literal.kimura import greedy
from tests.literal.problem import RESERVED, Problem
from tests.literal.properties import allowed_matchings
from tests.literal.sonmez import Guarantee, SetAside

# Traits overlap, and castes do not.
_TRAITS, _CASTES = ("t1", "t2", "t3", "t4"), ("x", "y")


@dataclass(frozen=True, eq=False, repr=False)
class Sample(Problem):
    family: str = ""
    # Columns of the colleges table that only the rules read, and the lines that steer without being rules.
    columns: dict = field(default_factory=dict)
    steering: str = ""

    def arguments(self):
        quotas = {name: getattr(self, name) for name in ("capacity", "minimum", "target", "artificial_cap")}
        traits = {"master_rank": self.master_rank, "endowment": self.endowment, "status": self.group}
        traits |= {name: {s: name in own for s, own in self.traits.items()} for name in (*_TRAITS, *_CASTES)}
        return {
            "preferences": _plain(self.preferences),
            "priorities": None if self.priorities is None else _plain(self.priorities),
            "colleges": _table(self.colleges, quotas | self.columns),
            "students": _table(self.students, traits),
            "weights": self.weights,
            "rules": "\n".join([*(rule.text for rule in self.rules), self.steering]),
            "tie_break": "order",
        }

    def market(self, **options):
        return quotamatch.Market.from_dicts(**self.arguments() | options)

    def match(self, mechanism, **options):
        return quotamatch.match(self.market(), mechanism=mechanism, **options).to_dict()

    def reporting(self, lists):
        """The market in which some students hand in these strict lists."""
        return replace(self, preferences=self.preferences | {s: [[c] for c in row] for s, row in lists.items()})

    def __repr__(self):
        return "Market.from_dicts(" + ", ".join(f"{name}={value!r}" for name, value in self.arguments().items()) + ")"

    def _repr_pretty_(self, printer, cycle):
        """Hypothesis would list a dataclass field by field."""
        printer.text(repr(self))


def _plain(lists):
    return {owner: [tie if len(tie) > 1 else tie[0] for tie in ties] for owner, ties in lists.items()}


def _table(ids, columns):
    return {each: {name: column[each] for name, column in columns.items() if each in column} for each in ids}


def _some(rng, items, least=1, most=None):
    chosen = rng.sample(items, rng.randint(least, max(least, len(items) if most is None else most)))
    return sorted(chosen, key=items.index)


def _halves(rng, items):
    first = _some(rng, items, most=len(items) - 1)
    return first, [each for each in items if each not in first]


def _seats(rng, p):
    """Mostly tight, sometimes zero and sometimes unlimited."""
    share = math.ceil(p.n / p.m)
    return {c: rng.choice([0, 1, 1, *[share] * 4, share + 1, share + 2]) for c in p.colleges if rng.random() < 0.9}


def _roomy(rng, p):
    return {c: rng.randint(1, p.n) for c in p.colleges if rng.random() < 0.4}


def _tight(rng, p, colleges):
    return rng.randint(1, max(1, p.n * len(colleges) // p.m - rng.randint(0, 1)))


def _regions(rng, p):
    regions = _halves(rng, p.colleges)
    return regions, {c: f"r{i}" for i, region in enumerate(regions) for c in region}


def _statuses(rng, p, names=(RESERVED, "F")):
    """Every student's group. The first two groups are never empty."""
    drawn = [*names[:2], *rng.choices(names, k=p.n - 2)]
    return dict(zip(p.students, rng.sample(drawn, p.n), strict=True))


def _floors(rng, p):
    return dict(Counter(rng.choices(p.colleges, k=rng.randint(1, p.n))))


def _capacities(rng, p):
    return {"capacity": _seats(rng, p)}


def _nested_caps(rng, p):
    regions, names = _regions(rng, p)
    caps = [(region, _tight(rng, p, region)) for region in regions]
    made = [rules.regional_caps("regional", caps)]
    if rng.random() < 0.5:
        inner = rng.choice([p.colleges, _some(rng, max(regions, key=len))])
        made.append(rules.cap("nested", inner, _tight(rng, p, inner), negated=rng.random() < 0.3))
    columns = {"region": names, "region_cap": {c: most for region, most in caps for c in region}}
    return {"capacity": _roomy(rng, p), "rules": made, "columns": columns}


def _crossing_caps(rng, p):
    order = rng.sample(p.colleges, p.m)
    sets = [order[:2], order[1 : rng.randint(min(3, p.m), p.m)], _some(rng, order)][: rng.randint(2, 3)]
    made = [rules.cap(f"cap_{i}", each, _tight(rng, p, each)) for i, each in enumerate(sets)]
    return {"capacity": _roomy(rng, p), "rules": made}


def _flexible_quota(rng, p):
    base = rng.randint(0, max(1, (p.n - 1) // 2))
    either = rules.flexible("flexible", *_halves(rng, p.colleges), base, rng.randint(1, 2))
    few = rules.few_above("extra_class", p.colleges, rng.randint(1, p.m - 1), rng.randint(0, 1))
    return {"capacity": _roomy(rng, p), "rules": [rng.choice([either, few])]}


def _budget(rng, p):
    costs = {c: rng.choice(["0", "0.3", "1", "1.5", "2", "2", "3"]) for c in p.colleges}
    made = [rules.budget("budget", costs, rng.choice(["0.9", str(rng.randint(2, p.n + 2)), f"{p.n}.5"]))]
    return {"capacity": _roomy(rng, p), "rules": made, "columns": {"cost": costs}}


def _group_caps(rng, p):
    made = [rules.cap_group_at_each("mix", p.colleges, rng.randint(1, 2), RESERVED)]
    if rng.random() < 0.6:
        made.append(rules.cap("share", _some(rng, p.colleges), rng.randint(0, 2), rng.choice([RESERVED, "F"])))
    return {"capacity": _seats(rng, p), "group": _statuses(rng, p), "rules": made}


def _minimums(rng, p):
    minimum = _floors(rng, p)
    capacity = {c: minimum.get(c, 0) + rng.randint(0, 3) for c in p.colleges if rng.random() < 0.8}
    return {"capacity": capacity, "minimum": minimum}


def _regional_minimums(rng, p):
    regions, names = _regions(rng, p)
    made = [rules.regional_floors("regional", regions, rng.randint(1, max(1, p.n // 2)))]
    minimum = dict.fromkeys(_some(rng, p.colleges, least=0, most=2), 1)
    return {"capacity": _roomy(rng, p), "minimum": minimum, "rules": made, "columns": {"region": names}}


def _nested_quotas(rng, p):
    drawn, region = _nested_caps(rng, p), rng.choice([p.colleges, rng.sample(p.colleges, 1)])
    first = [c for c, name in drawn["columns"]["region"].items() if name == "r0"]
    floor = rules.floor("least", rng.choice([region, first]), rng.randint(1, max(1, p.n // 2)))
    minimum = dict.fromkeys(_some(rng, p.colleges, least=0, most=2), 1)
    return drawn | {"minimum": minimum, "rules": [*drawn["rules"], floor]}


def _everyone_placed(rng, p):
    drawn = rng.choice([_capacities, _minimums, _crossing_caps, _budget])(rng, p)
    return drawn | {"rules": [*drawn.get("rules", []), rules.everyone_placed(p.colleges, p.n)]}


def _ratio(rng, p, minimum=None):
    alpha = Fraction(rng.choice(["1/5", "1/4", "1/3", "1/2", "1/2", "2/3", "1"]))
    made = [rules.ratio("balance", p.colleges, alpha, minimum), rules.everyone_placed(p.colleges, p.n)]
    return {"ratio": alpha, "rules": made, "minimum": minimum or {}}


def _ratio_above_minimums(rng, p):
    extra = rng.choices(p.colleges, k=rng.randint(min(1, p.n - p.m), p.n - p.m))
    return _ratio(rng, p, {c: extra.count(c) for c in p.colleges})


def _balance(rng, p):
    """A spread or a ratio that may leave students out. A spread of 0 is a ratio of 1."""
    forms = [(rules.spread("even", p.colleges, k), None if k else Fraction(1)) for k in (0, 1, 2)]
    rule, alpha = rng.choice([*forms, (rules.ratio("even", p.colleges, Fraction(1, 2)), Fraction(1, 2))])
    return {"capacity": _roomy(rng, p), "rules": [rule], "ratio": alpha}


def _open_or_closed(rng, p):
    return {"capacity": _roomy(rng, p), "rules": [rules.open_or_closed("viable", p.colleges, rng.randint(2, 3))]}


def _group_floors(rng, p):
    each = rules.cap_group_at_each("mix", p.colleges, 1, "F")
    floor = rules.floor("diverse", _some(rng, p.colleges), rng.randint(1, 2), RESERVED)
    return {"capacity": _seats(rng, p), "group": _statuses(rng, p), "rules": [each, floor]}


def _groups_placed(rng, p):
    """Caps on groups, under lower bounds that count everybody."""
    drawn = _group_caps(rng, p)
    lower = rng.choice([rules.everyone_placed(p.colleges, p.n), rules.floor_each("viable", p.colleges, 1)])
    return drawn | {"capacity": rng.choice([_seats, _roomy])(rng, p), "rules": [*drawn["rules"], lower]}


def _group_balance(rng, p):
    made = [rules.group_spread("alike", p.colleges, 1, RESERVED), rules.half_of_each("half", p.colleges, RESERVED)]
    return {"group": _statuses(rng, p), "rules": [rng.choice(made)]}


def _mixed(rng, p):
    """Caps and floors over any sets, which often contradict each other."""
    made = [rules.cap(f"cap_{i}", _some(rng, p.colleges), rng.randint(1, p.n - 1)) for i in range(rng.randint(1, 2))]
    made += [rules.floor(f"floor_{i}", _some(rng, p.colleges), rng.randint(1, 3)) for i in range(rng.randint(1, 2))]
    made += _some(rng, [rules.open_or_closed("viable", p.colleges, 2), rules.spread("even", p.colleges, 1)], 0, 1)
    minimum = dict.fromkeys(_some(rng, p.colleges, least=0, most=1), 1)
    return {"capacity": _roomy(rng, p), "minimum": minimum, "rules": rng.sample(made, len(made))}


def _endowments(rng, p):
    endowment = dict(zip(p.students, rng.choices(p.colleges, k=p.n), strict=True))
    size = Counter(endowment.values())
    return {"endowment": endowment, "capacity": {c: size[c] + rng.choice([0, 0, 1, 2]) for c in p.colleges}}


def _endowments_and_minimums(rng, p):
    drawn = _endowments(rng, p)
    return drawn | {"minimum": dict(Counter(drawn["endowment"][s] for s in _some(rng, p.students)))}


def _soft_bounds(rng, p):
    group = _statuses(rng, p, (RESERVED, "F", "G")[: rng.randint(2, 3)])
    capacity = {c: rng.randint(1, 4) for c in p.colleges}
    low = {c: rng.choice([0, *[q // len(set(group.values()))] * 3]) for c, q in capacity.items()}
    high = {c: min(low[c] + rng.randint(0, 1), q) for c, q in capacity.items()}
    return {
        "capacity": capacity,
        "group": group,
        "soft": {c: (low[c], high[c]) for c in p.colleges},
        "columns": {"soft_low": low, "soft_high": high},
        "steering": "soft for c in colleges, t in students by status: c.soft_low <= count(c, t) <= c.soft_high",
    }


def _reserve(rng, p):
    """The paper's market: a seat for everyone, and a share that is enough for the reserved group."""
    seats = Counter(rng.choices(p.colleges, k=p.n + rng.choice([0, 1, 2, p.n // 3, p.n // 2])))
    drawn = {"capacity": {c: seats[c] for c in p.colleges}, "group": _statuses(rng, p)}
    shares = {text: Fraction(text) for text in ("1/5", "1/3", "0.5", "2/3")}
    shares["auto"] = 1 - Fraction(len(groups(replace(p, **drawn))[1]), seats.total())
    text = rng.choice([text for text, share in shares.items() if reserves_enough(replace(p, **drawn, reserve=share))])
    return drawn | {"reserve": shares[text], "steering": f'reserve {text} for students where status == "{RESERVED}"'}


def _with_guarantees(rng, p, capacity, asides):
    """The rules name each college in turn, since their reserves differ."""
    names = _TRAITS[: rng.randint(2, 4)]
    traits = {
        s: {t for t in names if rng.random() < 0.4} | set(rng.sample(_CASTES, rng.randint(0, 1))) for s in p.students
    }
    reserved, lines = {c: list(asides.get(c, ())) for c in p.colleges}, []
    for c, own in reserved.items():
        parts = {None: capacity.get(c, 3) - sum(each.seats for each in own)} | {x.trait: x.seats for x in own}
        for within, seats in parts.items():
            drawn = Counter(rng.choices(names, k=rng.choice([seats, rng.randint(0, seats)])))
            own += [Guarantee(trait, drawn[trait], within) for trait in names if trait in drawn or rng.random() < 0.1]
        own += [] if own else [Guarantee(names[0], 0)]
        for each in rng.sample(own, len(own)):
            if isinstance(each, SetAside):
                text = f"set aside {each.seats} for {each.trait}{' else open' * each.else_open}"
            else:
                text = f"guarantee {each.seats} to {each.trait}{f' within {each.within}' * bool(each.within)}"
            lines.append(f"for c in {{{c}}}: {text}")
    return {"capacity": capacity, "traits": traits, "reserved": reserved, "steering": "\n".join(lines)}


def _reserved_seats(rng, p):
    capacity = {c: rng.randint(1, max(2, p.n // p.m)) for c in p.colleges if rng.random() < 0.95}
    asides, may_close = {}, rng.random() < 0.5
    for c in p.colleges if rng.random() < 0.75 else ():
        drawn = Counter(rng.choices(_CASTES, k=rng.randint(0, capacity.get(c, 2))))
        asides[c] = [SetAside(caste, seats, not may_close or rng.random() < 0.5) for caste, seats in drawn.items()]
    return _with_guarantees(rng, p, capacity, asides)


def _guarantees_under_caps(rng, p):
    """A cap on one college alone would lower its seats, so the guarantees keep within each cap that counts it."""
    drawn = _nested_caps(rng, p)
    capped = replace(p, **drawn).vectors
    most = {c: max(k for k in range(p.n + 1) if capped.allowed(capped.of([("s1", c)] * k))) for c in p.colleges}
    return drawn | _with_guarantees(rng, p, most, {}) | {"capacity": drawn["capacity"]}


_FAMILIES = {
    make.__name__.strip("_").replace("_", "-"): make
    for make in (
        *(_capacities, _nested_caps, _crossing_caps, _flexible_quota, _budget, _group_caps),
        *(_minimums, _regional_minimums, _nested_quotas),
        *(_everyone_placed, _ratio, _ratio_above_minimums, _balance, _open_or_closed, _mixed),
        *(_group_floors, _groups_placed),
        *(_endowments, _endowments_and_minimums, _soft_bounds, _reserve),
        *(_reserved_seats, _guarantees_under_caps),
    )
}
CAPS_ON_COLLEGES = ("capacities", "nested-caps", "crossing-caps", "flexible-quota", "budget")
CAPS = (*CAPS_ON_COLLEGES, "group-caps")
NESTED_FLOORS = ("minimums", "regional-minimums", "nested-quotas")
RATIOS = ("ratio", "ratio-above-minimums")
OTHER_CLOSURES = ("everyone-placed", "balance", "open-or-closed", "group-floors", "groups-placed", "mixed")
HARD_RULES = (*CAPS, *NESTED_FLOORS, *RATIOS, *OTHER_CLOSURES)
ENDOWMENTS = ("endowments", "endowments-and-minimums")
# No solver takes these, so they have tests of their own.
RESERVED_SEATS = ("reserved-seats", "guarantees-under-caps")
FAMILIES = tuple(name for name in _FAMILIES if name not in RESERVED_SEATS)

# The families that each mechanism may never refuse. Under a ratio that goes for complete lists only.
HOME = {
    "da": ("capacities", "endowments"),
    "da-colleges": ("capacities", "endowments"),
    "boston": ("capacities",),
    "ttc": ("capacities",),
    "sd": (*HARD_RULES, *ENDOWMENTS),
    "ada": HARD_RULES,
    "gda": ("capacities", "nested-caps", *NESTED_FLOORS, *ENDOWMENTS),
    "ms-gda": HARD_RULES,
    "acda": (*CAPS_ON_COLLEGES, "minimums", "ratio", *ENDOWMENTS),
    "nested-gda": (*(family for family in HARD_RULES if not family.startswith("group")), *ENDOWMENTS),
    # These two take lower bounds too, but may then find that no matching will do.
    "cutoff": (*CAPS, "endowments"),
    "repair": (*CAPS, "endowments"),
    "fda": ("nested-caps",),
    "esda": ("minimums", "ratio"),
    "rsda-rq": ("minimums", "regional-minimums"),
    "msda": ("minimums",),
    "reserves": RESERVED_SEATS,
    "soft-bounds": ("soft-bounds",),
    "qrda": RATIOS,
    "ttcr": ENDOWMENTS,
    "ttcr-ss": ENDOWMENTS,
    "plda-mq": ENDOWMENTS,
    "alpha-fair": ("reserve",),
    "alpha-fair-ms": ("reserve",),
    "alpha-fair-p1": ("reserve",),
    "alpha-fair-p2": ("reserve",),
}


def _list(rng, order, ties, short):
    if short:
        order = [each for each in order if rng.random() < 0.8] if rng.random() < 0.93 else []
    made = []
    for each in order:
        if made and ties and rng.random() < 0.35:
            made[-1].append(each)
        else:
            made.append([each])
    return made


def _lists(rng, p, ties, complete):
    """Students lean toward the same colleges, so that they compete, and away from their endowments."""
    ties = [rng.random() < 0.3 if ties is None else ties for _ in range(2)]
    short = [rng.random() < 0.3 if complete is None else not complete for _ in range(2)]
    appeal = {c: rng.random() * rng.choice([0, 1]) for c in p.colleges}

    def order(s):
        return sorted(p.colleges, key=lambda c: appeal[c] + rng.random() + 0.5 * (c == p.endowment.get(s)))

    preferences = {s: _list(rng, order(s), ties[0], short[0]) for s in p.students}
    priorities = {c: _list(rng, rng.sample(p.students, p.n), ties[1], short[1]) for c in p.colleges}
    master_rank = dict(zip(rng.sample(p.students, p.n), range(1, p.n + 1), strict=True))
    return replace(
        p,
        preferences=preferences,
        priorities=priorities if rng.random() < 0.92 else None,
        master_rank=master_rank if rng.random() < 0.5 else {},
    )


def _weights(rng, p):
    """The colleges' lists, shuffled together."""
    queues = {c: iter(ranking) for c, ranking in p.rankings.items()}
    turns = [c for c, ranking in p.rankings.items() for _ in ranking]
    return {(next(queues[c]), c): len(turns) - i for i, c in enumerate(rng.sample(turns, len(turns)))} or None


def _allowed_counts(rng, p):
    seats = greedy(p, [(s, rng.choice(p.colleges)) for s in p.students])
    return dict(zip(p.colleges, p.vectors.of(seats), strict=True))


def sample(seed, families, students=(3, 6), colleges=(2, 4), ties=None, complete=None, contradictory=False):
    """One market. `ties` and `complete` are drawn where None; `contradictory` lets the rules contradict each other."""
    rng = Random(seed)
    family = rng.choice(families)
    while True:
        n, m = rng.randint(*students), max(rng.randint(*colleges), rng.randint(*colleges))
        if family.startswith("group"):
            # Splitting the colleges doubles the length of the vectors that brute force goes through.
            n, m = min(n, 5), min(m, 3)
        if family in RATIOS and n < m:
            continue
        p = Sample([f"s{i + 1}" for i in range(n)], [f"c{i + 1}" for i in range(m)], {}, family=family)
        p = replace(p, **_FAMILIES[family](rng, p))
        if contradictory or all(rule.is_cap for rule in p.vectors.rules) or p.vectors.can_meet():
            break
    p = _lists(rng, p, ties, True if p.ratio and complete is None else complete)
    if family == "nested-caps" and rng.random() < 0.7:
        p = replace(p, target=_allowed_counts(rng, p))
    if family in CAPS_ON_COLLEGES and rng.random() < 0.2:
        p = replace(p, artificial_cap=_allowed_counts(rng, p))
    return replace(p, weights=_weights(rng, p)) if rng.random() < 0.3 else p


@st.composite
def markets(draw, *families, **shape):
    p = sample(draw(st.integers(0, 2**32)), families or FAMILIES, **shape)
    note(repr(p))
    return p


def combined(seed, families=None):
    """A market with the rules of two families at once. In some, most students have an endowment."""
    rng = Random(seed)
    kinds = [*(_FAMILIES[name] for name in (*CAPS, "minimums", *OTHER_CLOSURES) if name != "mixed"), _group_balance]
    kinds = kinds if families is None else [_FAMILIES[name] for name in families]
    while True:
        p = Sample([f"s{i + 1}" for i in range(rng.randint(3, 5))], [f"c{i + 1}" for i in range(rng.randint(2, 3))], {})
        first, second = (make(rng, p) for make in rng.sample(kinds, 2))
        made = {rule.name: rule for each in (first, second) for rule in each.get("rules", [])}
        columns = first.get("columns", {}) | second.get("columns", {})
        p = replace(p, **first | second | {"rules": list(made.values()), "columns": columns})
        if p.vectors.can_meet():
            break
    if rng.random() < 0.3:
        start = rng.choice(allowed_matchings(replace(p, preferences={s: [p.colleges] for s in p.students})))
        p = replace(p, endowment={s: c for s, c in start.items() if c and rng.random() < 0.85})
    return _lists(rng, p, None, None)


def mixes(*families):
    return st.integers(0, 2**32).map(lambda seed: combined(seed, families or None))


def dice():
    return st.integers(0, 2**32).map(Random)


def examples(count):
    """Settings for `count` examples at the default scale. A smaller seed is no simpler, so nothing is shrunk."""
    scaled = max(1, round(count * settings.default.max_examples / 100))
    return settings(max_examples=scaled, phases=[Phase.explicit, Phase.generate])
