"""What the manual repeats from elsewhere is still what stands there."""

from pathlib import Path

from quotamatch.mechanisms.registry import MECHANISMS

ROOT = Path(__file__).parents[1]


def mechanism_table():
    rows = [
        f"| `{each.name}` | {each.summary} ({each.source}) | {each.needs} | {', '.join(each.guarantees[2:])} |"
        for each in MECHANISMS.values()
    ]
    return "\n".join(["| Name | What it is | Needs | Guarantees |", "| --- | --- | --- | --- |", *rows])


def test_the_table_of_mechanisms_is_the_registry():
    table = mechanism_table()
    assert table in (ROOT / "docs/mechanisms.md").read_text("utf-8"), f"docs/mechanisms.md should hold:\n{table}"


def test_the_readme_shows_the_examples_rules():
    lines = (ROOT / "examples/residency/rules.quota").read_text("utf-8").splitlines()
    shown = (ROOT / "README.md").read_text("utf-8").split("```text\n")[1].split("```")[0]
    assert shown.split() == " ".join(line for line in lines if not line.startswith("#")).split()
