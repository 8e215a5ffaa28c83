"""The papers' experiments run, and their own measures behave as the papers prove."""

import numpy as np
import pytest

from benchmarks.papers import alcalde, hamada, yahiro
from benchmarks.papers.__main__ import main
from quotamatch import Market


def test_alcaldes_least_and_greatest_segregation():
    measured = alcalde.measure(seed=0)
    assert round(measured["Least possible"], 3) == round(measured["alpha-fair-ms"], 3) == 0.006
    assert round(measured["Greatest possible"], 3) == 0.272


def test_hamadas_mechanisms_have_none_of_the_complaints_that_they_rule_out():
    measured = hamada.measure("A", 0.6, seed=0)
    assert measured["PLDA-MQ"]["envy"] == measured["PLDA-MQ"]["pl_claims"] == 0
    assert measured["TTCR-SS"]["claims"] == measured["TTCR-SS"]["pl_claims"] == 0
    assert measured["ACDA"]["plain_envy"] == 0 < measured["ACDA"]["envy"]


def test_pl_envy_is_towards_a_student_whose_school_can_spare_her():
    """s wants c, which has room. t comes later on PL, at b; she can be spared once b has more than 5."""
    for others, envious in ((4, False), (5, True)):
        homes = {"s": "a", "t": "a"} | {f"x{i}": "b" for i in range(others)}
        market = Market.from_dicts(
            {"s": ["c", "a"], "t": ["b", "a"]} | {f"x{i}": ["b"] for i in range(others)},
            colleges=list("abc"),
            students={name: {"endowment": home} for name, home in homes.items()},
        )
        found = hamada.complaints(market, np.array([0, 1] + [1] * others, np.int32))
        assert found["envy"].tolist() == [envious] + [False] * (others + 1)


def test_a_reordering_of_the_schools_changes_nothing_without_competition():
    assert hamada.measure("PL", 0.0, seed=1) == hamada.measure("PL", 0.0, seed=2)


def test_the_command_prints_tables_draws_figures_and_resumes(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(yahiro, "THETAS", (0.1,))
    monkeypatch.setattr(yahiro, "ALPHAS", (0.3,))
    monkeypatch.setattr(yahiro, "POINTS", [(0.1, 0.3)])
    monkeypatch.setattr("benchmarks.papers.__main__._code_digest", lambda: "fixed")
    arguments = ["--quick", "--paper", "yahiro", "--workers", "1", "--out", str(tmp_path)]
    main(arguments)
    first = capsys.readouterr()
    assert "some student prefers ACDA to QRDA in 0" in first.out
    assert (tmp_path / "papers-yahiro.png").read_bytes().startswith(b"\x89PNG")
    monkeypatch.setattr(yahiro, "measure", lambda *_: pytest.fail("a finished market ran again"))
    main(arguments)
    assert capsys.readouterr().out == first.out
