"""`generate`: a synthetic market."""

import os

from quotamatch.errors import InputError
from quotamatch.market.market import Market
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
    """Draw a market from a model, such as `mallows`, `national` or `kimura-1`. The same seed gives the same market.

    `rules` is the text of rules that replace the model's own. `out` is a new or empty folder to write the market to.
    """
    if out is not None:
        _check_folder(out)
    market = models.draw(model, seed, {"students": students, "colleges": colleges, **parameters}, rules).checked()
    if rules is not None:
        from quotamatch.constraints.language.compiler import policy_of

        policy_of(market)
    if out is not None:
        from quotamatch.files.write.atomic import write_market

        write_market(out, market)
    return market


def generated(
    model: str, *, seed: int = 0, rules: str | None = None, out: str | os.PathLike[str] | None = None, **given: object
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
    return result._about(market.with_options(seed=seed), model=model, **parameters)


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
