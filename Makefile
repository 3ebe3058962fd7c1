PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# The lowest versions of the dependencies have wheels only for the older Pythons.
FLOORS_PYTHON ?= python3.11
FLOORS_INSTALL := .venv-floors/bin/python -m pip install --quiet --disable-pip-version-check

.PHONY: survey test test-slow test-floors test-slurm kills lint bench docs

survey: .venv/base.done
	@DISHSWEEP_CONFIG="$(or $(CONFIG),config/config.yaml)" $(BIN)/snakemake --cores $(CORES) --quiet all

test: .venv/test.done
	$(BIN)/python -m pytest --numprocesses 2

# Installs from a wheel and from git, the longer examples and searches, and most of the faults.
test-slow: .venv/test.done
	$(BIN)/python -m pytest -m slow --numprocesses 2

# Runs a wheel of this checkout with the lowest version of each dependency that pyproject.toml allows.
test-floors: .venv/test.done .venv-floors/floors.done
	$(FLOORS_INSTALL) --no-deps --no-build-isolation --force-reinstall .
	$(BIN)/python -m pytest -m floors

kills: .venv/test.done
	DISHSWEEP_KILLS=20 $(BIN)/python -m pytest -m slow -k random_moment

# Needs root on Debian or Ubuntu: it installs SLURM, and runs one node on 127.0.0.1 while the tests last.
test-slurm: .venv/test.done .venv/slurm.done
	tests/with-slurm $(BIN)/python -m pytest -m slurm

lint: .venv/test.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/bench.done
	$(BIN)/python benchmarks/kernel.py
	$(BIN)/python benchmarks/synthesis.py
	$(BIN)/python benchmarks/embedded.py
	$(BIN)/python benchmarks/mirrors.py
	$(BIN)/python benchmarks/surveys.py
	$(BIN)/python benchmarks/features.py
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/many_workers.py
	$(BIN)/python benchmarks/many_workers.py --methods for_goal --scans 300 --sizes 256:1000

docs: .venv/test.done
	$(BIN)/python -m dishsweep.config.reference docs/config.md config/schema.json
	$(BIN)/python docs/make_api.py docs/api.md

.venv/base.done: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	$(BIN)/python -m compileall -q src
	touch $@

.venv/%.done: .venv/base.done
	$(INSTALL) --editable ".[$*]"
	touch $@

.venv-floors/floors.done: pyproject.toml .ci/floors.py
	@command -v $(FLOORS_PYTHON) >/dev/null || { echo "Python 3.11 is needed: make test-floors FLOORS_PYTHON=/path/to/python3.11"; exit 1; }
	$(FLOORS_PYTHON) -m venv --clear .venv-floors
	.venv-floors/bin/python .ci/floors.py > .venv-floors/floors.txt
	$(FLOORS_INSTALL) --requirement .venv-floors/floors.txt pytest
	touch $@
