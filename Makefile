# Each target but `lowest` installs what it needs into .venv, at the versions in requirements.txt.
# `make PYTHON=python3.13 test` chooses the Python that a new .venv is made from.

PYTHON ?= python3
BIN := .venv/bin
SETUP := pyproject.toml requirements.txt
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.txt --editable

.PHONY: demo test lint docs pages lowest bench papers

demo: .venv/.with-base
	$(BIN)/quotamatch match examples/residency

test: lint
	$(BIN)/pytest -q -n 2 $(ARGS)

lint: .venv/.with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site. Any warning, such as a dead link, fails the build.
docs: .venv/.with-docs
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs --doctree-dir build/site/.doctrees . build/site
	@echo "Open build/site/index.html"

# Rewrite the parts of the manual that come from the code and the examples.
pages: .venv/.with-docs
	$(BIN)/python -m docs.generated

# The tests at the lowest versions that pyproject.toml allows, in an environment of their own. Not all of those have
# wheels for a Python later than 3.12.
lowest: .venv-lowest/.installed
	NUMBA_CACHE_DIR="$(CURDIR)/.venv-lowest/numba" .venv-lowest/bin/pytest -q -n 2 $(ARGS)

.venv-lowest/.installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	grep -Eo '[a-z][a-z0-9-]*>=[0-9.]+' pyproject.toml | sed 's/>=/==/' > .venv-lowest/versions.txt
	.venv-lowest/bin/python -m pip install --quiet --disable-pip-version-check --constraint .venv-lowest/versions.txt --editable ".[dev]"
	@touch $@

bench: .venv/.with-bench
	$(BIN)/python -m benchmarks $(ARGS)

papers: .venv/.with-base
	$(BIN)/python -m benchmarks.papers $(ARGS)

.venv/.with-base: EXTRAS :=
.venv/.with-dev: EXTRAS := [dev]
.venv/.with-docs: EXTRAS := [docs]
.venv/.with-bench: EXTRAS := [peers,pulp]
.venv/.with-base .venv/.with-dev .venv/.with-docs .venv/.with-bench: $(SETUP) | $(BIN)/pip
	@echo "Installing quotamatch$(EXTRAS) into .venv"
	@$(INSTALL) ".$(EXTRAS)"
	@touch $@

# Where a system's Python lacks ensurepip, venv fails after making bin/python, so pip is what marks success.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed. Name it: make PYTHON=python3.13")'
	$(PYTHON) -m venv .venv
