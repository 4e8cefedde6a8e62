# `make demo` and `make test` each do all of their own set-up.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-lowest lint system-packages

demo: .venv/installed
	$(BIN)/beamwatch demo

test: .venv/installed-dev system-packages
	$(BIN)/pytest

# The tests again, with each library at the lowest version that pyproject.toml allows. Run it with the oldest
# Python too. TESTS chooses some, as in `make test-lowest TESTS=tests/sensors`.
test-lowest: .venv-lowest/installed system-packages
	.venv-lowest/bin/pytest $(TESTS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev]'
	@touch $@ .venv/installed

.venv-lowest/installed: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) .ci/lowest.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/pip install --quiet -c .venv-lowest/constraints.txt -e '.[dev]'
	@touch $@

system-packages:
	@missing=$$(for name in mosquitto chromium openssl; do PATH=$$PATH:/usr/sbin command -v $$name >/dev/null || echo $$name; done); \
	if [ -z "$$missing" ]; then :; \
	elif [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $$missing; \
	else echo "Not installed, so their tests are skipped:" $$missing; fi
