PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs reference figures

demo: .venv/run.stamp
	$(BIN)/msefish run north_sea_cod_study --out results/north_sea_cod

test: .venv/dev.stamp
	$(BIN)/python -m pytest -n auto --dist loadfile

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The theme's maintenance ends in May 2027, which it would announce at every build.
docs: .venv/dev.stamp
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

reference: .venv/run.stamp
	$(BIN)/python -m manual.reference

figures: .venv/dev.stamp
	$(BIN)/python -m manual.pages
	$(BIN)/python -m manual.screenshot

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/run.stamp: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/dev.stamp: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@ .venv/run.stamp
