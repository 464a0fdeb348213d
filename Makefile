# Each target sets up what it needs in .venv, at the versions in requirements.lock.

PYTHON ?= python3
BIN := .venv/bin
RUN_OPTIONS = $(foreach key,osm population out lock scheduler,\
	$(if $(filter command,$(origin $(key))),--$(key) "$($(key))"))

.DEFAULT_GOAL := $(if $(region),run,help)
.PHONY: help setup run example test lint bench lock qgis

help:
	@echo 'make example       plan a small town, offline'
	@echo 'make region=NAME   run configs/NAME.toml: $(basename $(notdir $(wildcard configs/*.toml)))'
	@echo '                   with local files: osm=FILE population=FILE; also out=, lock=, scheduler='
	@echo 'make setup         only install, for use as $(BIN)/evenreach'
	@echo 'make qgis          zip the QGIS plugin, as dist/evenreach-qgis.zip'
	@echo 'make test          run the tests'
	@echo 'make lint          run ruff and mypy'
	@echo 'make bench         run the benchmarks'
	@echo 'make lock          bring requirements.lock in step with pyproject.toml'

setup: .venv/has-example .venv/compiled

run: .venv/has-example $(if $(scheduler),.venv/has-cluster) .venv/compiled
	$(BIN)/evenreach run "configs/$(region).toml" $(strip $(RUN_OPTIONS))

example: .venv/has-example .venv/compiled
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

bench: .venv/has-bench .venv/compiled
	$(BIN)/python -m benchmarks

qgis:
	$(PYTHON) pipeline/qgis_plugin/pack.py dist/evenreach-qgis.zip

lock: | $(BIN)/pip
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command 'make lock' --output-file requirements.lock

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

# Compiling now keeps it out of the first solve's time, and out of its time limit.
.venv/compiled: requirements.lock
	$(BIN)/evenreach compile
	@touch $@
