PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
IN_PARALLEL := --numprocesses 3 --dist worksteal
PYTEST := $(BIN)/pytest $(IN_PARALLEL)

.PHONY: demo install test test-slow test-influxdb test-oldest test-tools lint bench soak replay docs

demo: .venv/installed
	$(BIN)/hrsg-monitor demo $(ARGS)

install: .venv/installed

test: test-tools
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: test-tools
	$(PYTEST) -m slow $(ARGS)

test-tools: .venv/installed-dev
	tests/peers/fetch.sh
	$(BIN)/python -m compileall -q hrsg_monitor simulators  # the tests start them many times

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: test-tools
	$(BIN)/python -m benchmarks $(ARGS)

# This and `replay` are the long forms of two tests that `make test-slow` runs briefly.
soak: test-tools
	HRSG_SOAK_FAULTS=1000 $(BIN)/pytest -s tests/system/test_soak.py

# Runs the tests of delivery and of the dashboards against the InfluxDB at HRSG_TEST_INFLUXDB_URL.
test-influxdb: test-tools
	$(BIN)/pytest -m any_influxdb $(ARGS)

# Runs the tests with the lowest version of each dependency that pyproject.toml allows.
test-oldest: test-tools
	$(PYTHON) -m venv --clear .venv-oldest
	$(BIN)/python -m tests.oldest_versions > .venv-oldest/constraints.txt
	.venv-oldest/bin/python -m pip install --quiet -c .venv-oldest/constraints.txt -e '.[dev]'
	.venv-oldest/bin/pytest $(IN_PARALLEL) -m "not slow" $(ARGS)

replay: test-tools
	HRSG_REPLAY_ROWS=all $(BIN)/pytest -s tests/system/test_replay.py

docs: .venv/installed-dev
	$(BIN)/python -m tests.reference_pages

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit( \
		"hrsg-monitor needs Python 3.11 or newer. Name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing. This takes about a minute."
	$(INSTALL) -e .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	@touch $@ .venv/installed
