PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
OLDEST_PYTHON ?= python3.10
NEWEST_PYTHON ?= python3.13

.PHONY: demo test lint types test-versions benchmark docs clean

demo: $(VENV)/.package
	$(BIN)/pymoo-oa solve --seed 1

test: lint types
	$(BIN)/pytest -n 2

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the mapping of three folders to one package, so it checks a merged copy.
types: $(VENV)/.tools
	rm -rf build/types && mkdir -p build/types && cp -r pymoo_oa build/types
	cp -r problems experiments build/types/pymoo_oa
	cd build/types && $(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../mypy pymoo_oa

test-versions:
	$(OLDEST_PYTHON) -m venv --clear build/oldest
	build/oldest/bin/python -m pip install --quiet -e ".[test]" pymoo==0.6.1.6
	build/oldest/bin/pytest -n 2
	$(NEWEST_PYTHON) -m venv --clear build/newest
	build/newest/bin/python -m pip install --quiet -e ".[test]"
	build/newest/bin/pytest -n 2

benchmark: $(VENV)/.package
	$(BIN)/pymoo-oa benchmark

docs: $(VENV)/.package
	$(BIN)/python docs/reference.py

clean:
	rm -rf $(VENV) build *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.tools: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ $(VENV)/.package
