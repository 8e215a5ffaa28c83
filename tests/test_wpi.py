"""Two real markets from Worcester Polytechnic Institute, read unchanged. The data is not part of this repository."""

import json
from functools import cache
from pathlib import Path

import pytest

import quotamatch

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "wpi"

pytestmark = [
    pytest.mark.skipif(not DATA.is_dir(), reason="the WPI data is not in ../shared/data/wpi"),
    pytest.mark.parametrize("year", ["2017-2018", "2018-2019"]),
    pytest.mark.parametrize("mechanism", ["da", "ms-gda"]),
]


@cache
def market(year, mechanism):
    """`da` has its answers without the rules, and `ms-gda` with them."""
    return quotamatch.load(
        students=DATA / year / "student_info.csv",
        colleges=DATA / year / "project_capacity.csv",
        preferences=DATA / year / "student_preference.csv",
        priorities=DATA / year / "project_preference.csv",
        tie_break="order",
        **({"rules": DATA / "rules.quota"} if mechanism == "ms-gda" else {}),
    )


def expected(year, mechanism):
    return json.loads((DATA / year / "expected.json").read_text(encoding="utf-8"))[mechanism]


def test_the_matching_and_the_stage_sizes(year, mechanism):
    known = expected(year, mechanism)
    result = quotamatch.match(market(year, mechanism), mechanism=mechanism).to_dict()
    assert result["matching"] == known["matching"]
    assert result["feasible"]
    if mechanism == "ms-gda":
        shown = [(stage["size"], stage["exact"]) for stage in result["stages"]]
        assert shown == [(size, True) for size in known["stage_sizes"]]


def test_the_audit_decides_every_property_and_scores_the_matching(year, mechanism):
    known = expected(year, mechanism)
    result = quotamatch.audit(market(year, mechanism), matching=known["matching"], optima=False).to_dict()
    verdicts = {name: verdict["holds"] for name, verdict in result["properties"].items()}
    assert None not in verdicts.values()
    assert all(verdicts[name] for name in ("feasible", "individually-rational", "ml-fair", "weakly-nonwasteful"))
    assert (result["metrics"]["placed"], result["metrics"]["borda"]) == (known["placed"], known["borda"])


@pytest.mark.parametrize("objective", ["placed", "borda"])
def test_the_best_possible(year, mechanism, objective):
    result = quotamatch.optimize(market(year, mechanism), objective=objective).to_dict()
    assert (result["status"], result["value"]) == ("optimal", expected(year, mechanism)[f"best_{objective}"])
