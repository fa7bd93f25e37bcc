PYTHON ?= python3
BIN := .venv/bin
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

.PHONY: demo test test-mpi lint bench

demo: .venv/installed
	$(BIN)/python demos/01_adaptive_lshape.py

# One thread per worker, or they fight over the cores.
test: .venv/installed-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

test-mpi: .venv/installed-mpi
	tests/mpi/two-ranks $(BIN)/python -m mpi4py -m pytest -qx --color=no -p no:cacheprovider tests/mpi/ranks.py

bench: .venv/installed
	$(BIN)/python -m pip install --quiet pypolydim==4.0.2
	$(BIN)/python benchmarks/performance.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed

# The bindings are built for Debian's PETSc, since Debian's own need NumPy 1.
.venv/installed-mpi: .venv/installed-dev
	dpkg -s libpetsc-real-dev openmpi-bin >/dev/null 2>&1 || { $(SUDO) apt-get update -qq && \
	  $(SUDO) apt-get install -y -qq --no-install-recommends libpetsc-real-dev openmpi-bin >/dev/null; }
	$(BIN)/python -m pip install --quiet mpi4py "cython<3" "setuptools<70" wheel
	PETSC_DIR=$$(readlink -f /usr/lib/petsc) CFLAGS=-O0 $(BIN)/python -m pip install --quiet \
	  --no-build-isolation --no-deps "petsc4py==$$(pkg-config --modversion petsc | cut -d. -f1,2).*"
	touch $@
