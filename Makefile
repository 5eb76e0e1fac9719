# make         build .venv, then the report of the Polish study
# make test    lint, types and tests
# make bench   time the solver against its peers
# make cases   read every MATPOWER and pglib case, and compare with independent tools
# make slurm   run the workflow on a throwaway single-node Slurm (as root; see docs/workflow.md)

PYTHON ?= python3
JOBS ?= 8
BIN := .venv/bin

.PHONY: all test bench cases slurm constraints schema

all: .venv/.installed
	$(BIN)/snakemake -j$(JOBS)

test: .venv/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses=2 --dist=loadfile

bench: .venv/.installed-bench
	$(BIN)/python -m benchmarks.run

cases: .venv/.installed-test
	$(BIN)/python -m benchmarks.case_sweep

slurm: .venv/.installed-slurm
	.ci/with-slurm $(BIN)/snakemake --profile profiles/slurm --forceall results/case9/report.html

schema: .venv/.installed
	$(BIN)/battopf schema > config/study.schema.json

# Pins the newest versions that work together, found in an environment of their own.
constraints:
	$(PYTHON) -m venv --clear .venv/pinning
	.venv/pinning/bin/pip install --quiet --editable ".[test,bench,pglib,slurm,generic]"
	.venv/pinning/bin/pip freeze --exclude-editable > constraints.txt
	rm -r .venv/pinning

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	$(BIN)/python -m compileall -q battopf
	touch $@

.venv/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[$*]"
	touch $@ .venv/.installed
