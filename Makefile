PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal
LOWEST ?= .venv-lowest

.PHONY: demo test test-all lint lowest notebooks bench calibration clean

demo: $(VENV)/installed-test
	$(BIN)/bayescens run models/insulators.toml

test: $(VENV)/installed-test
	$(PYTEST) -m "not slow" $(ARGS)

test-all: $(VENV)/installed-test
	$(PYTEST) $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m pytest -q tests/test_structure.py

lowest: $(LOWEST)/pinned
	$(LOWEST)/bin/python .ci/whole_job.py

notebooks: $(VENV)/installed-notebooks
	$(BIN)/python notebooks/run.py $(ARGS)

bench: $(VENV)/installed-bench
	$(BIN)/python benchmarks/run.py $(ARGS)

calibration: $(VENV)/installed-test
	$(BIN)/python benchmarks/calibration.py $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@

$(LOWEST)/pinned: pyproject.toml .ci/lowest_pins.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest_pins.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
		--requirement $(LOWEST)/pins.txt --editable .
	@touch $@

clean:
	rm -rf .venv .venv-3.12 .venv-lowest build dist
