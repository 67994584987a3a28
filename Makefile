# Each target makes .venv and installs the tested versions into it first.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --constraint constraints.txt
# One thread for each test process: they already fill the cores.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-ci test-all test-gpu test-lowest test-newest matrix lint docs

demo: .venv/installed
	$(BIN)/hybridtorch train

test: .venv/installed-dev
	$(PYTEST)

test-ci: .venv/installed-dev
	$(PYTEST) -m "ci_only and not slow"

test-all: .venv/installed-dev
	$(PYTEST) -m "not matrix"

test-gpu: .venv/installed-dev
	$(BIN)/python scripts/gpu_speed.py
	$(BIN)/pytest -m "" -k gpu tests/forecaster/test_gpu.py tests/training/test_distributed.py

# These two make environments of their own. TESTS=tests/data runs a part of the suite.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	sed -nE '/^dependencies/,/^]/s/^ *"([^>]+)>=([0-9.]+).*/\1==\2/p' pyproject.toml > .venv-lowest/pins
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/pins --editable '.[dev]'
	$(subst $(BIN),.venv-lowest/bin,$(PYTEST)) $(TESTS)

# Give it your newest Python: make test-newest PYTHON=python3.14
test-newest:
	$(PYTHON) -m venv --clear .venv-newest
	.venv-newest/bin/pip install --quiet --editable '.[dev]'
	.venv-newest/bin/python -c 'import sys, torch; print(sys.version, "torch", torch.__version__)'
	$(subst $(BIN),.venv-newest/bin,$(PYTEST)) $(TESTS)

matrix: .venv/installed-dev
	$(PYTEST) -m "" tests/test_contract.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/mkdocs build --strict

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) $$(grep '^torch==' constraints.txt)
	$(PIP) --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(PIP) --editable '.[dev]'
	touch $@
