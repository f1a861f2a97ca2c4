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
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lab:
	@$(INSTALL) lab
	$(BIN)/cuffless workbooks
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter-lab workbooks/00_start.ipynb

bench:
	@$(INSTALL) bench
	$(BIN)/python benchmarks/run.py $(ONLY)

record:
	@$(INSTALL)
	$(BIN)/cuffless book --data open --profile paper --out _build/record
	rm -rf book/recorded
	mkdir book/recorded
	cp -R _build/record/results/* book/recorded/
	$(BIN)/python -m cuffless.companion.builder.readme

expected:
	@$(INSTALL) dev
	$(BIN)/python tests/test_real_scores.py

tracker:
	@$(INSTALL)
	$(BIN)/python -m cuffless.methods.tracker_training
