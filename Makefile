PYTHON ?= python3
BIN := .venv/bin
# More than the cores: many tests spend their time waiting for a broker or a time-out.
WORKERS ?= 4

.PHONY: demo install test test-broker lint generate bench

demo: .venv/installed
	@$(BIN)/spb-gateway demo

install: .venv/installed

test: .venv/installed-test
	$(BIN)/python -m pytest -n $(WORKERS) --dist worksteal

# What depends on RabbitMQ's version. SPB_TEST_RABBITMQ names the rabbitmq-server to start.
test-broker: .venv/installed-test
	$(BIN)/python -m pytest -n $(WORKERS) --dist worksteal -m 'broker or cluster' tests/gateway

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Rewrites the XSDs, the message reference and the AsyncAPI file from the declarations.
generate: .venv/installed
	$(BIN)/python -m tools.generate

bench: .venv/installed-test
	$(BIN)/python -m benchmarks

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.[$*]'
	@touch $@ .venv/installed
