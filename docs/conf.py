"""The site's settings for Sphinx. Its source is the repository's root, so that the README is its first page."""

import shutil
from pathlib import Path

from pygments.lexers import TextLexer

import quotamatch

project, release, author = "quotamatch", quotamatch.__version__, "The quotamatch contributors"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["*.md", "docs/**.md", "examples/*.md", "examples/*.ipynb"]
exclude_patterns = [".*", "build", "dist", "benchmarks", "quotamatch", "tests"]
nitpicky = True
default_role = "code"
smartquotes = False  # It would turn --require into a dash.

myst_heading_anchors = 3
# The tests run the notebook. The site shows the outputs that are stored in it.
nb_execution_mode = "off"

add_module_names = False
autodoc_typehints = "none"
napoleon_custom_sections = [("Attributes", "params_style"), ("Tables", "params_style")]
toc_object_entries = False

html_theme = "furo"
html_title = f"quotamatch {release}"
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_show_copyright = False
html_copy_source = False


def add_contents(app, name, source):
    """The sidebar's order stands in a file of its own, since only Sphinx could show it in the README."""
    if name == root_doc:
        source[0] += Path(__file__).with_name("contents.txt").read_text("utf-8")


def add_index(app, failure):
    if failure is None:
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
