# Each target installs what it needs into the local environment VENV.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FLOORS := $(VENV)/floors
# A quick part of the tests, which uses every dependency.
FLOOR_TESTS := tests/case tests/cli tests/formats tests/optimizer/test_program.py tests/report/test_pages.py \
	tests/forecasts/test_dressing.py tests/studies/skill tests/test_acceptance.py

.PHONY: demo test floors lint docs benchmark

demo: $(VENV)/.web
	$(BIN)/sohopy compare cases/gatineau/case.toml --out results/demo
	$(BIN)/sohopy compare cases/gatineau/ten-years.toml --out results/ten-years

test: $(VENV)/.test
	$(BIN)/pytest --numprocesses auto --nbmake tests notebooks

floors: $(FLOORS)/.installed
	env -u SOHOPY_DATA $(FLOORS)/bin/pytest --numprocesses auto --quiet $(FLOOR_TESTS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/mkdocs build --strict

benchmark: $(VENV)/.benchmark
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# A second environment, with the oldest release of each dependency that pyproject.toml allows.
$(FLOORS)/.installed: pyproject.toml .ci/floors.py
	$(PYTHON) -m venv --clear $(FLOORS)
	$(PYTHON) .ci/floors.py >$(FLOORS)/floors.txt
	$(FLOORS)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile --constraint $(FLOORS)/floors.txt \
		--editable ".[dss,grib,parquet]" hypothesis pytest pytest-xdist scoringrules tomli-w
	touch $@

# The other stamps are named for their extras in pyproject.toml.
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
