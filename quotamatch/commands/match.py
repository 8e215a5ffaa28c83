"""Who goes where?"""

from collections.abc import Sequence
from typing import Any, Unpack

from quotamatch.commands.shared.common import (
    Path,
    check_outputs,
    choice_options,
    forecast_for,
    is_workbook,
    notices,
    paths_of,
    prepared,
    refuse_idle_quotas,
    required_guarantees,
    write_out,
)
from quotamatch.commands.shared.names import Names
from quotamatch.commands.stages import stage_records
from quotamatch.constraints.language.columns import NamedColumns
from quotamatch.constraints.policy import Policy
from quotamatch.constraints.slack.activity import unmet_rules
from quotamatch.errors import some
from quotamatch.features import RESERVED_SEATS
from quotamatch.hints import option
from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.market.tables.options import MarketOptions
from quotamatch.mechanisms import registry, running
from quotamatch.mechanisms.base import CountsOracle, ExchangeOrder, Request, StageRule, stage_rule
from quotamatch.problem import Problem
from quotamatch.results.match import MatchResult

_RESERVES_LEFT_OUT = (
    f"The cutoffs for the members of groups are further tables. For all, give {option('cutoffs', 'FILE.xlsx')}."
)
_TRADE_OFF_SECONDS = 10


def match(
    market: Market,
    *,
    mechanism: str = "auto",
    require: Names | None = None,
    forecast: Market | None = None,
    endowments: Any = None,
    stage_size: StageRule = "exact",
    oracle: CountsOracle | None = None,
    exchange_order: ExchangeOrder | None = None,
    out: Path | None = None,
    cutoffs: Path | None = None,
    report: Path | None = None,
    **options: Unpack[MarketOptions],
) -> MatchResult:
    """Run a mechanism.

    Args:
        market: The market.
        mechanism: A mechanism's name, such as `"da"`, `"sd"`, `"gda"`, `"ms-gda"` or `"cutoff"`. `"auto"` takes the
            first that fits the rules. :func:`.check` lists those that run on a market.
        require: The guarantees that the mechanism must have, as a list or joined by commas, such as
            `"strategyproof,fair"`. Each is `strategyproof`, `group-strategyproof` or a property of :func:`.audit`.
            `auto` chooses by them, and a named mechanism that lacks one is refused. They replace the rules' own
            `require` line, and `"none"` sets that line aside.
        forecast: An earlier market with the same colleges, to which `nested-gda` fits its shares.
        endowments: A published matching, for a second round, in any form that :func:`.audit` takes. Nobody then does
            worse than her place in it.
        stage_size: The size of the stages of `ms-gda`. `"exact"` is the largest safe size, `"slack"` is the paper's
            cautious rule, and a whole number from 1 is an upper limit.
        oracle: A function from a dictionary of each college's count to True or False, which holds on top of the
            market's rules. Those must be caps on whole colleges. `sd`, `ada` and `ms-gda` take one, and so does `gda`
            where it is shown to be M♮-convex. It must be hereditary, so that fewer students never break it. On a small
            market that is checked. Where it is not confirmed, the result has a caveat in place of the guarantees.
        exchange_order: For `alpha-fair-p1` and `alpha-fair-p2`, a list of students to use in place of the master list
            when choosing whom to trade with. A dictionary gives some students a list of their own.
        out: A file to write. `.csv` and `.parquet` get the placements, and `.xlsx` gets all the result's tables.
        cutoffs: A file for the table `colleges`. Without couples it has one more column: `turned_away` counts the
            students who would rather be there, so with 0 the cutoff keeps nobody out. A workbook also gets the tables
            `reserves` and `member_cutoffs`.
        report: An HTML file to write the report to. Its curve of welfare against envy adds up to ten seconds.
        **options: The market options of :meth:`.Market.with_options`.

    Returns:
        A :class:`.MatchResult`. If short lists leave a lower bound unmet, its `feasible` is False.

    Raises:
        MechanismError: The mechanism refuses the market, or none has the required guarantees.
        InfeasibleError: No matching can meet the rules, or none of the kind that was asked for.
        UndecidedError: The solver did not decide something that the mechanism depends on.

    Example:
        >>> market = quotamatch.load("examples/residency")
        >>> result = quotamatch.match(market, require="strategyproof,fair", out="matching.csv")
        >>> result.mechanism, result.placed, result.students_with_envy
        ('nested-gda', 257, 0)

        With a condition that the rules cannot state:

        >>> market = quotamatch.Market.from_dicts({"ann": ["a", "b"], "bob": ["a", "b"]})
        >>> quotamatch.match(market, oracle=lambda count: count["a"] ** 2 + count["b"] <= 3).matching
        {'ann': 'a', 'bob': 'b'}
    """
    problem = prepared(market, **options)
    if endowments is not None:
        from quotamatch.files.load import endowed

        problem = Problem(endowed(problem.market, endowments))
    market = problem.market
    required, forecast = required_guarantees(require), forecast_for(market, forecast)
    check_outputs(market, out, cutoffs, report=report, inputs=paths_of(forecast), rows=market.n)
    check_outputs(market, cutoffs)
    if not registry.takes_capacities_only(mechanism):  # To name one of those is to say that no rules are meant.
        refuse_idle_quotas(market)
    outcome = running.run(problem, mechanism, stage_size, oracle, exchange_order, required, forecast)
    policy, counts = problem.counted, problem.counts(outcome.matching)
    unmet = unmet_rules(policy, counts)
    if (allows := Request(problem, user_oracle=oracle).on_counts) is not None and not allows(counts):
        unmet.append("the oracle does not allow these counts, so it is not hereditary")
    reserves_seats = not RESERVED_SEATS.isdisjoint(problem.features)
    result = MatchResult(
        mechanism=outcome.mechanism,
        reason=outcome.reason,
        feasible=not unmet,
        unmet=unmet,
        guarantees=list(outcome.guarantees),
        caveats=list(outcome.caveats),
        master_list=market.master_list_source,
        stages=stage_records(problem, outcome.stages),
        details=dict(outcome.details),
        notices=[
            *notices(problem, out, cutoffs, report, *paths_of(forecast)),
            *_column_notices(market, outcome),
            *_stage_notices(outcome, stage_rule(stage_size)),
            *_choice_notices(outcome, policy.required if required is None else (), forecast),
            *_shared_cap_notices(problem, outcome, counts),
            *[_RESERVES_LEFT_OUT] * (cutoffs is not None and reserves_seats and not is_workbook(cutoffs)),
        ],
    )
    own = choice_options(required, forecast, oracle) | ({} if exchange_order is None else {"exchange_order": True})
    recorded = {"mechanism": mechanism, "stage_size": stage_rule(stage_size)}
    result._about(problem, **recorded, **own)._placing(outcome.matching, allows)._solved(outcome.machine)._searched()
    write_out(result._tables(), out)
    write_out(result._cutoff_tables(), cutoffs)
    if report is not None:
        from quotamatch.commands.compare import trade_off
        from quotamatch.mechanisms.warm_starts import by_mechanisms
        from quotamatch.report.html import write_report
        from quotamatch.solver.optimize.pool import Pool

        pool = Pool(problem, [outcome.matching], by_mechanisms(problem, but_not=[outcome.mechanism]))
        write_report(result, report, trade_off(pool, _TRADE_OFF_SECONDS) if oracle is None else [])
    return result


def _column_notices(market: Market, outcome: running.Outcome) -> list[str]:
    return [
        f"The colleges' {column} is not used: it is for {name}, and {outcome.mechanism} ran."
        for name, each in reversed(registry.MECHANISMS.items())
        if (column := each.column) is not None
        and market.college_table.column(column) is not None
        and outcome.mechanism != name
        and not NamedColumns.of(market.rules).has("college", column)
    ]


def _choice_notices(outcome: running.Outcome, by_the_rules: Sequence[str], forecast: Market | None) -> list[str]:
    said = []
    if missing := [name for name in by_the_rules if name not in outcome.guarantees]:
        said.append(f"The rules require {', '.join(missing)}, which {outcome.mechanism} does not guarantee here.")
    if forecast is not None and outcome.shape is None:
        why = "the rules need no shares" if outcome.mechanism == "nested-gda" else f"{outcome.mechanism} ran"
        said.append(f"The forecast is not used: it is for the shares of nested-gda, and {why}.")
    return said


def _shared_cap_notices(problem: Problem, outcome: running.Outcome, counts: Ints) -> list[str]:
    """Where students at different colleges compete in a way that an office may not expect."""
    market, policy = problem.market, problem.counted
    by_position = market.options.compete_by == "position" and market.weights is None
    ignores_scores = market.has_scores and by_position and registry.MECHANISMS[outcome.mechanism].by_weight
    by, said = market.origin.priorities_by, []
    # Under a cap on colleges that share one list, position and score agree.
    list_of = policy.cells.college if by is None else market.college_table.columns[by].codes[policy.cells.college]
    if ignores_scores and (caps := _binding_shared_caps(policy, counts, list_of)):
        said.append(
            f"The priorities are scores, but under {caps} students compete by their position "
            "in each college's list, so a lower score can beat a higher one. "
            f"If scores can be compared across colleges, give {option('compete_by', 'score')}."
        )
    if market.options.tie_break == "none" and (caps := _binding_shared_caps(policy, counts, policy.cells.college)):
        said.append(
            f"Ties are kept together at each college. Under {caps}, students who tie at "
            "different colleges still take turns, so some may be admitted and others not."
        )
    return said


def _binding_shared_caps(policy: Policy, counts: Ints, owner: Ints) -> str | None:
    """In words, those on the cells of several owners."""
    listed, college = counts.tolist(), owner.tolist()
    tight = (
        label
        for label, formula in policy.presolved.coupling
        for row in formula.inequalities()
        if len({college[cell] for cell, weight in row.terms() if weight > 0}) > 1
        and 0 <= row.bound - row.used(listed) < max(row.weights)
    )
    return f"the shared caps that bind ({some(labels, 3)})" if (labels := list(dict.fromkeys(tight))) else None


def _stage_notices(outcome: running.Outcome, asked: str | int) -> list[str]:
    if asked != "exact" and not registry.MECHANISMS[outcome.mechanism].takes_stage_size:
        return [f"The stage size is not used: it is for ms-gda, and {outcome.mechanism} ran."]
    if isinstance(asked, int) and any(stage.size < asked for stage in outcome.stages[:-1]):
        return [f"Some stages take fewer than the {asked:,} students asked for, since more are not shown to be safe."]
    return []
