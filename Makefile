PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LAYERS := kb rules engine extractors

.PHONY: demo test lint types

demo: $(VENV)/.installed
	$(BIN)/regiolog demo -o demo-run

test: $(VENV)/.installed
	$(BIN)/pytest

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy and editors cannot follow the mapping in setup.py, so they read links in the installed shape.
types: $(VENV)/.installed
	rm -rf build/typed && mkdir -p build/typed/regiolog
	for part in regiolog/* $(LAYERS); do ln -s ../../../$$part build/typed/regiolog/; done
	cd build/typed && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml --cache-dir ../mypy -p regiolog

$(VENV)/.installed: pyproject.toml setup.py constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@
