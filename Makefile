DATA ?= simulated
PROFILE ?= quick

BIN := .venv/bin
# Unless PYTHON names an interpreter, a sound .venv is kept whichever one made it.
INSTALL := $(if $(PYTHON),$(PYTHON) install.py,python3 install.py --any-python)

.PHONY: book test lab bench record expected tracker

book:
	@$(INSTALL)
	$(BIN)/cuffless book --data "$(DATA)" --profile "$(PROFILE)"

test:
	@$(INSTALL) dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

lab:
	@$(INSTALL) lab
	$(BIN)/cuffless workbooks
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter-lab workbooks/00_start.ipynb

bench:
	@$(INSTALL) bench
	$(BIN)/python benchmarks/run.py $(ONLY)

# glibc would hand PyTorch's buffers back after each step, and fault them in again for the next.
record: export MALLOC_TRIM_THRESHOLD_ = 1000000000
record: export MALLOC_MMAP_THRESHOLD_ = 1000000000
record:
	@$(INSTALL)
	$(BIN)/python -m cuffless.companion.builder.record $(ONLY)

expected:
	@$(INSTALL) dev
	$(BIN)/python tests/test_real_scores.py

tracker:
	@$(INSTALL)
	$(BIN)/python -m cuffless.methods.tracker_training
