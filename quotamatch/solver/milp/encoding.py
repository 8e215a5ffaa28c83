"""Formulas as rows of a model."""

from collections.abc import Mapping, Sequence

from quotamatch.constraints.formula import Balance, Formula, Linear
from quotamatch.constraints.policy import Policy
from quotamatch.solver.milp.model import Model, ones

# For each count of a formula, the variables that sum to it.
Counts = Sequence[Sequence[int]] | Mapping[int, Sequence[int]]


def require(model: Model, formula: Formula | Balance, counts: Counts, when: int | None = None, name: str = "") -> None:
    """Make a formula hold; with `when`, only where that binary variable is 1."""
    if isinstance(formula, Linear):
        model.at_most(terms_of(formula, counts), formula.bound, when, name)
    elif isinstance(formula, Balance):
        _require_balance(model, formula, counts, when, name)
    elif formula.k == len(formula.parts):
        for part in formula.parts:
            require(model, part, counts, when, name)
    else:
        chosen = [model.binary(name and f"{name} case {index}") for index in range(1, len(formula.parts) + 1)]
        for part, holds in zip(formula.parts, chosen, strict=True):
            require(model, part, counts, holds, name)
        if when is None:
            model.at_least(ones(chosen), formula.k, name=name)
        else:
            model.at_least([*ones(chosen), (when, -formula.k)], 0, name=name)


def terms_of(inequality: Linear, counts: Counts) -> list[tuple[int, int]]:
    pairs = zip(inequality.cells, inequality.weights, strict=True)
    return [(variable, weight) for cell, weight in pairs for variable in counts[cell]]


def allowed_counts(model: Model, policy: Policy) -> list[int]:
    """A variable for each cell, held to counts that meet the hard rules with the students there are."""
    presolved = policy.presolved
    variables = [model.integer(0, min(cap, policy.n)) for cap in presolved.cap.tolist()]
    counts = [[variable] for variable in variables]
    for variable, floor in zip(variables, presolved.floor.tolist(), strict=True):
        if floor:
            model.at_least([(variable, 1)], floor)
    for formula in (*(formula for _, formula in presolved.coupling), *policy.supply):
        require(model, formula, counts)
    return variables


def _require_balance(model: Model, balance: Balance, counts: Counts, when: int | None, name: str) -> None:
    sums = [(terms_of(term, counts), term.bound) for term in balance.terms]
    ends = [end - offset for terms, offset in sums for end in model.extent(terms)]
    least = model.integer(min(ends), max(ends), name and f"{name} least")
    greatest = model.integer(min(ends), max(ends), name and f"{name} greatest")
    for terms, offset in sums:
        model.at_least([*terms, (least, -1)], offset, name=name)
        model.at_most([*terms, (greatest, -1)], offset, name=name)
    up, down = balance.ratio.numerator, balance.ratio.denominator
    model.at_most([(greatest, up), (least, -down)], balance.bound, when, name)
