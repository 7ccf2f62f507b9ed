PYTHON ?= python3
BIN := .venv/bin
PEERS := .venv-peers
LOWEST := .venv-lowest

.PHONY: demo test slow-test docs docs-test docs-refresh lint lowest bench

demo: .venv/installed
	$(BIN)/greensource run phones

# Each worker has one core, which a second thread of BLAS would only fight for.
test slow-test docs-test: export OMP_NUM_THREADS = 1
test slow-test docs-test: export OPENBLAS_NUM_THREADS = 1
# The tests start many interpreters, each of which would otherwise translate the source again.
test slow-test docs-test: export PYTHONDONTWRITEBYTECODE =
test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal -m "not manual and not slow"

# The longest tests: a wheel, a cluster, a browser, whole studies and brute force.
slow-test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal -m slow

# Builds the manual as a site: open site/index.html. A warning, as of a broken link, fails it.
docs: .venv/installed-dev
	rm -rf site
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs/site docs site

# Runs the manual's examples, and checks what it quotes. PAGE=tutorial does so for one page.
docs-test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal -m manual tests/docs -k "$(PAGE)"

docs-refresh:
	REFRESH_MANUAL=1 $(MAKE) docs-test

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Its own cache, since two versions of Numba would keep replacing each other's.
lowest: export NUMBA_CACHE_DIR = $(abspath $(LOWEST))/numba-cache
lowest: $(LOWEST)/installed
	$(LOWEST)/bin/python .ci/main_commands.py

bench: export OMP_NUM_THREADS = 1
bench: export OPENBLAS_NUM_THREADS = 1
bench: .venv/installed-dev $(PEERS)/installed
	$(BIN)/python -m benchmarks.engines $(PEERS)/bin/python
	for name in speed start_up cluster order_splitting allocation network tables portfolio programme testbed rolling coverage; do $(BIN)/python -m benchmarks.$$name || exit; done
	$(BIN)/python -m benchmarks.batch $(PEERS)/bin/python
	$(BIN)/python -m benchmarks.forecast --peers $(PEERS)/bin/python

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "greensource needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ .venv/installed

# Each declared dependency at its lowest version. openpyxl only writes a workbook to read.
$(LOWEST)/installed: pyproject.toml .ci/lowest_pins.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest_pins.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install -q -r $(LOWEST)/pins.txt -e . openpyxl
	touch $@

# The peers pin older libraries, so they get an environment of their own.
$(PEERS)/installed: benchmarks/peers.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install -q -r benchmarks/peers.txt
	touch $@
