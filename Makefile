# `make` reproduces the paper. It needs only Python 3.11 or newer; `make help` lists the rest.

PYTHON ?= python3
CORES ?= all
# Further options for Snakemake or pytest, as in: make ARGS="--config preset=quick"
ARGS ?=

BIN := .venv/bin
INSTALLED := .venv/installed
DOCS_INSTALLED := .venv/docs-installed
SNAKEMAKE := $(BIN)/python -m snakemake

.PHONY: all install test lint bench report docs reference help
.NOTPARALLEL:

all: $(INSTALLED) ## Recompute every table and figure, and print the scorecard's summary
	$(SNAKEMAKE) --cores $(CORES) $(ARGS)
	@if [ -f results/summary.txt ]; then cat results/summary.txt; fi

install: $(INSTALLED) ## Create .venv from the pinned versions

test: $(INSTALLED) ## Run the tests
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(INSTALLED) ## Run ruff and mypy
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

bench: $(INSTALLED) ## Time the solvers against the Slycot baseline
	$(BIN)/python -m pytest tests/benchmarks $(ARGS)

report: all ## Write report.html
	$(SNAKEMAKE) --cores 1 --report report.html \
		--report-stylesheet "$(CURDIR)/experiments/report/frame.css" $(ARGS)

docs: $(DOCS_INSTALLED) ## Build the manual as a site, in build/docs/index.html
	rm -rf build/docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs/site docs build/docs

reference: $(INSTALLED) ## Make the last full run the regression baseline
	$(BIN)/python -m experiments.update_reference

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "  make %-10s %s\n", $$1, $$2 }' Makefile

# The stamp is written last, so an interrupted set-up is taken up again.
$(INSTALLED): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "kreisslib needs Python 3.11 or newer; name one with make PYTHON=..." >&2; exit 1; }
	$(BIN)/python -m pip --version >/dev/null 2>&1 || $(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	@touch $@

$(DOCS_INSTALLED): $(INSTALLED) docs/site/requirements.txt
	$(BIN)/python -m pip install --quiet --no-compile --constraint requirements.txt \
		--requirement docs/site/requirements.txt
	@touch $@
