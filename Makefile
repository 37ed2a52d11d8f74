PYTHON ?= python3
BIN := .venv/bin
SPEC := pyproject.toml requirements.txt

.PHONY: run test lint bench

run: .venv/.has-app
	$(BIN)/l1l2 app $(ARGS)

test: .venv/.has-test
	$(BIN)/pytest -n 2 $(ARGS)

lint: .venv/.has-test .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# make bench NAME=leverage runs another module of benchmarks/.
NAME ?= peers
bench: .venv/.has-bench
	$(BIN)/python -m benchmarks.$(NAME) $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.has-app: $(SPEC) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.has-%: $(SPEC) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
