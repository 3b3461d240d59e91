# jaxlib, NumPy and SciPy as locked, and any h5py, have no wheels for Python 3.15.
FITS := import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$name -c '$(FITS)' 2>/dev/null && break; done; echo $$name)
DATA ?= auto
BIN := .venv/bin
INSTALLED := .venv/.installed
# The slow ones come last.
BENCHMARKS := betyp_attrition multispecies sintag shedding reader book brownie_petersen

ifneq ($(wildcard ../shared/sources),)
export TAGGING_SOURCES ?= $(abspath ../shared/sources)
endif

# The package sets this too, but a benchmark may load NumPy first.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: book test lint validate bench calibrate key-results lock

book: $(INSTALLED)
ifneq ($(DATA),simulated)
	@$(BIN)/tagging fetch || echo "Going on without the files that could not be downloaded."
endif
	@$(BIN)/tagging book $(if $(PARAMS),-f "$(PARAMS)") $(if $(filter-out auto,$(DATA)),-p data "$(DATA)")

test: lint
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadscope --nbval-lax --nbval-current-env analyses tests

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: $(INSTALLED)
	$(BIN)/pytest --nbval-lax --nbval-current-env analyses

# One process a benchmark, so that each pays for its own compilation and shows its own memory.
bench: $(INSTALLED)
	@status=0; for name in $(or $(ONLY),$(BENCHMARKS)); do \
		echo; echo "$$name"; $(BIN)/python benchmarks/$$name.py || status=1; \
	done; exit $$status

calibrate: $(INSTALLED)
	$(BIN)/tagging calibrate $(ONLY) --out data/calibration

key-results: $(INSTALLED)
	$(BIN)/python -m tagging.workflow.validate $(ONLY)

lock: $(INSTALLED)
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

$(INSTALLED): pyproject.toml requirements.lock
	@$(PYTHON) -c '$(FITS)' 2>/dev/null || { echo "Python 3.11 to 3.14 is needed, because the locked packages install on no other. Install one; if it is not on the path, name it: make PYTHON=/path/to/python" >&2; exit 1; }
	$(PYTHON) -m venv .venv
	@echo "Installing the locked packages into .venv. This takes a few minutes, once."
	$(BIN)/python -m pip install --quiet --no-deps --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
