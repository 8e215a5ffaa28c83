"""Who goes where?"""

from typing import Unpack

from quotamatch.commands.common import Path, check_outputs, notices, prepared, write_out
from quotamatch.commands.stages import stage_records
from quotamatch.constraints.activity import unmet_rules
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.market.market import Market
from quotamatch.market.options import MarketOptions
from quotamatch.mechanisms import registry
from quotamatch.mechanisms.base import CountsOracle, ExchangeOrder, stage_rule
from quotamatch.results.match import MatchResult

_TRADE_OFF_SECONDS = 10


def match(
    market: Market,
    *,
    mechanism: str = "auto",
    stage_size: str | int = "exact",
    oracle: CountsOracle | None = None,
    exchange_order: ExchangeOrder | None = None,
    out: Path | None = None,
    report: Path | None = None,
    **options: Unpack[MarketOptions],
) -> MatchResult:
    """Run a mechanism. If short lists leave a lower bound unmet, the result says so and `feasible` is false.

    `oracle` is a hereditary function from each college's count to True or False, which holds on top of the rules.
    `exchange_order` says with whom students would rather trade under alpha-fair-p1 and alpha-fair-p2.
    """
    market = prepared(market, **options)
    check_outputs(market, out, report)
    outcome = registry.run(market, mechanism, stage_size, oracle, exchange_order)
    policy = policy_of(market)
    counts = policy.cells.counts(outcome.colleges)
    unmet = unmet_rules(policy, counts)
    if oracle is not None and not oracle(dict(zip(market.colleges, counts.tolist(), strict=True))):
        unmet.append("the oracle does not allow these counts, so it is not hereditary")
    result = MatchResult(
        mechanism=outcome.mechanism,
        reason=outcome.reason,
        feasible=not unmet,
        unmet=unmet,
        guarantees=list(outcome.guarantees),
        caveats=list(outcome.caveats),
        master_list=market.master_list_source,
        stages=stage_records(market, outcome.stages),
        details=dict(outcome.details),
        notices=notices(market) + _stage_notices(outcome, stage_rule(stage_size)),
    )
    own = {name: True for name, given in (("oracle", oracle), ("exchange_order", exchange_order)) if given is not None}
    result._about(market, mechanism=mechanism, stage_size=stage_rule(stage_size), **own)._placing(outcome.colleges)
    write_out(result, out)
    if report is not None:
        from quotamatch.commands.compare import trade_off
        from quotamatch.report.html import write_report

        write_report(result, report, trade_off(market, _TRADE_OFF_SECONDS, [outcome.colleges]))
    return result


def _stage_notices(outcome: registry.Outcome, asked: str | int) -> list[str]:
    if asked != "exact" and "stage_size" not in registry.MECHANISMS[outcome.mechanism].honours:
        return [f"The stage size is not used: it is for ms-gda, and {outcome.mechanism} ran."]
    if isinstance(asked, int) and any(stage.size < asked for stage in outcome.stages[:-1]):
        return [f"Some stages take fewer than the {asked:,} students asked for, since more are not shown to be safe."]
    return []
