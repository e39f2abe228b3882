PYTHON ?= python3
BIN := .venv/bin
RUNTIME := .venv/.runtime
DEV := .venv/.dev

# The tests start many processes, and each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all test-postgres lint format lock reference

demo: $(RUNTIME)
	@$(BIN)/trialwatch demo

test: $(DEV)
	$(BIN)/pytest -n auto --dist worksteal $(ARGS)

# Also the long and slow tests. Some start a PostgreSQL and a Redis of their own, and crash them.
test-all: $(DEV)
	$(BIN)/pytest -n auto --dist worksteal -m '' $(ARGS)

# The tests that use a database, on a PostgreSQL that Debian's pg_virtualenv starts and removes.
# Those of the statistics and their wording store nothing in a way of their own, and are left out.
ON_SQLITE_ALONE ?= designs endpoints planning reports
test-postgres: $(DEV)
	TEST_POSTGRES_URL=postgresql:///postgres pg_virtualenv -t -o log_checkpoints=off \
		$(BIN)/pytest -n auto --dist worksteal -m 'database and not slow' tests/trialwatch \
		$(ON_SQLITE_ALONE:%=--ignore=tests/trialwatch/%) $(ARGS)

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

format: $(DEV)
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

reference: $(RUNTIME)
	$(BIN)/python -m docs.generate_reference > docs/calculator-reference.md

# Pin the newest versions that pyproject.toml allows.
lock:
	rm -rf .venv
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev,cluster,oidc,parquet]'
	$(BIN)/pip freeze --exclude-editable > requirements.lock

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed.")'
	$(PYTHON) -m venv .venv

$(RUNTIME): pyproject.toml requirements.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements.lock --editable .
	@touch $@

$(DEV): pyproject.toml requirements.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[dev,cluster,oidc,parquet]'
	@touch $@ $(RUNTIME)
