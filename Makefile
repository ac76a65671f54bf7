# Every target builds what it needs in a virtual environment. Only make is needed, and Python 3.11+
# or uv. PYTHON=... chooses among several Pythons.
VENV ?= .venv
EMULATED ?= build
BIN := $(VENV)/bin
KERNEL := $(wildcard ktile/shuffle/*.[ch])

.PHONY: sample test test-arm64 test-windows bench figures docs study sanitize clean
.DELETE_ON_ERROR:

# The tests start Python many times, and each start would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

sample: $(VENV)/installed
	$(BIN)/ktile sample --rank 256 --colors 3 --t 0.2 -o out.png

test: $(VENV)/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

# The tests as on another platform; see docs/install.md. TESTS='tests/shuffle -x' goes to pytest.
test-arm64 test-windows: $(VENV)/installed
	$(BIN)/python scripts/emulate.py $(@:test-%=%) $(EMULATED) $(TESTS)

# PEER='COMMAND {rank}' times an outside shuffler in the same run.
bench: $(VENV)/installed
	$(BIN)/python scripts/benchmark.py $(if $(PEER),--peer "$$PEER") $(BENCH)

study: $(VENV)/tools
	$(BIN)/python scripts/study.py

docs: $(VENV)/installed
	$(BIN)/python scripts/reference.py > docs/commands.md
	cd docs/images && sed -n '/^## Gallery/,/^## /p' ../pictures.md | grep '^ktile ' \
		| PATH="$(abspath $(BIN)):$$PATH" sh -e && rm *.npz

sanitize: $(VENV)/tools
	sh scripts/sanitize.sh $(BIN)/python

clean:
	rm -rf .venv build figures ktile.egg-info ktile/shuffle/*.so out.png

# The old kernel goes first: a failed build of an optional extension would leave it in use.
define install
	@sh scripts/make_venv.sh "$(VENV)" "$(PYTHON)"
	rm -f ktile/shuffle/*.so
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '$(1)'
	$(BIN)/ktile --version
	touch $(VENV)/installed $@
endef

$(VENV)/installed: pyproject.toml $(KERNEL)
	$(call install,.)

# Not on top of the other, since each install compiles the kernel.
$(VENV)/tools: pyproject.toml $(KERNEL)
	$(call install,.[test])

include scripts/figures.mk
