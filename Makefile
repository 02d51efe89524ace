PYTHON ?= $(shell python3.11 -c '' 2>/dev/null && echo python3.11 || echo python3)
BIN := .venv/bin
READY := .venv/.ready
INSTALL := --constraint envs/constraints.txt --editable '.[dev]'
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 MKL_NUM_THREADS=1 POLARS_MAX_THREADS=1

.PHONY: run test lint benchmark venv

run: $(READY)
	$(BIN)/supercohort run config.yaml

# A file's tests stay on one worker, so that its costly fixtures are built once.
test: $(READY)
	$(ONE_THREAD) $(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile \
		-m 'not slurm and not browser' $(PYTEST_FLAGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/snakefmt --check --compact-diff Snakefile workflow
	$(BIN)/snakemake --lint
	$(BIN)/snakemake --lint --snakefile workflow/simulation/Snakefile \
		--configfile resources/simulation/small.yaml
	$(BIN)/snakemake --lint --snakefile workflow/select/Snakefile \
		--configfile resources/examples/nwtco/config.yaml

benchmark: $(READY)
	$(ONE_THREAD) $(BIN)/python -m tests.benchmarks

venv: $(READY)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("supercohort needs Python 3.11 or later: make PYTHON=/path/to/python")'
	$(PYTHON) -m venv .venv

# uv installs in seconds. It does not read pip's settings, so behind a mirror pip takes over.
$(READY): pyproject.toml envs/constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint envs/constraints.txt uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python $(INSTALL) \
		|| $(BIN)/python -m pip install --quiet $(INSTALL)
	touch $@
