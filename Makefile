# Every target sets up what it needs. Choose the interpreter with `make PYTHON=python3.13 ...`.

SUPPORTED := import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))
PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11; do \
	$$python -c '$(SUPPORTED)' 2>/dev/null && echo $$python && break; done)

BIN := .venv/bin
READY := .venv/.installed
LOWEST_READY := .venv-lowest/.installed
BENCH_READY := .venv-bench/.installed
BENCHMARKS := until routes speed speed_training first_run circuits shots fermions structures states mitigation localised periods spectroscopy
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

.PHONY: run setup test test-lowest lint docs paper bench

run: $(READY)
	$(BIN)/vff run configs/race.yaml

setup: $(READY)

test: $(READY)
	$(ONE_THREAD) $(BIN)/python -m pytest -n 2 $(ARGS)

test-lowest: $(LOWEST_READY)
	PATH="$(CURDIR)/.venv-lowest/bin:$$PATH" $(ONE_THREAD) python -m pytest -n 2 $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	PATH="$(CURDIR)/$(BIN):$$PATH" mkdocs build

paper: $(READY)
	$(BIN)/python -m benchmarks.paper

bench: $(BENCH_READY)
	set -e; for name in $(BENCHMARKS); do .venv-bench/bin/python -m benchmarks.$$name; done

# The peers that the benchmarks measure against are large, so they get an environment of their own.
$(READY): EXTRA := dev
$(BENCH_READY): EXTRA := bench
$(READY) $(BENCH_READY): pyproject.toml constraints.txt
	@test -n "$(PYTHON)" || { echo "vffcli needs Python 3.11, 3.12 or 3.13" >&2; exit 1; }
	test -x $(@D)/bin/pip || $(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check \
		--constraint constraints.txt --editable ".[$(EXTRA)]"
	touch $@

# The lower bounds have wheels for the oldest Python that is supported.
LOWEST_PYTHON ?= python3.11
$(LOWEST_READY): pyproject.toml
	$(LOWEST_PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python .ci/lowest-versions > $(@D)/constraints.txt
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check \
		--constraint $(@D)/constraints.txt --editable ".[test]"
	touch $@
