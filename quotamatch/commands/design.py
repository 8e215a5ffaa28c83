"""`design`: rules that nest and imply the original ones, to publish before lists are collected."""

import os
from dataclasses import replace
from typing import Unpack

import numpy as np

from quotamatch.commands.shared.common import (
    Path,
    check_outputs,
    choice_options,
    forecast_for,
    notices,
    paths_of,
    prepared,
)
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.constraints.language.syntax.source import Source
from quotamatch.constraints.policy import Policy
from quotamatch.errors import InputError, MechanismError, UndecidedError, counted, some
from quotamatch.hints import option
from quotamatch.market.market import Market
from quotamatch.market.tables.options import MarketOptions, RulesText
from quotamatch.mechanisms import registry, running
from quotamatch.mechanisms.base import Request
from quotamatch.mechanisms.nested import nested_gda, rules_file
from quotamatch.mechanisms.nested.forecast import own_lists
from quotamatch.mechanisms.nested.shape import Shape
from quotamatch.mechanisms.nested.shares import shape_of_nested
from quotamatch.results.design import DesignResult
from quotamatch.solver.convexity.classify import is_m_natural_convex
from quotamatch.solver.milp.backends.machine import Machine


def design(
    market: Market, *, forecast: Market | None = None, out: Path | None = None, **options: Unpack[MarketOptions]
) -> DesignResult:
    """Write the nested rules that `nested-gda` runs on, to publish before any lists are collected.

    Args:
        market: The market. It needs no preferences.
        forecast: An earlier market with the same colleges, to fit the shares to. With none, they follow the capacities.
        out: A file to write the rules to. Its name ends in `.quota`.
        **options: The market options of :meth:`.Market.with_options`.

    Returns:
        A :class:`.DesignResult`, whose `rules` is the text.

    Raises:
        MechanismError: `nested-gda` refuses the market.
        InfeasibleError: No matching can meet the rules.
        UndecidedError: The new rules were not proved to imply the market's own.

    Example:
        >>> result = quotamatch.design(quotamatch.load("examples/residency"), out="shares.quota")
        >>> quotamatch.match(quotamatch.load("examples/residency", rules="shares.quota")).mechanism
        'gda'
    """
    problem = prepared(market, **options)
    market = problem.market
    request = Request(problem, forecast=forecast_for(market, forecast))
    check_outputs(market, None, out, inputs=paths_of(forecast))
    if out is not None and not os.fspath(out).lower().endswith(".quota"):
        raise InputError(f"Cannot write {os.fspath(out)}: the name of a rules file ends in .quota.")
    try:
        running.accept(registry.MECHANISMS["nested-gda"], request)
    except MechanismError as refusal:
        raise MechanismError(f"These rules cannot be designed, because {refusal}") from None
    shape, said = nested_gda.shape_of(request), notices(problem, out, *paths_of(forecast))
    details = nested_gda.described(request, shape)
    if shape is None:
        text = Source.tidied(market.rules.source, market.rules.text).text
        if numbers := dict(market.rules.overrides):
            said.append(f"The rules are kept as they are, so give {option('set', numbers)} with them too.")
    else:
        text = rules_file.written(shape, market, request.policy)
        _prove(market, text)
        said += filter(None, [own_lists(request)])
        said += _of_group_quotas(market, text)
        if forecast is not None:
            details["fitted to"] = f"{counted(market.n, 'student')}. Another number may give other shares"
    if (machine := Machine.here() if shape is not None and shape.by_solver else None) is not None:
        said.append(f"{machine.remark}.")
    result = DesignResult(
        rules=text,
        unchanged=shape is None,
        details=details,
        notices=said,
        out=None if out is None else os.fspath(out),
    )
    if out is not None:
        from quotamatch.files.write.atomic import atomic

        with atomic(out) as temporary:
            temporary.write_text(text, "utf-8", newline="\n")
    return result._solved(machine)._about(problem, **choice_options(None, forecast))


def _of_group_quotas(market: Market, text: str) -> list[str]:
    """The shares imply those quotas. But `gda` has to see that again from the file, or it refuses them as crossing."""
    tables = [each.source for each in market.college_table.groups.values() if each.has_quotas]
    if not tables or is_m_natural_convex(policy_of(replace(market, rules=RulesText(text, "the designed rules")))):
        return []
    return [
        f"These rules imply the quotas in {some(tables)}, which may cross the shares. Before you run them, delete the "
        "capacity and minimum columns there."
    ]


def _prove(market: Market, text: str) -> None:
    """Read the text as a user's file would be, and bound each original rule over what it allows."""
    original = policy_of(market)
    # The quotas of groups are among the original rules, and may cross the designed ones.
    colleges, rules = replace(market.college_table, groups={}), RulesText(text, "the designed rules")
    designed = shape_of_nested(policy_of(replace(market, college_table=colleges, rules=rules)))
    unproved = next((x for x in original.clauses if designed is None or not designed.ensures(x.formula)), None)
    if unproved is not None and (designed is None or not _ensures_normal_form(designed, original)):
        raise UndecidedError(f"The designed rules were not proved to imply {unproved.label}, so none are given.")


def _ensures_normal_form(shape: Shape, policy: Policy) -> bool:
    """Bounds prove a choice only by an alternative that always holds. As written, `in {0, 1}` has no such one."""
    rules = policy.presolved
    bounds = enumerate(zip(rules.floor.tolist(), np.minimum(rules.cap, policy.n).tolist(), strict=True))
    is_within = all(floor <= shape.least((c,)) and shape.most((c,)) <= cap for c, (floor, cap) in bounds)
    return is_within and all(map(shape.ensures, rules.formulas))
