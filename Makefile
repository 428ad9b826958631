PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint reference kernels pytest

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/dygraph learn rochdale
	$(BIN)/dygraph benchmark rochdale --no-refine

# Most installed modules are never imported, so the tests write bytecode only for those that are.
unexport PYTHONDONTWRITEBYTECODE
test: PIP_FLAGS = --no-compile

# mypy uses one core, so the tests start beside it.
test: install
	$(MAKE) --no-print-directory -j 2 lint pytest reference

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reference: install
	$(BIN)/python docs/build_reference.py build/reference

# Or each of pytest's workers would compile them all.
kernels: install
	$(BIN)/python -c "from dygraph.api.warm_up import compile_all; compile_all()"

pytest: kernels
	$(BIN)/pytest -q -n 2 --dist worksteal
