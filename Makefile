# Every target does its own set-up, in .venv. It needs only Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint lint-js bench-kernels bench-standalone fuzz-standalone old-releases profile clean

demo: .venv/.installed
	$(BIN)/svmc demo -o build/demo -y
	@echo "First put svmc on your path: . $(BIN)/activate"

test: .venv/.installed-dev
	$(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/pyright
	@if command -v npm > /dev/null; then $(MAKE) --no-print-directory lint-js; \
	else echo "The JavaScript was not checked: that needs npm."; fi

lint-js: node_modules/.installed
	npm run --silent lint

bench-kernels: .venv/.installed
	PYTHONPATH=tests $(BIN)/python -m dsp.benchmark

# These two need Node and a C compiler. See docs/embedding.md.
bench-standalone: .venv/.installed-dev
	PYTHONPATH=tests $(BIN)/python -m standalone.benchmark $(ARGS)

fuzz-standalone: .venv/.installed-dev
	PYTHONPATH=tests $(BIN)/python -m standalone.fuzz $(ARGS)

# It needs the git history, and installs each earlier release under build/. See docs/conformance.md.
old-releases: .venv/.installed-dev
	SVMC_OLD_RELEASES=1 $(BIN)/python -m pytest -q tests/promises/test_old_releases.py

# Such as: make profile ARGS="encode clip.y4m -y". It needs Linux's perf.
profile: .venv/.installed
	mkdir -p build
	SVMC_PROFILE=1 perf record --quiet --output build/perf.data -- $(BIN)/svmc $(ARGS)
	perf report --input build/perf.data --stdio --quiet --fields overhead,symbol --percent-limit 0.5 -w 8,60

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

node_modules/.installed: package.json
	npm install --silent --no-audit --no-fund --no-package-lock
	touch $@
