# `make app`, `make demo` and `make test` need only Python 3.11 or later. PYTHON and VENV choose another interpreter.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PYTEST_ARGS ?=
# Each worker keeps one core busy, so idle BLAS threads would only spin.
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist worksteal

.PHONY: app demo test test-slow test-pymc lint docs jobs wheel-check coverage studies silent-misses multimodel verdicts forecasts benchmarks

demo: $(VENV)/.installed
	$(BIN)/bayesalt fit examples/data/glass_capacitors.csv --stress celsius:arrhenius --stress volts:auto \
		--use celsius=150 --use volts=100 --time-unit h --seed 1 --report report.html

app: $(VENV)/.installed
	$(BIN)/bayesalt app

test: $(VENV)/.installed-test
	$(PYTEST) -m "not slow" $(PYTEST_ARGS)

test-slow: $(VENV)/.installed-test
	$(PYTEST) -m slow $(PYTEST_ARGS)

test-pymc: $(VENV)/.installed-test
	$(PYTEST) -m pymc $(PYTEST_ARGS)

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python .ci/kinds.py

docs: $(VENV)/.installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/site

wheel-check: $(VENV)/.installed-test
	$(BIN)/python tests/try_installs.py

# These rewrite the answers, figures and measured tables in docs/.
jobs: $(VENV)/.installed
	$(BIN)/python benchmarks/job_pages.py

coverage: $(VENV)/.installed
	$(BIN)/python benchmarks/coverage_table.py

studies: $(VENV)/.installed
	$(BIN)/python benchmarks/paper_tables.py

silent-misses: $(VENV)/.installed
	$(BIN)/python benchmarks/silent_misses.py

multimodel: $(VENV)/.installed
	$(BIN)/python benchmarks/multimodel.py

verdicts: $(VENV)/.installed
	$(BIN)/python benchmarks/verdicts.py

forecasts: $(VENV)/.installed
	$(BIN)/python benchmarks/forecast_coverage.py

benchmarks: $(VENV)/.installed-benchmarks
	$(BIN)/python benchmarks/speed.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
