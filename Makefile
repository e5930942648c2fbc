PYTHON ?= python3
BIN := .venv/bin
# The tests start `rits` many times, and each start would compile it again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint openapi schemas lock pictures

demo: .venv/.service
	$(BIN)/rits demo

# On two cores, a third worker runs while another waits for a server or a browser.
test: .venv/.dev
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

openapi: .venv/.service
	$(BIN)/python -c "import json, rits.api.app as a; print(json.dumps(a.create_app().openapi(), indent=1))" > openapi/rits.json

schemas: .venv/.service
	for kind in design scenario mapping; do $(BIN)/rits schema $$kind > json-schemas/$$kind.json; done

# Needs Chromium, as the browser tests do.
pictures: .venv/.dev
	$(BIN)/python -m docs.pictures.make

# Needs uv. The lock holds versions only, so it works with any package index.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

$(BIN)/python:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'rits needs Python 3.11 or later: make PYTHON=python3.12 ...')"
	$(PYTHON) -m venv .venv

.venv/.service: pyproject.toml requirements.lock | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable .
	@touch $@

.venv/.dev: pyproject.toml requirements.lock | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable '.[dev]'
	@touch $@ .venv/.service
