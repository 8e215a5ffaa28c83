"""A model without conditional rows as the text of an LP or an MPS file. Every number is written as a whole number.

OR-Tools' LP and MPS exporters round numbers to six digits, so that 7654321 and 7654322 both become 7.65432e+06. They
also bound general integers in MPS with `UI`, which PuLP cannot read.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from quotamatch.solver.milp.model import Model
from quotamatch.solver.milp.names import safe_names

_OBJECTIVE = "objective"


def lp_lines(model: Model, maximise: bool, comment: str) -> Iterator[str]:
    """CPLEX's LP format. To `maximise` is to negate the objective."""
    names = safe_names(model.names, "aux")
    yield f"\\ {comment}"
    yield "Maximize" if maximise else "Minimize"
    yield from _sum(_OBJECTIVE, _objective(model, maximise).items(), names)
    yield "Subject To"
    for name, row in zip(safe_names((row.name for row in model.rows), "row"), model.rows, strict=True):
        *lines, last = _sum(name, zip(row.variables, row.weights, strict=True), names)
        yield from lines
        yield f"{last} {'=' if row.equality else '<='} {row.bound}"
    columns = list(zip(names, model.lower, model.upper, strict=True))
    yield "Bounds"
    yield from (f" {lower} <= {name} <= {upper}" for name, lower, upper in columns if (lower, upper) != (0, 1))
    yield "Binaries"
    yield from (f" {name}" for name, lower, upper in columns if (lower, upper) == (0, 1))
    yield "Generals"
    yield from (f" {name}" for name, lower, upper in columns if (lower, upper) != (0, 1))
    yield "End"


def mps_lines(model: Model, maximise: bool, comment: str) -> Iterator[str]:
    """Free MPS, with an OBJSENSE section where the objective is to be maximised."""
    names, rows = safe_names(model.names, "aux"), safe_names((row.name for row in model.rows), "row")
    yield f"* {comment}"
    if maximise:
        yield "* CBC and PuLP ignore the sense below: tell them to maximise."
        yield "* GLPK rejects it: delete its two lines, and give glpsol --max."
    # The last word tells CBC that the fields are not in fixed columns.
    yield "NAME quotamatch FREE"
    yield from ("OBJSENSE", "    MAX") if maximise else ()
    yield from ("ROWS", f" N {_OBJECTIVE}")
    yield from (f" {'E' if row.equality else 'L'} {name}" for name, row in zip(rows, model.rows, strict=True))
    columns: list[list[tuple[str, int]]] = [[] for _ in names]
    for variable, weight in _objective(model, maximise).items():
        columns[variable].append((_OBJECTIVE, weight))
    for name, row in zip(rows, model.rows, strict=True):
        for variable, weight in zip(row.variables, row.weights, strict=True):
            columns[variable].append((name, weight))
    yield from ("COLUMNS", "    MARKER 'MARKER' 'INTORG'")
    for name, column in zip(names, columns, strict=True):
        yield from (f"    {name} {row} {weight}" for row, weight in column or [(_OBJECTIVE, 0)])
    yield from ("    MARKER 'MARKER' 'INTEND'", "RHS")
    yield from (f"    RHS {name} {row.bound}" for name, row in zip(rows, model.rows, strict=True) if row.bound)
    yield "BOUNDS"
    for name, lower, upper in zip(names, model.lower, model.upper, strict=True):
        yield from [f" LO BOUND {name} {lower}"] if lower else ()
        yield f" UP BOUND {name} {upper}"
    yield "ENDATA"


def _objective(model: Model, maximise: bool) -> dict[int, int]:
    """The objective's terms. An empty one gets a zero term, since some readers refuse it."""
    terms = {variable: -weight if maximise else weight for variable, weight in model.objective.items()}
    return terms or ({0: 0} if model.names else {})


def _sum(name: str, terms: Iterable[tuple[int, int]], names: Sequence[str]) -> list[str]:
    """A named sum as lines. Four terms to a line keep it under the format's 510 characters."""
    words = (f"{'-' if w < 0 else '+'} {'' if abs(w) == 1 else f'{abs(w)} '}{names[v]}" for v, w in terms)
    lines = [f" {name}:"]
    while few := list(islice(words, 4)):
        lines.append("   " + " ".join(few))
    return lines
