PYTHON ?= python3
BIN := .venv/bin
# Tests do many small solves, on which the threads of BLAS only get in each other's way.
ONE_THREAD := OPENBLAS_NUM_THREADS=1
PYTEST := -m pytest -n auto --maxprocesses 4

.PHONY: app lab check test lint test-lowest docs notebooks pictures benchmark

app: .venv/has-app
	$(BIN)/alsnb app $(ARGS)

lab: .venv/has-lab
	$(BIN)/alsnb lab $(ARGS)

check: lint
	$(ONE_THREAD) $(BIN)/python $(PYTEST) -q -m "not (slow or browser or install)" $(ARGS)

# A browser's tests often wait, so three workers are quickest even on two cores.
test: lint
	$(ONE_THREAD) $(BIN)/python -m pytest -n 3 --nbval --nbval-current-env $(ARGS)

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The same tests with the oldest version of everything that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) -m tools.lowest > .venv-lowest/pins.txt
	.venv-lowest/bin/python -m pip install --quiet -c .venv-lowest/pins.txt -e ".[test]"
	$(ONE_THREAD) .venv-lowest/bin/python $(PYTEST) -m "not install" $(ARGS)

# The manual as a site. Any warning, such as a broken link, is an error.
docs: .venv/has-docs
	$(BIN)/python -m sphinx -q -E -W --keep-going -c docs . build/site
	$(BIN)/python -m tools.gallery build/site/_images
	@echo "Open build/site/index.html"

notebooks: .venv/has-test
	$(BIN)/python -m tools.refresh $(ARGS)

pictures: .venv/has-test
	$(BIN)/python -m tools.pictures
	$(BIN)/python -m tools.gallery

benchmark: .venv/has-benchmark
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.panel
	$(ONE_THREAD) $(BIN)/python -m benchmarks.accuracy
	$(ONE_THREAD) $(BIN)/python -m benchmarks.checks
	$(ONE_THREAD) $(BIN)/python -m benchmarks.coverage
	$(ONE_THREAD) $(BIN)/python -m benchmarks.outliers
	$(ONE_THREAD) $(BIN)/python -m benchmarks.form
	$(ONE_THREAD) $(BIN)/python -m benchmarks.cylinders
	$(ONE_THREAD) $(BIN)/python -m benchmarks.calibration
	$(ONE_THREAD) $(BIN)/python -m benchmarks.finding
	$(ONE_THREAD) $(BIN)/python -m benchmarks.pictures

.venv/has-%: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "alsnb needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@
