# Every target builds what it needs in a virtual environment. Only Python 3.11+ and make are needed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNEL := $(wildcard ktile/shuffle/*.[ch])

.PHONY: sample test bench figures docs study sanitize clean
.DELETE_ON_ERROR:

sample: $(VENV)/installed
	$(BIN)/ktile sample --rank 256 --colors 3 --t 0.2 -o out.png

test: $(VENV)/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n auto --maxprocesses 4

# PEER='COMMAND {rank}' times an outside shuffler in the same run.
bench: $(VENV)/installed
	$(BIN)/python scripts/benchmark.py $(if $(PEER),--peer "$$PEER") $(BENCH)

study: $(VENV)/tools
	$(BIN)/python scripts/study.py

docs: $(VENV)/installed
	$(BIN)/python scripts/reference.py > docs/commands.md
	cd docs/images && grep '^ktile ' ../gallery.md | PATH="$(abspath $(BIN)):$$PATH" sh -e && rm *.npz

sanitize: $(VENV)/tools
	sh scripts/sanitize.sh $(BIN)/python

clean:
	rm -rf $(VENV) build figures ktile.egg-info ktile/shuffle/*.so out.png

# The old kernel goes first: a failed build of an optional extension would leave it in use.
$(VENV)/installed: pyproject.toml $(KERNEL)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	rm -f ktile/shuffle/*.so
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/ktile --version
	touch $@

$(VENV)/tools: $(VENV)/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test]'
	touch $@

include scripts/figures.mk
