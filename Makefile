PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench

demo: demo/samples.csv
	$(BIN)/snakemake --cores all --quiet all

test: .venv/installed-test
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

lint: .venv/installed-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# For some only: make bench ONLY="clustering overhead"
bench: .venv/installed-bench
	$(BIN)/python -m benchmarks $(ONLY)

demo/samples.csv: .venv/installed
	test -f $@ && touch $@ || $(BIN)/python -m misty._simulate.blood demo

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Misty needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
