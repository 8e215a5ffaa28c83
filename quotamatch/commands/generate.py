"""`generate`: a synthetic market."""

import os
from collections.abc import Mapping

from quotamatch import progress
from quotamatch.errors import InputError
from quotamatch.market.market import Market
from quotamatch.market.tables.options import RulesText
from quotamatch.problem import Problem
from quotamatch.results.generate import GenerateResult
from quotamatch.simulation import models


def generate(
    model: str,
    *,
    students: int | None = None,
    colleges: int | None = None,
    seed: int = 0,
    rules: str | None = None,
    out: str | os.PathLike[str] | None = None,
    **parameters: object,
) -> Market:
    """Draw a synthetic market from a model. The same seed gives the same market.

    Args:
        model: The name of a model, such as `mallows`, `kimura-1` or `residency-rural`. `quotamatch generate --help`
            lists them all, with their parameters.
        students: How many students; by default the model's own number. Seats and quotas keep their proportion to it.
        colleges: How many colleges; by default the model's own number. In the policy markets, such as `admissions`
            and `daycare`, that default keeps its proportion to the students.
        seed: The seed of the draw. In the policy markets it fixes the colleges, whatever the `year`.
        rules: The text of rules that replace all the model's own, its `require` line included.
        out: A new or empty folder to write the market to, as CSV tables and `rules.quota`.
        **parameters: The model's parameters, such as `phi=0.7`. Each policy market has `year`, which draws other
            students for the same colleges, so that one year is a forecast of another.

    Returns:
        The market, with its rules. `load` reads the same market from `out`.

    Raises:
        InputError: The model or a parameter is unknown, the model cannot take a value or these sizes, the rules have
            an error, or `out` is not a new or empty folder that can be written to.

    Example:
        >>> import quotamatch
        >>> market = quotamatch.generate("residency-rural", students=90, seed=1)
        >>> market
        <Market of 90 students and 14 colleges>
        >>> quotamatch.match(market).feasible
        True
    """
    given = {"students": students, "colleges": colleges, **parameters}
    with progress.task("Generating the market"):
        if out is None:
            return _drawn(model, seed, given, rules)
        from quotamatch.files.read_options import as_path
        from quotamatch.files.write.atomic import check_writable, made_folder, write_market

        _check_folder(out)
        with made_folder(as_path(out)):
            check_writable(as_path(out) / "preferences.csv")
            market = _drawn(model, seed, given, rules)
            write_market(out, market)
    return market


def _drawn(model: str, seed: int, given: Mapping[str, object], rules: str | None) -> Market:
    market = models.draw(model, seed, given, rules).checked()
    if rules is not None:
        from quotamatch.constraints.language.compiler import policy_of

        policy_of(market)
    return market


def generated(
    model: str,
    *,
    seed: int = 0,
    rules: RulesText | None = None,
    out: str | os.PathLike[str] | None = None,
    **given: object,
) -> GenerateResult:
    """`generate` for the command line, which prints a result. `given` holds the sizes and the parameters."""
    parameters = models.model_named(model).read(given)
    market = generate(model, seed=seed, rules=rules, out=out, **parameters)  # type: ignore[arg-type]
    result = GenerateResult(
        model=model,
        seed=seed,
        students=market.n,
        colleges=market.m,
        contracts=len(market.contracts),
        parameters={name: value for name, value in parameters.items() if name not in ("students", "colleges")},
        rules=market.rules.text,
        out=None if out is None else os.fspath(out),
    )
    return result._about(Problem(market.with_options(seed=seed)), model=model, **parameters)


def _check_folder(out: object) -> None:
    """Tables left by another market would be read along with the new ones, so the folder must hold nothing."""
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out must be the path of a folder, not a {type(out).__name__}.")
    try:
        taken = os.path.lexists(out) and (not os.path.isdir(out) or bool(os.listdir(out)))
    except OSError as error:
        raise InputError(f"{os.fspath(out)}: {error.strerror}.") from None
    if taken:
        raise InputError(f"{os.fspath(out)} exists and is not an empty folder. Name a new folder, or remove this one.")
