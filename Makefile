# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-long test-quick test-oldest test-newest lint accuracy bench chaos simulate cluster bench-archive bench-learning

demo: .venv/installed
	$(BIN)/monitor demo --proof demo-proof.pdf $(ARGS)

# More processes than cores, since many tests only wait for audio that comes in real time.
test: .venv/installed-dev
	$(BIN)/python -m pytest -n 5 --maxschedchunk 2 -m "not long" $(ARGS)

test-long: .venv/installed-dev
	$(BIN)/python -m pytest -n 3 --maxschedchunk 1 -m long $(ARGS)

QUICK_TESTS := config recognition sheets store/archive store/plays audio/test_tags.py \
	daemon/test_log_writer.py sources/test_clock.py sources/test_parsers.py

test-quick: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 -k "not postgres and not properties" \
		$(addprefix tests/,$(QUICK_TESTS)) $(ARGS)

test-oldest test-newest: test-%:
	$(PYTHON) -m tests.installs $* $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict monitor
	$(BIN)/lint-imports

accuracy: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks.accuracy $(ARGS)

bench: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks.performance $(ARGS)

chaos: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks.chaos $(ARGS)

simulate: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks.simulation $(ARGS)

cluster: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks.cluster $(ARGS)

bench-archive: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks.archive $(ARGS)

bench-learning: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks.learning $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
