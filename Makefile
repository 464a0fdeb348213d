# Each target sets up what it needs in .venv, at the versions in requirements.lock.

PYTHON ?= python3
BIN := .venv/bin
RUN_OPTIONS = $(foreach key,osm population out lock scheduler,\
	$(if $(filter command,$(origin $(key))),--$(key) "$($(key))"))

.DEFAULT_GOAL := $(if $(region),run,help)
.PHONY: help setup run example test docs lint bench lock qgis

help:
	@echo 'make example       plan a small town, offline'
	@echo 'make region=NAME   run configs/NAME.toml: $(basename $(notdir $(wildcard configs/*.toml)))'
	@echo '                   with local files: osm=FILE population=FILE; also out=, lock=, scheduler='
	@echo 'make setup         only install, for use as $(BIN)/evenreach'
	@echo 'make qgis          zip the QGIS plugin, as dist/evenreach-qgis.zip'
	@echo 'make test          run the tests'
	@echo 'make docs          bring the reference up to date, and build the manual in build/manual'
	@echo 'make lint          run ruff and mypy'
	@echo 'make bench         run the benchmarks'
	@echo 'make lock          bring requirements.lock in step with pyproject.toml'

setup: .venv/has-example

run: .venv/has-example $(if $(scheduler),.venv/has-cluster)
	$(BIN)/evenreach run "configs/$(region).toml" $(strip $(RUN_OPTIONS))

example: .venv/has-example
	$(BIN)/evenreach run configs/example.toml $(strip $(RUN_OPTIONS))

test: .venv/has-dev .venv/compiled
	$(BIN)/python -m pytest -n auto --maxprocesses 4

# mypy must find the two source folders under their installed names.
lint: .venv/has-dev
	@mkdir -p .venv/typed/evenreach
	@ln -sfn ../../../pipeline .venv/typed/evenreach/pipeline
	@ln -sfn ../../../solver .venv/typed/evenreach/solver
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/has-dev
	$(BIN)/python docs/reference.py
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/manual

bench: .venv/has-bench .venv/compiled
	$(BIN)/python -m benchmarks

qgis:
	$(PYTHON) pipeline/qgis_plugin/pack.py dist/evenreach-qgis.zip

lock: | $(BIN)/pip
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --system-certs --custom-compile-command 'make lock' --output-file requirements.lock

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo 'Python 3.11 or newer is needed; name one with PYTHON=python3.12' >&2; exit 2; }
	$(PYTHON) -m venv .venv

# .venv/has-EXTRA marks an install of the project with that extra.
.NOTPARALLEL:
.venv/has-%: pyproject.toml requirements.lock | $(BIN)/pip
	@echo 'Installing into .venv; the first time takes a few minutes.'
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable '.[$*]'
	@touch $@

# The tests and benchmarks start from compiled kernels. A user's first run compiles by itself.
.venv/compiled: requirements.lock
	$(BIN)/evenreach compile
	@touch $@
