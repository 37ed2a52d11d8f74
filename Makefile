PYTHON ?= python3
BIN := .venv/bin
SPEC := pyproject.toml requirements.txt constraints.txt
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt

.PHONY: run quick test axe image-test test-lowest lint bench renew

run: .venv/.has-app
	$(BIN)/l1l2 app $(ARGS)

# Between small steps: no browser, no other processes, no long simulation.
quick: .venv/.has-test
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow" --ignore tests/browser $(ARGS)

# The tests start many interpreters, and each would compile the packages if it may not cache them.
test: .venv/.has-test axe
	$(BIN)/python -m compileall -q l1l2core l1l2lab
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

# The accessibility test needs axe-core, and skips where there is no npm to fetch it.
axe: | $(BIN)/pip
	-test -d .venv/node_modules/axe-core || npm install --silent --no-save --prefix .venv axe-core@4.14.1

# Builds the Dockerfile and uses the image in Chromium: with Docker, or else with Buildah.
image-test: .venv/.has-test
	L1L2_TEST_STRICT=1 $(BIN)/pytest --capture=no tests/browser/image_check.py $(ARGS)

# The quick core and lab tests on the lowest versions that requirements.txt and the extras permit.
# Old packages use what their newer dependencies deprecate, which is not ours to mend.
test-lowest: .venv-lowest/.ready
	.venv-lowest/bin/pytest -n 2 --dist worksteal -m "not slow" -W ignore::DeprecationWarning \
		tests/core tests/lab $(ARGS)

.venv-lowest/.ready: $(SPEC)
	$(PYTHON) -m venv --clear .venv-lowest
	{ cat requirements.txt; grep -o 'scikit-learn>=[0-9.]*' pyproject.toml; } \
		| sed -e 's/,<.*//' -e 's/>=/==/' > .venv-lowest/pins.txt
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/pins.txt --editable ".[test]"
	touch $@

lint: .venv/.has-test .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# make bench NAME=leverage runs another module of benchmarks/.
NAME ?= peers
bench: .venv/.has-bench
	$(BIN)/python -m benchmarks.$(NAME) $(ARGS)

# Pins the newest versions that the ranges permit, and tests them. Commit the file if they pass.
renew: | $(BIN)/pip
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --upgrade --universal \
		--python-version 3.11 --fork-strategy fewest --no-annotate --no-emit-package l1l2lab \
		--custom-compile-command "make renew" --output-file constraints.txt
	$(MAKE) lint test

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.has-app: $(SPEC) | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

.venv/.has-%: $(SPEC) | $(BIN)/pip
	$(INSTALL) --editable ".[$*]"
	touch $@
