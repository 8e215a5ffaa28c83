"""The mechanisms for plain capacities."""

from tests.literal.problem import holders


def gale_shapley(choices, choose):
    """Kojima, Definition 5. `choices` holds each student's contracts, best first; `choose` is the colleges' choice."""
    rejected = set()
    while True:
        remaining = ([x for x in contracts if x not in rejected] for contracts in choices)
        offers = [contracts[0] for contracts in remaining if contracts]
        chosen = choose(offers)
        if len(chosen) == len(offers):
            return offers
        rejected |= set(offers) - set(chosen)


def offers_of(p, students):
    return [[(s, c) for c in p.choices[s]] for s in students]


def deferred_acceptance(p, students, caps):
    """Yahiro, Mechanism 1, for some of the students; gives contracts."""

    def choose(offers):
        queues = {c: sorted((x for x in offers if x[1] == c), key=p.place.get) for c in p.colleges}
        return [x for c, queue in queues.items() for seat, x in enumerate(queue) if seat < caps[c]]

    return gale_shapley(offers_of(p, students), choose)


def da(p):
    return p.matching(deferred_acceptance(p, p.students, p.seats))


def da_colleges(p):
    open_contracts = sorted(((s, c) for s in p.students for c in p.choices[s]), key=p.place.get)
    while True:
        queues = {c: [x for x in open_contracts if x[1] == c] for c in p.colleges}
        offers = {x for c, queue in queues.items() for seat, x in enumerate(queue) if seat < p.seats[c]}
        held = {s: next((c for c in p.choices[s] if (s, c) in offers), None) for s in p.students}
        rejected = {(s, c) for s, c in offers if held[s] != c}
        if not rejected:
            return held
        open_contracts = [x for x in open_contracts if x not in rejected]


def boston(p):
    matching = p.matching([])
    for k in range(p.m):
        offers = [(s, p.choices[s][k]) for s in p.students if matching[s] is None and k < len(p.choices[s])]
        for s, c in sorted(offers, key=p.place.get):
            if len(holders(matching, c)) < p.seats[c]:
                matching[s] = c
    return matching


def on_cycles(points):
    """The vertices that lead back to themselves, where each points at exactly one."""

    def returns(start):
        at = start
        return any((at := points[at]) == start for _ in points)

    return list(filter(returns, points))


def ttc(p):
    matching, left = p.matching([]), list(p.students)
    while True:
        free = [c for c in p.colleges if len(holders(matching, c)) < p.seats[c]]
        left = [s for s in left if any(c in free for c in p.choices[s])]
        if not left:
            return matching
        wants = {s: next(c for c in p.choices[s] if c in free) for s in left}
        for s in on_cycles({s: next(t for t in p.rankings[wants[s]] if t in left) for s in left}):
            matching[s] = wants[s]
            left.remove(s)
