PYTHON ?= $(shell command -v python3.11 || echo python3)
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

.PHONY: run test serve lint install

run: $(READY)
	@$(BIN)/pfail run examples/roof_truss/truss.yaml $(ARGS)

test: $(READY)
	@# The tests start hundreds of processes, which must not each compile the source anew.
	@$(BIN)/python -m compileall -q pfail api services workers engine schemas
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

serve: $(READY)
	@$(BIN)/pfail serve $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(READY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pfail needs Python 3.11: make PYTHON=/path/to/python3.11")'
	@echo "Setting up $(VENV). This takes a minute or two, once." >&2
	@$(PYTHON) -m venv $(VENV)
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]' >&2
	@touch $@
