"""Each example runs as its README says, and an audit confirms every guarantee that the match states."""

from pathlib import Path

import pytest

import quotamatch

EXAMPLES = Path(__file__).parents[1] / "examples"
# The mechanism that `auto` takes, and the rules that the example is there to show at work.
EXPECTED = {
    "residency": ("ms-gda", {"regional_cap", "flexible_quota"}),
    "endowments": ("plda-mq", {"minimum"}),
    "ratio": ("qrda", {"balance"}),
    "reserves": ("alpha-fair", set()),
    "projects": ("ms-gda", {"supervisor_cap", "open_or_closed"}),
}


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.iterdir() if path.is_dir()))
def test_an_audit_confirms_the_guarantees(name):
    market = quotamatch.load(EXAMPLES / name)
    result = quotamatch.match(market)
    mechanism, binding = EXPECTED[name]
    assert (result.mechanism, result.feasible, result.notices) == (mechanism, True, [])
    assert binding <= {use.rule for use in result.rule_use if use.binds}
    assert mechanism != "ms-gda" or len(result.stages) > 1
    # Strategyproofness belongs to a mechanism, not to one matching.
    promised = [each for each in result.guarantees if not each.endswith("strategyproof")]
    audited = quotamatch.audit(market, result.matching, require=promised, optima=False, time_limit=0)
    assert promised and [audited.properties[each].holds for each in promised] == [True] * len(promised)


def test_the_residency_needs_one_stage_without_its_flexible_quota():
    assert quotamatch.match(quotamatch.load(EXAMPLES / "residency"), set={"extra": 0}).mechanism == "gda"


def test_the_reserve_changes_who_gets_the_most_wanted_school():
    choices = quotamatch.explain(quotamatch.load(EXAMPLES / "reserves")).choices
    assert ("Hillcrest", "reserve") in {(each.college, each.reason) for each in choices}


def test_the_endowments_meet_the_suggested_rule():
    rules = (EXAMPLES / "endowments" / "rules.quota").read_text().replace("# rule ", "rule ")
    result = quotamatch.match(quotamatch.load(EXAMPLES / "endowments", rules_text=rules))
    assert result.feasible and "shared_floor_space" in [use.rule for use in result.rule_use if use.binds]
