PYTHON ?= python3
BIN := .venv/bin
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
# One thread per worker, or they fight over the cores.
pytest = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(1)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-all test-mpi test-oldest lint bench paper docs images

demo: .venv/installed
	mkdir -p output && cd output && ../$(BIN)/python ../demos/05_adaptive_lshape.py

test: .venv/installed-dev
	$(call pytest,$(BIN)) -m "not slow"

test-all: .venv/installed-dev
	$(call pytest,$(BIN))

test-oldest: $(BIN)/python
	$(BIN)/python -m venv --clear output/oldest
	grep -o '[a-z][a-z0-9-]*>=[0-9.]*' pyproject.toml | sed 's/>=/==/' > output/oldest/pins.txt
	output/oldest/bin/python -m pip install --quiet --constraint output/oldest/pins.txt --editable ".[dev]"
	$(call pytest,output/oldest/bin)

test-mpi: .venv/installed-mpi
	tests/mpi/two-ranks $(BIN)/python -m mpi4py -m pytest -qx --color=no -p no:cacheprovider tests/mpi/ranks.py

bench: .venv/installed
	$(BIN)/python -m pip install --quiet pypolydim==4.0.2 ngsolve==6.2.2608 sympy
	$(BIN)/python benchmarks/performance.py
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/elements.py
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/bounds.py
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/large_cells.py
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/hp.py
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/nist.py

paper: .venv/installed
	$(BIN)/python paper/section6.py

docs: .venv/installed-dev
	$(BIN)/sphinx-build -q --fail-on-warning --keep-going $(SPHINXOPTS) -d output/doctrees docs output/site
	@echo "The site starts at output/site/index.html"

images: docs paper
	$(BIN)/python docs/images/update.py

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
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@ .venv/installed

# The bindings are built for Debian's PETSc, since Debian's own need NumPy 1.
.venv/installed-mpi: .venv/installed-dev
	dpkg -s libpetsc-real-dev openmpi-bin >/dev/null 2>&1 || { $(SUDO) apt-get update -qq && \
	  $(SUDO) apt-get install -y -qq --no-install-recommends libpetsc-real-dev openmpi-bin >/dev/null; }
	$(BIN)/python -m pip install --quiet mpi4py "cython<3" "setuptools<70" wheel
	PETSC_DIR=$$(readlink -f /usr/lib/petsc) CFLAGS=-O0 $(BIN)/python -m pip install --quiet \
	  --no-build-isolation --no-deps "petsc4py==$$(pkg-config --modversion petsc | cut -d. -f1,2).*"
	touch $@
