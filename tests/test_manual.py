"""What the manual repeats from elsewhere is still what stands there, and it leaves nothing public out."""

import re

import pytest

import quotamatch
from docs.generated import COMMANDS, PAGES, ROOT, cog
from quotamatch import research
from quotamatch.explanations.reasons import MEANINGS
from quotamatch.simulation.models import MODELS


def page(name):
    return (ROOT / name).read_text("utf-8")


def test_the_generated_parts_are_fresh():
    assert cog("--check", "--diff") == 0, "Run `make pages`."


def test_a_stale_part_is_noticed(tmp_path):
    (tmp_path / "stale.md").write_text(page("README.md").replace("surgery_posts = 26", "surgery_posts = 27"), "utf-8")
    assert cog("--check", pages=[tmp_path / "stale.md"]) != 0


@pytest.mark.parametrize(
    ("name", "form", "things"),
    [
        ("commands", 'cog command("{}")', COMMANDS),
        ("reasons", "`{}`", MEANINGS),
        ("simulation", "\n| `{}` |", {each.name for model in MODELS.values() for each in model.parameters}),
        ("python", ":: quotamatch.{}", set(quotamatch.__all__) - {"__version__"}),
        ("python", ":: quotamatch.research.{}", research.__all__),
    ],
)
def test_the_reference_has_every_one(name, form, things):
    assert [each for each in things if form.format(each) not in page(f"docs/reference/{name}.md")] == []


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\]\(([^)#]+)", page("README.md")))
    assert {each.relative_to(ROOT).as_posix() for each in PAGES} - linked == {"README.md"}


def test_the_citation_is_of_this_version():
    assert f"\nversion: {quotamatch.__version__}\n" in page("CITATION.cff")
