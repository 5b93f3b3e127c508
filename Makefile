PYTHON ?= python3
PYTHON312 ?= python3.12
BIN := .venv/bin
OLDEST := .venv-oldest/bin
FRAMEWORKS := .venv-frameworks/bin
WARM_UP := -c "import flowcuts; flowcuts.precompile()"

.PHONY: demo test test-oldest test-frameworks test-pulp4

demo: .venv/installed
	$(BIN)/python examples/demo.py

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m compileall -q flowcuts adapters
	$(BIN)/python $(WARM_UP)
	$(BIN)/pytest -q -n 2 --dist worksteal

test-oldest: export NUMBA_CACHE_DIR := $(CURDIR)/.venv-oldest/kernels
test-oldest: .venv-oldest/installed
	$(OLDEST)/python $(WARM_UP)
	$(OLDEST)/pytest -q -n 2 --dist worksteal tests/adapters --ignore tests/adapters/cli --ignore tests/adapters/compare \
		tests/project/test_install.py::test_an_install_from_a_git_url_runs

test-frameworks: .venv-frameworks/installed
	$(FRAMEWORKS)/pytest -q tests/adapters/test_frameworks.py tests/adapters/test_linopy.py \
		tests/adapters/test_contract.py tests/adapters/test_lifetime.py tests/project/test_docs.py \
		-k "linopy or pypsa or flixopt or adapters.md"

# PuLP 4 needs Python 3.12.
test-pulp4: export NUMBA_CACHE_DIR := $(CURDIR)/.venv-pulp4/kernels
test-pulp4:
	$(PYTHON312) -m venv .venv-pulp4
	.venv-pulp4/bin/python -m pip install -q --no-compile -e ".[scip]" "pulp>=4" pytest
	.venv-pulp4/bin/pytest -q tests/adapters/test_pulp.py tests/adapters/test_contract.py tests/adapters/test_bank.py \
		tests/adapters/test_lifetime.py tests/adapters/files -k pulp

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

# gurobipy is kept off the path: python-mip and CVXPY would take it for their default solver.
.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	$(BIN)/python -m pip install -q --upgrade --target .venv/apart "gurobipy>=12"
	touch $@ .venv/installed

# flixopt holds pandas and linopy at older versions. With the numba of .venv, the two share their kernels.
.venv-frameworks/installed: pyproject.toml
	$(PYTHON) -m venv .venv-frameworks
	$(FRAMEWORKS)/python -m pip install -q --no-compile -e ".[scip,pyomo,pulp,linopy]" pypsa flixopt oemof.solph pytest
	touch $@

# Installing flowcuts over the floors must change none of them.
.venv-oldest/installed: pyproject.toml tests/oldest.txt
	$(PYTHON) -m venv --clear .venv-oldest
	$(OLDEST)/python -m pip install -q -r tests/oldest.txt pytest pytest-xdist
	$(OLDEST)/python -m pip freeze > .venv-oldest/before
	$(OLDEST)/python -m pip install -q -e ".[scip,pyomo,pulp,plot]"
	$(OLDEST)/python -m pip freeze --exclude-editable | diff .venv-oldest/before -
	touch $@
