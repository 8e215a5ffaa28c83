"""What a type checker makes of a user's program, and of ours where it must not see a list."""

import re
import subprocess
import sys
from pathlib import Path

import quotamatch

PROGRAM = """
import quotamatch
from quotamatch import AuditResult, Diagnostic, InputError, MarketOptions, MatchResult, Placements, Verdict
from quotamatch.mechanisms.base import Brief
from quotamatch.problem import Problem
from quotamatch.solver.convexity.classify import is_m_natural_convex

def college_of(result: MatchResult, student: str) -> str | None:
    return result.matching[student]

def placed(result: Placements) -> int:
    return result.placed

def heard(name: str, verdict: Verdict) -> None: ...

def mistakes(error: InputError) -> list[Diagnostic]:
    return [each for each in error.diagnostics if each.span is not None and each.span.start_line > 1]

options: MarketOptions = {"tie_break": "order", "seed": 3}
m = quotamatch.load("folder", ranks="dense").with_rules("everyone placed", **options)
audited: AuditResult = quotamatch.audit(m, quotamatch.match(m, tie_break="lottery"), on_verdict=heard)
placed(quotamatch.optimize(m))
len(audited.matching)

quotamatch.mach(m)  # attr-defined
from quotamatch import Markt  # attr-defined
quotamatch.match(m, tie_break="loterry")  # arg-type
quotamatch.match(m, tiebreak="order")  # call-arg
quotamatch.load("folder", master_list="random")  # arg-type
quotamatch.load("folder", decimal="dot")  # arg-type
m.with_options(compete_by="scores")  # arg-type
quotamatch.simulate(m, ranks="densely")  # arg-type
quotamatch.match(m, stage_size="exakt")  # arg-type
quotamatch.match(m).plaecd  # attr-defined
len(quotamatch.optimize(m).matching)  # arg-type

def steer(brief: Brief, problem: Problem) -> None:
    is_m_natural_convex(brief.policy)
    is_m_natural_convex(problem.counted)  # arg-type
    brief.setting.preferences  # attr-defined
    brief.contracts  # attr-defined
"""


def test_mypy_finds_each_mistake_and_no_other(tmp_path):
    (program := tmp_path / "program.py").write_text(PROGRAM, "utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "mypy", program], capture_output=True, text=True, cwd=Path(__file__).parents[1]
    )
    found = {(int(line), code) for line, code in re.findall(r":(\d+): error: .*\[([a-z-]+)\]", done.stdout)}
    lines = enumerate(PROGRAM.split("\n"), 1)
    assert found == {(number, line.partition("  # ")[2]) for number, line in lines if "  # " in line}, done.stdout


def test_every_exported_name_is_there_at_run_time():
    market = quotamatch.Market.from_dicts({"ann": ["a"]})
    assert all(getattr(quotamatch, name) for name in quotamatch.__all__)
    for command in ("check", "match", "stages", "design", "explain", "compare", "optimize"):
        assert type(getattr(quotamatch, command)(market)) is getattr(quotamatch, f"{command.title()}Result")
