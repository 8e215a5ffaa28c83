"""Formulas and laminar families as rows of a model."""

from collections.abc import Mapping, Sequence

from quotamatch.constraints.balance import Balance
from quotamatch.constraints.formula import AtLeast, Formula, Linear
from quotamatch.constraints.laminar import LaminarFamily
from quotamatch.constraints.policy import Policy
from quotamatch.solver.milp.model import Model, ones

# For each count of a formula, the variables that sum to it.
Counts = Sequence[Sequence[int]] | Mapping[int, Sequence[int]]


def require(model: Model, formula: Formula, counts: Counts, when: int | None = None, name: str = "") -> None:
    """Make a formula hold; with `when`, only where that binary variable is 1."""
    match formula:
        case Linear():
            model.at_most(_terms(formula, counts), formula.bound, when, name)
        case AtLeast(k, parts) if k == len(parts):
            for part in parts:
                require(model, part, counts, when, name)
        case AtLeast(k, parts):
            chosen = [model.binary(name and f"{name} case {index}") for index in range(1, len(parts) + 1)]
            for part, holds in zip(parts, chosen, strict=True):
                require(model, part, counts, holds, name)
            if when is None:
                model.at_least(ones(chosen), k, name=name)
            else:
                model.at_least([*ones(chosen), (when, -k)], 0, name=name)
        case Balance():
            _require_balance(model, formula, counts, when, name)
        case _:
            raise NotImplementedError(formula)


def require_family(model: Model, family: LaminarFamily, counts: Sequence[int]) -> None:
    """Hold the variables of the cells' counts to the floors and caps of a laminar family."""
    variables = list(counts)
    for node, children in enumerate(family.children[:-1]):
        if inside := ones(variables[child] for child in children):
            variables.append(model.integer(*model.extent(inside)))
            model.equal([*inside, (variables[node], -1)], 0)
        model.confine(variables[node], int(family.floor[node]), int(family.cap[node]))


def _terms(inequality: Linear, counts: Counts) -> list[tuple[int, int]]:
    return [(variable, weight) for cell, weight in inequality.terms() for variable in counts[cell]]


def allowed_counts(model: Model, policy: Policy) -> list[int]:
    """A variable for each cell, held to counts that meet the hard rules with the students there are."""
    presolved = policy.presolved
    variables = [model.integer(0, min(cap, policy.n)) for cap in presolved.cap.tolist()]
    counts = [[variable] for variable in variables]
    for variable, floor in zip(variables, presolved.floor.tolist(), strict=True):
        if floor:
            model.at_least([(variable, 1)], floor)
    for formula in (*presolved.formulas, *policy.supply):
        require(model, formula, counts)
    return variables


def _require_balance(model: Model, balance: Balance, counts: Counts, when: int | None, name: str) -> None:
    sums = [(_terms(term, counts), term.bound) for term in balance.terms]
    ends = [end - offset for terms, offset in sums for end in model.extent(terms)]
    least = model.integer(min(ends), max(ends), name and f"{name} least")
    greatest = model.integer(min(ends), max(ends), name and f"{name} greatest")
    for terms, offset in sums:
        model.at_least([*terms, (least, -1)], offset, name=name)
        model.at_most([*terms, (greatest, -1)], offset, name=name)
    up, down, bound = balance.whole_numbers
    model.at_most([(greatest, up), (least, -down)], bound, when, name)
