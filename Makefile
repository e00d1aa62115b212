# Every target does its own set-up, in .venv. It needs only Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench-kernels clean

demo: .venv/.installed
	$(BIN)/svmc demo -o build/demo -y
	@echo "First put svmc on your path: . $(BIN)/activate"

test: .venv/.installed-dev
	$(BIN)/python -m pytest -q

lint: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/pyright

bench-kernels: .venv/.installed
	PYTHONPATH=tests $(BIN)/python -m dsp.benchmark

clean:
	rm -rf build dist *.egg-info .pytest_cache .ruff_cache .hypothesis

# pip is the last thing that venv makes, so a failed attempt is tried again.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "SVMC needs Python 3.11 or later; try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/.installed
