"""A rule in an office's words, where it has one of the forms that inequalities say badly."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from quotamatch.constraints.balance import Balance
from quotamatch.constraints.formula import AtLeast, Formula, Linear
from quotamatch.constraints.laminar import as_quota
from quotamatch.constraints.policy import Policy
from quotamatch.errors import some
from quotamatch.market.arrays import NOBODY, UNLIMITED
from quotamatch.remembered import remembered

Cells = tuple[int, ...]


def shortfall(policy: Policy, formula: Formula, counts: Sequence[int]) -> str | None:
    """Such as `c11 has 2; it needs 0, or 3 to 5`. None unless the formula is a choice of quotas on one set."""
    quotas = [as_quota(each) for each in formula.inequalities()] if isinstance(formula, AtLeast) else []
    sets = {quota and quota[0] for quota in quotas}
    if len(sets) != 1 or (cells := sets.pop()) is None or (who := _students(policy, cells)) is None:
        return None
    ends = {end for quota in quotas if quota for end in (quota[1], quota[2] + 1)}
    if not (allowed := _allowed(formula, cells[0], ends, _most(policy, cells))):
        return None
    names, count = _colleges(policy, cells), sum(counts[cell] for cell in cells)
    has = f"{count:,}{who and f' who are {who}'}"
    if len(names) == 1:
        return f"{names[0]} has {has}; it needs {allowed}"
    return f"{some(names, 3)} have {has} in all; they need {allowed}"


def extremes(policy: Policy, balance: Balance, counts: Sequence[int]) -> str:
    """Which colleges are furthest apart, in brackets, if each term is one college's count."""
    values = balance.values(counts)
    terms = [balance.terms[values.index(pick(values))] for pick in (min, max)]
    if any(len(_colleges(policy, x.cells)) != 1 or set(x.weights) != {x.scale} or x.bound for x in terms):
        return ""
    low, high = (f"{_colleges(policy, x.cells)[0]} has {x.used(counts) // x.scale:,}" for x in terms)
    return f" ({low} and {high})"


def share(policy: Policy, row: Linear, counts: Sequence[int]) -> str | None:
    """Such as `4 of 10 are women; it needs 40%`, met or not. None unless the inequality is such a share."""
    if row.bound or len(set(row.weights)) != 2 or not min(row.weights) < 0 < max(row.weights):
        return None
    few, many = (tuple(cell for cell, weight in row.terms() if weight * sign > 0) for sign in (-1, 1))
    if _colleges(policy, few) != _colleges(policy, many) or _students(policy, row.cells) is None:
        return None
    least = Fraction(max(row.weights), max(row.weights) - min(row.weights))
    for cells, demand in ((few, f"needs {_percent(least)}"), (many, f"may have at most {_percent(1 - least)}")):
        if who := _students(policy, cells):
            part, whole = (sum(counts[cell] for cell in each) for each in (cells, row.cells))
            return f"{part:,} of {whole:,} are {who}; it {demand}"
    return None


def condition(policy: Policy, formula: Formula) -> str:
    """A clause much as the rules language would have it, such as `count(b) <= 5`. Long lists are cut short."""
    if isinstance(formula, Balance):
        terms, scale = some([_sum(policy, x, 1, x.bound) for x in formula.terms], 3), formula.terms[0].scale
        if formula.ratio == 1:
            return f"spread({terms}) <= {formula.spread / scale}"
        slack = f" - {formula.spread / scale}" if formula.spread else ""
        return f"min({terms}) >= {formula.ratio} * max({terms}){slack}"
    if isinstance(formula, Linear):
        sign, word = (-1, ">=") if max(formula.weights) < 0 else (1, "<=")
        return f"{_sum(policy, formula, sign)} {word} {Fraction(sign * formula.bound, formula.scale)}"
    assert isinstance(formula, AtLeast)
    parts = [f"({condition(policy, x)})" if isinstance(x, AtLeast) else condition(policy, x) for x in formula.parts]
    if not parts:
        return "false" if formula.k else "true"
    if formula.k in (1, len(parts)) and len(parts) <= 4:
        return (" or " if formula.k == 1 else " and ").join(parts)
    return f"at least {formula.k} of ({some(parts, 4)})"


def _sum(policy: Policy, row: Linear, sign: int, less: int = 0) -> str:
    by_weight: dict[Fraction, list[int]] = defaultdict(list)
    for cell, weight in sorted(row.terms(), key=lambda term: sign * term[1] < 0):
        by_weight[Fraction(sign * weight, row.scale)].append(cell)
    terms = []
    for factor, cells in by_weight.items():
        names, who = _colleges(policy, tuple(cells)), _students(policy, tuple(cells))
        at = (
            names[0]
            if len(names) == 1
            else "colleges"
            if len(names) == len(policy.colleges)
            else f"{{{some(names, 4)}}}"
        )
        count = f"count({at}{', some students' if who is None else who and f', {who}'})"
        terms.append(f"{'-' if factor < 0 else '+'} {'' if abs(factor) == 1 else f'{abs(factor)} * '}{count}")
    terms += [f"{'-' if less > 0 else '+'} {Fraction(abs(less), row.scale)}"] if less else []
    return " ".join(terms if len(terms) <= 5 else [*terms[:4], "..."]).removeprefix("+ ") or "0"


def _percent(part: Fraction) -> str:
    return f"{float(100 * part):g}%" if (1000 * part).denominator == 1 else str(part)


def _colleges(policy: Policy, cells: Cells) -> list[str]:
    return [policy.colleges[c] for c in dict.fromkeys(policy.cells.college[list(cells)].tolist()) if policy.colleges]


def _students(policy: Policy, cells: Cells) -> str | None:
    """The name of the students whom the cells count at each of their colleges: empty for all, None if there is none."""
    kinds = defaultdict(list)
    for cell in cells:
        kinds[policy.cells.college[cell]].append(int(policy.cells.student_type[cell]))
    found = {() if each == [NOBODY] or len(each) == len(policy.cells.types) else tuple(each) for each in kinds.values()}
    if len(found) != 1 or not policy.colleges:
        return None
    return "" if found == {()} else policy.student_sets.get(found.pop())


def _allowed(formula: Formula, cell: int, ends: set[int], most: int) -> str:
    """The totals up to `most` at which the formula holds. Its truth changes only at the `ends`."""
    spans: list[list[int]] = []
    for low, after in pairwise(sorted({0, most + 1} | {end for end in ends if 0 < end <= most})):
        if formula.holds(defaultdict(int, {cell: low})):
            if spans and spans[-1][1] == low - 1:
                spans[-1][1] = after - 1
            else:
                spans.append([low, after - 1])
    texts = [f"{a:,}" if a == b else f"{a:,} or more" if b >= UNLIMITED else f"{a:,} to {b:,}" for a, b in spans]
    return ", or ".join([", ".join(texts[:-1]), texts[-1]]) if len(texts) > 1 else "".join(texts)


def _most(policy: Policy, cells: Cells) -> int:
    return min(_caps(policy).get(cells, UNLIMITED), sum(policy.presolved.cap[list(cells)].tolist()), UNLIMITED)


@remembered
def _caps(policy: Policy) -> dict[Cells, int]:
    quotas = filter(None, (as_quota(clause.formula) for clause in policy.clauses))
    return {cells: cap for cells, _, cap in sorted(quotas, key=lambda quota: -quota[2])}
