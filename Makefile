# Needs Python 3.11 to 3.13. Everything else is installed into $(VENV), at the versions in requirements/.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
UV := $(BIN)/uv
UV_VERSION := 0.13.15
COMPILE := $(UV) pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
	--no-emit-package eelsweep pyproject.toml

.PHONY: demo install test lint docs benchmarks requirements

demo: $(VENV)/core.installed
	$(BIN)/eelsweep run workflows/smith-purcell.yaml -o demo.zarr --overwrite
	$(BIN)/eelsweep plot demo.zarr -o demo.png

install: $(VENV)/all.installed

test: $(VENV)/dev.installed
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pytest -n 2 --dist loadgroup

lint: $(VENV)/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The manual, into site/. Any warning is an error.
docs: $(VENV)/dev.installed
	$(BIN)/mkdocs build

# treams-rs needs Python 3.12 or later: make benchmarks PYTHON=python3.12 VENV=.venv-peers
benchmarks: $(VENV)/dev.installed
	$(UV) pip install --quiet --python $(VENV) -c requirements/dev.txt -r requirements/peers.txt
	$(BIN)/python -m benchmarks.solvers
	$(BIN)/python -m benchmarks.substrates

# Pins what pyproject.toml asks for. Pins that still fit are kept.
requirements: $(UV)
	$(COMPILE) --extra all --group dev -o requirements/dev.txt
	$(COMPILE) --extra all -c requirements/dev.txt -o requirements/all.txt
	$(COMPILE) -c requirements/dev.txt -o requirements/core.txt

$(UV):
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 14) or sys.exit("eelsweep needs Python 3.11 to 3.13; name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv==$(UV_VERSION)

$(VENV)/%.installed: requirements/%.txt pyproject.toml | $(UV)
	$(UV) pip install --quiet --compile-bytecode --python $(VENV) -r $<
	$(UV) pip install --quiet --python $(VENV) --build-constraints requirements/dev.txt --no-deps -e .
	$(BIN)/python -m compileall -q pipeline
	touch $@
