PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := $(BIN)/pytest --numprocesses 3 --dist worksteal

.PHONY: demo install test test-slow test-tools lint bench soak replay docs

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

# The long forms of two tests that `make test-slow` runs briefly.
soak: test-tools
	HRSG_SOAK_FAULTS=300 $(BIN)/pytest -s tests/system/test_soak.py

replay: test-tools
	HRSG_REPLAY_ROWS=all $(BIN)/pytest -s tests/system/test_replay.py

docs: .venv/installed-dev
	$(BIN)/python -m tests.reference_pages

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing. This takes about a minute."
	$(INSTALL) -e .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	@touch $@ .venv/installed
