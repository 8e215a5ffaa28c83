"""The forms of rule, each as its text and as a predicate written apart from the compiler."""

from fractions import Fraction

from tests.literal.vectors import Rule


def _count(colleges, group=None):
    students = "" if group is None else f', students where status == "{group}"'
    return "count({" + ", ".join(colleges) + "}" + students + ")"


def _rule(name, text, holds, **kind):
    return Rule(name, f"rule {name}: {text}", holds, **kind)


def cap(name, colleges, most, group=None, negated=False):
    text = f"not {_count(colleges, group)} > {most}" if negated else f"{_count(colleges, group)} <= {most}"
    return _rule(name, text, lambda count: count(colleges, group) <= most, is_cap=True, counts_groups=bool(group))


def floor(name, colleges, least, group=None):
    text = f"{_count(colleges, group)} >= {least}"
    return _rule(name, text, lambda count: count(colleges, group) >= least, counts_groups=bool(group))


def floor_each(name, colleges, least):
    text = f"for c in colleges: count(c) >= {least}"
    return _rule(name, text, lambda count: all(count([c]) >= least for c in colleges))


def cap_group_at_each(name, colleges, most, group):
    text = f'for c in colleges: count(c, students where status == "{group}") <= {most}'
    return _rule(
        name, text, lambda count: all(count([c], group) <= most for c in colleges), is_cap=True, counts_groups=True
    )


def regional_caps(name, caps):
    """`caps` pairs each region's colleges with its cap, as the columns `region` and `region_cap` do."""
    text = "for r in colleges by region: count(r) <= r.region_cap"
    return _rule(name, text, lambda count: all(count(region) <= most for region, most in caps), is_cap=True)


def regional_floors(name, regions, least):
    text = f"for r in colleges by region: count(r) >= {least}"
    return _rule(name, text, lambda count: all(count(region) >= least for region in regions))


def flexible(name, east, west, base, extra):
    def holds(count):
        return min(count(east), count(west)) <= base and max(count(east), count(west)) <= base + extra

    text = (
        f"{_count(east)} <= {base} + {extra} and {_count(west)} <= {base}\n"
        f"    or {_count(east)} <= {base} and {_count(west)} <= {base} + {extra}"
    )
    return _rule(name, text, holds, is_cap=True)


def few_above(name, colleges, few, size):
    text = f"at most {few} of (count(c) > {size} for c in colleges)"
    return _rule(name, text, lambda count: sum(count([c]) > size for c in colleges) <= few, is_cap=True)


def budget(name, costs, most):
    """`costs` are decimals, as in the column `cost`."""
    exact = {c: Fraction(cost) for c, cost in costs.items()}
    text = f"sum(c.cost * count(c) for c in colleges) <= {most}"
    return _rule(name, text, lambda count: sum(exact[c] * count([c]) for c in exact) <= Fraction(most), is_cap=True)


def sizes(name, beds, people):
    """Each student's group is her size, and `people` holds the sizes that there are."""

    def holds(count):
        return all(sum(size * count([c], size) for size in people) <= most for c, most in beds.items())

    text = "for c in colleges: sum(s.people for s in students at c) <= c.beds"
    return _rule(name, text, holds, is_cap=True, counts_groups=True)


def ratio(name, colleges, alpha, minimum=None):
    def holds(count):
        counts = [count([c]) - (minimum[c] if minimum else 0) for c in colleges]
        return min(counts) >= alpha * max(counts)

    return _rule(name, f"ratio(count(c){' - c.minimum' if minimum else ''} for c in colleges) >= {alpha}", holds)


def spread(name, colleges, most):
    text = f"spread(count(c) for c in colleges) <= {most}"
    return _rule(name, text, lambda count: all(count([a]) - count([b]) <= most for a in colleges for b in colleges))


def group_spread(name, colleges, most, group):
    def holds(count):
        return all(count([a], group) - count([b], group) <= most for a in colleges for b in colleges)

    text = f'spread(count(c, students where status == "{group}") for c in colleges) <= {most}'
    return _rule(name, text, holds, counts_groups=True)


def half_of_each(name, colleges, group):
    text = f'for c in colleges: count(c, students where status == "{group}") >= 50% * count(c)'
    return _rule(
        name, text, lambda count: all(2 * count([c], group) >= count([c]) for c in colleges), counts_groups=True
    )


def open_or_closed(name, colleges, least):
    text = f"for c in colleges: count(c) == 0 or count(c) >= {least}"
    return _rule(name, text, lambda count: not any(0 < count([c]) < least for c in colleges))


def everyone_placed(colleges, n):
    return Rule("everyone placed", "everyone placed", lambda count: count(colleges) == n)
