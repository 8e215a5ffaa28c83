"""Each package is small and says in which order to read it, and the architecture page names what exists."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

import quotamatch

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "quotamatch"
PACKAGES = sorted(path.parent for path in SOURCE.glob("*/**/__init__.py"))


@pytest.mark.parametrize("package", PACKAGES, ids=lambda path: path.relative_to(SOURCE).as_posix())
def test_a_package_names_each_of_its_few_modules(package):
    modules = {path.stem for path in package.glob("[!_]*.py")} | {x.name for x in PACKAGES if x.parent == package}
    docstring = ast.get_docstring(ast.parse((package / "__init__.py").read_text("utf-8")))
    assert modules <= set(re.findall(r"`(\w+)`", docstring))
    assert len(modules) <= 15


def test_no_package_hides_a_public_function():
    assert not {path.stem for path in SOURCE.iterdir()} & set(quotamatch.__all__)


def test_the_architecture_page_names_every_layer_and_no_missing_file():
    named = set(re.findall(r"`([\w./]+)`", (ROOT / "docs/architecture.md").read_text("utf-8")))
    assert {each.name for each in PACKAGES if each.parent == SOURCE} <= {name.split(".")[0] for name in named}
    paths = [name for name in named if "/" in name]
    assert paths and not [path for path in paths if not (SOURCE / path).exists() and not (ROOT / path).exists()]


def test_no_module_imports_itself_by_way_of_others():
    """Imports inside functions and for type checkers count too."""
    graph = grimp.build_graph("quotamatch", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 300


def test_few_files_ask_whether_there_are_couples():
    """The others work on entries, of which none need be joint, or go by what a method supports."""
    asks = re.compile(
        r"couples is\b|\bif [\w. ]*couples\b|COUPLES (not )?in|is_partner|len\([\w. :=]*\.joint|partner\[\w+\] [!=]="
    )
    asking = [x for x in SOURCE.rglob("*") if x.suffix in (".py", ".html") and asks.search(x.read_text("utf-8"))]
    assert 0 < len(asking) <= 15, asking
