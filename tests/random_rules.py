"""Random rules in every form of the language, each as its text and as a Python test of the colleges' counts."""

import operator
from fractions import Fraction
from itertools import product

import numpy as np

import quotamatch
from quotamatch.constraints.language.compiler import policy_of

SIGNS = {"<=": operator.le, "<": operator.lt, ">=": operator.ge, ">": operator.gt, "==": operator.eq, "!=": operator.ne}


def policy(n, m, text):
    return policy_of(market(n, m, text))


def market(n, m, text):
    return quotamatch.Market.from_dicts({f"s{s}": [] for s in range(n)}, None, [f"c{c}" for c in range(m)], rules=text)


def vectors(n, m):
    return [each for each in product(range(n + 1), repeat=m) if sum(each) <= n]


def closure(allowed, n, m):
    """The vectors at or below an allowed one."""
    found = set()
    for each in reversed(vectors(n, m)):
        if allowed(each) or any(plus(each, c) in found for c in range(m)):
            found.add(each)
    return found


def plus(vector, *colleges):
    return tuple(count + colleges.count(c) for c, count in enumerate(vector))


def array(vector):
    return np.array(vector, np.int64)


def count_of(colleges):
    return "count({" + ", ".join(f"c{c}" for c in colleges) + "})", lambda v: sum(v[c] for c in colleges)


def _count(rng, m):
    return count_of(rng.sample(range(m), rng.randint(1, m)))


def _number(rng):
    text = rng.choice(["0", "1", "2", "3", "4", "0.3", "1.5", "2/3", "50%"])
    return f"({text})", Fraction(1, 2) if text == "50%" else Fraction(text)


def _amount(rng, m, depth):
    kind = rng.choice(["count", "count", "number", "times", "minus", "plus", "extreme"][: 7 if depth else 3])
    if kind == "count":
        return _count(rng, m)
    text, number = _number(rng)
    if kind == "number":
        return text, lambda v: number
    (a, f), (b, g) = _amount(rng, m, depth - 1), _amount(rng, m, depth - 1)
    if kind == "times":
        return f"{text} * ({a})", lambda v: number * f(v)
    if kind == "extreme":
        name, pick = rng.choice([("min", min), ("max", max), ("spread", lambda x, y: abs(x - y))])
        return f"{name}({a}, {b})", lambda v: pick(f(v), g(v))
    return (f"{a} - ({b})", lambda v: f(v) - g(v)) if kind == "minus" else (f"{a} + {b}", lambda v: f(v) + g(v))


def condition(rng, m, depth=2):
    kind = rng.choice(["compare", "compare", "balance", "not", "and", "or", "quorum"][: 7 if depth else 3])
    sign, holds = rng.choice(list(SIGNS.items()))
    if kind == "compare":
        (a, f), (b, g) = _amount(rng, m, 2), _amount(rng, m, 1)
        return f"{a} {sign} {b}", lambda v: holds(f(v), g(v))
    if kind == "balance":
        text, number = _number(rng)
        if rng.random() < 0.5:
            return f"spread(count(c) for c in colleges) {sign} {text}", lambda v: holds(max(v) - min(v), number)
        return f"ratio(count(c) / 2 - 1 for c in colleges) {sign} {text}", lambda v: holds(
            min(v) - 2, number * (max(v) - 2)
        )
    texts, tests = zip(*(condition(rng, m, depth - 1) for _ in range(rng.randint(2, 3))), strict=True)
    if kind == "not":
        return f"not ({texts[0]})", lambda v: not tests[0](v)
    if kind == "quorum":
        word, enough = rng.choice([("at most", operator.le), ("at least", operator.ge), ("exactly", operator.eq)])
        k = rng.randint(0, 3)
        return f"{word} {k} of ({', '.join(texts)})", lambda v: enough(sum(test(v) for test in tests), k)
    return f" {kind} ".join(f"({text})" for text in texts), lambda v: (all if kind == "and" else any)(
        t(v) for t in tests
    )


def _cap(rng, n, colleges):
    (text, count), most = count_of(colleges), rng.randint(1, max(1, n * 2 // 3))
    return f"{text} <= {most}", lambda v: count(v) <= most


def _floor(rng, colleges):
    (text, count), least = count_of(colleges), rng.randint(1, 2)
    return f"{text} >= {least}", lambda v: count(v) >= least


def with_closed_form(rng, n, blocks):
    """Nested caps and minimums inside each block of colleges, and hereditary rules of any form on whole blocks."""

    def some_blocks():
        return [c for block in rng.sample(blocks, rng.randint(1, len(blocks))) for c in block]

    rules = []
    for block in blocks:
        for colleges in (block, block[: len(block) // 2], block[-1:]):
            rules += [_cap(rng, n, colleges)] if colleges and rng.random() < 0.3 else []
            rules += [_floor(rng, colleges)] if colleges and rng.random() < 0.2 else []
    for _ in range(rng.randint(1, 3)):
        texts, tests = zip(*(_cap(rng, n, some_blocks()) for _ in range(3)), strict=True)
        (a, f), (b, g), k = count_of(some_blocks()), count_of(some_blocks()), rng.randint(1, 2)
        rules.append(
            rng.choice(
                [
                    (texts[0], tests[0]),
                    (texts[0], tests[0]),
                    (f"at least {k} of ({', '.join(texts)})", lambda v, k=k, ts=tests: sum(t(v) for t in ts) >= k),
                    (f"2 * {a} + {b} <= {n + k}", lambda v, f=f, g=g, k=k: 2 * f(v) + g(v) <= n + k),
                ]
            )
        )
    return "\n".join(text for text, _ in rules), lambda v: all(test(v) for _, test in rules)


# Each size as it is written, and its value for a student's row at a college with this `cost`.
_SIZES = [
    ("s.people", lambda s, cost: s["people"]),
    ("s.hours", lambda s, cost: Fraction(s["hours"])),
    ("s.ill", lambda s, cost: s["ill"]),
    ("2 / s.people", lambda s, cost: Fraction(2, s["people"])),
    ("s.ill + s.people / 2", lambda s, cost: s["ill"] + Fraction(s["people"], 2)),
    ("max(2, s.people)", lambda s, cost: max(2, s["people"])),
    ("1.5", lambda s, cost: Fraction(3, 2)),
    ("s.people * d.cost", lambda s, cost: s["people"] * cost),
    ("d.cost / s.people + 1", lambda s, cost: Fraction(cost, s["people"]) + 1),
    ("min(s.people, d.cost + 1)", lambda s, cost: min(s["people"], cost + 1)),
    ("(d.cost - 1) * s.ill + s.people", lambda s, cost: (cost - 1) * s["ill"] + s["people"]),
]


def families(rng, n):
    """The rows of a students table with sizes."""
    hours = ["0", "0.25", "1", "1.5", "2.75", "4/3"]
    return [{"people": rng.randint(1, 4), "hours": rng.choice(hours), "ill": rng.randint(0, 1)} for _ in range(n)]


def _sum_of_sizes(rng, rows, costs):
    (size, of), at = rng.choice(_SIZES), rng.sample(range(len(costs)), rng.choice([1, 1, len(costs)]))
    test, passes = rng.choice(
        [("", lambda s: True)] * 3
        + [(" where ill", lambda s: s["ill"]), (" where s.people > 1", lambda s: s["people"] > 1)]
    )
    where = "{" + ", ".join(f"c{c}" for c in at) + "}"
    loops = f"d in {where}, s in students at d" if "d." in size else f"s in students at {where}"
    return f"sum({size} for {loops}{test})", lambda placed: sum(
        of(s, costs[c]) for s, c in zip(rows, placed, strict=True) if c in at and passes(s)
    )


def on_sizes(rng, rows, costs, is_cap=False):
    """A rule on sums of sizes, with a test of each student's college or None. The colleges have these costs."""
    (a, f), (b, g) = (_sum_of_sizes(rng, rows, costs) for _ in range(2))
    low, high = (rng.choice([1, 2, 3, 4, 6, Fraction(7, 2)]) for _ in range(2))
    sign, holds = rng.choice(list(SIGNS.items()))
    forms = [
        (f"{a} <= {high}", lambda x: f(x) <= high),
        (f"{a} + 2 * {b} < {high + 3}", lambda x: f(x) + 2 * g(x) < high + 3),
        (f"{a} <= {low} or {b} <= {high}", lambda x: f(x) <= low or g(x) <= high),
        (f"max({a}, {b}) <= {high}", lambda x: max(f(x), g(x)) <= high),
        (f"{a} {sign} {b} + {low}", lambda x: holds(f(x), g(x) + low)),
        (f"{a} {sign} {low}", lambda x: holds(f(x), low)),
        (f"ratio({a}, {b}) >= 1/2", lambda x: 2 * min(f(x), g(x)) >= max(f(x), g(x))),
    ]
    return rng.choice(forms[:4] if is_cap else forms)
