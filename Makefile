# Each target works alone on a fresh clone: it creates .venv from requirements.txt.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: install quick paper beyond test test-lowest test-newest check-wheels benchmark

install: .venv/installed

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

quick paper beyond: install
	$(BIN)/snakemake --cores 1 --config study=$@

# Bytecode is made ahead, as pip does for a wheel: PYTHONDONTWRITEBYTECODE would slow every process.
test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m compileall -q fmo
	$(BIN)/python -c "import fmo.methods.solve; fmo.methods.solve.compile_kernels()"
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

# These make environments of their own. TESTS holds arguments for pytest.
test-lowest test-newest:
	$(PYTHON) tests/environments.py $(@:test-%=%) $(TESTS)

check-wheels:
	$(PYTHON) tests/environments.py wheels

benchmark: install
	$(BIN)/python -m pip install --quiet --no-build-isolation --editable ".[benchmark]"
	$(BIN)/python -m compileall -q fmo
	$(BIN)/python -m benchmarks
