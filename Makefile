PYTHON ?= python3
VENV ?= .venv
BENCH ?= hot_path
BIN := $(VENV)/bin
EXAMPLE := examples/cell.csv --noise-dbm -100 --slots 3

.PHONY: demo test lint wheel docs bench clean

demo: $(VENV)/.all
	@echo "Scheduling a synthetic cell. The first run compiles for a few seconds."
	$(BIN)/sicsched schedule $(EXAMPLE)

test: lint wheel docs
	$(BIN)/pytest -n auto --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Installs the wheel, with no extra, in a venv of its own, and runs the command there.
wheel: $(VENV)/.dev
	rm -rf dist build/wheel
	$(BIN)/python -m build --wheel --no-isolation
	$(BIN)/python -m venv build/wheel
	build/wheel/bin/pip install --quiet dist/*.whl
	build/wheel/bin/sicsched schedule $(EXAMPLE)

docs: $(VENV)/.dev
	$(BIN)/pdoc --docformat google --output-directory build/api \
		sicsched $(addprefix sicsched.,backpressure batch experiments kernels links mesh plain reductions testing)

bench: $(VENV)/.bench
	$(BIN)/python -m bench.$(BENCH)

clean:
	rm -rf $(VENV) build dist

$(VENV)/.%: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
