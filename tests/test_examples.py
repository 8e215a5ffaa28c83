"""Each example runs as its README says, and an audit confirms every guarantee that the match states."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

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
# The same for the folders of the how-to pages.
POLICIES = {
    "project-allocation": ("cutoff", {"team", "supervisor capacity"}),
    "crossing-caps": ("nested-gda", {"surgery", "region capacity"}),
    "minimums": ("cutoff", {"minimum", "rural"}),
    "balance": ("repair", {"all_placed", "balance"}),
    "admissions": ("cutoff", {"viable", "subject capacity"}),
    "school-reserves": ("reserves", {"capacity"}),
    "set-asides": ("reserves", {"capacity"}),
    "refugees": ("cutoff", {"beds", "school", "clinic"}),
    "daycare": ("cutoff", {"staff"}),
    "couples": ("couples", {"capacity"}),
    "second-round": ("gda", {"centre"}),
}
# Each is for something that its page deals with: a form's quirks, an earlier matching or year, or --compete-by.
NOTICES = {"project-allocation": 2, "crossing-caps": 1, "second-round": 1, "admissions": 1}


@pytest.mark.parametrize(
    "name", sorted(path.name for path in EXAMPLES.iterdir() if path.is_dir() and path.name[0] != ".")
)
def test_an_audit_confirms_the_guarantees(name):
    market = quotamatch.load(EXAMPLES / name)
    result = quotamatch.match(market)
    mechanism, binding = (EXPECTED | POLICIES)[name]
    assert (result.mechanism, result.feasible) == (mechanism, True)
    assert len(result.notices) == NOTICES.get(name, 0), result.notices
    assert binding <= {use.rule for use in result.rule_use if use.binds}
    assert mechanism != "ms-gda" or len(result.stages) > 1
    # Strategyproofness belongs to a mechanism, not to one matching.
    promised = [each for each in result.guarantees if not each.endswith("strategyproof")]
    audited = quotamatch.audit(market, result.matching, require=promised, optima=False, time_limit=0)
    assert promised and [audited.properties[each].holds for each in promised] == [True] * len(promised)


@pytest.mark.parametrize("name", POLICIES)
def test_each_policy_has_a_page_short_lists_and_a_require_line(name):
    market = quotamatch.load(EXAMPLES / name)
    assert f"examples/{name}" in (EXAMPLES.parent / f"docs/how-to/{name}.md").read_text("utf-8")
    assert len(market.contracts) <= 0.75 * market.n * market.m
    assert "\nrequire " in market.rules.text


def test_the_notebook_runs_and_its_stored_outputs_are_todays(tmp_path):
    def shown(notebook):
        outputs = (each for cell in notebook.cells for each in cell.get("outputs", ()))
        return [
            x.text if x.get("name") == "stdout" else "image/png" in x.data for x in outputs if x.get("name") != "stderr"
        ]

    stored, notebook = (nbformat.read(EXAMPLES / "notebook.ipynb", 4) for _ in range(2))
    NotebookClient(notebook, timeout=300, coalesce_streams=True, resources={"metadata": {"path": tmp_path}}).execute()
    assert shown(notebook) == shown(stored) and shown(stored)[-1] is True


def test_the_residency_needs_one_stage_without_its_flexible_quota():
    assert quotamatch.match(quotamatch.load(EXAMPLES / "residency"), set={"extra": 0}).mechanism == "gda"


def test_the_reserve_changes_who_gets_the_most_wanted_school():
    choices = quotamatch.explain(quotamatch.load(EXAMPLES / "reserves")).choices
    assert ("Hillcrest", "reserve") in {(each.college, each.reason) for each in choices}


def test_the_endowments_meet_the_suggested_rule():
    rules = (EXAMPLES / "endowments" / "rules.quota").read_text().replace("# rule ", "rule ")
    result = quotamatch.match(quotamatch.load(EXAMPLES / "endowments", rules_text=rules))
    assert result.feasible and "shared_floor_space" in [use.rule for use in result.rule_use if use.binds]
