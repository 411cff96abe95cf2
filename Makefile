PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: verify test test-slow lint mutants recheck recheck-first recheck-second seeds libraries bench lock

verify: $(READY) ## the gate; ARGS="--profile quick" for a shorter one
	$(BIN)/forebear verify $(ARGS)

# The tests start hundreds of processes, and Python may be set to keep no bytecode for them.
test: $(READY)
	$(BIN)/python -m compileall -q scheme proofs fuzz
	$(BIN)/pytest --numprocesses auto --dist worksteal $(ARGS)

test-slow: $(READY) ## the tests that `make test` leaves out
	$(BIN)/pytest --numprocesses auto --dist loadfile -m slow $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

mutants: $(READY) ## plant bugs, and see the gate catch each
	$(BIN)/python -m tests.mutation.planted $(ARGS)

# The checker is serial, so two halves run side by side.
recheck: $(READY) ## the proofs again, by the small checker and a second solver
	$(MAKE) --no-print-directory --jobs 2 --output-sync recheck-first recheck-second

recheck-first:
	$(BIN)/forebear verify --recheck --solver cvc5 --scheme compact --scheme fk $(ARGS)

recheck-second:
	$(BIN)/forebear verify --recheck --solver cvc5 --scheme containment --scheme shallow --scheme interval $(ARGS)

seeds: $(READY) ## the proofs again, under other seeds
	for seed in 1 2 3; do \
		$(BIN)/forebear verify --only '*.theorem' --seed $$seed || exit; \
	done

libraries: $(READY) ## all of docs/libraries.md, which says what it needs
	examples/check-libraries $(BIN)/python $(or $(ARGS),all)

bench: $(READY) ## set FOREBEAR_CORPUS for the real trees
	$(BIN)/python -m benchmarks $(ARGS)

lock: ## pin today's dependencies; needs uv
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		pyproject.toml --all-extras --group dev --output-file requirements/dev.txt
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--group spark --output-file requirements/spark.txt

$(READY): pyproject.toml requirements/dev.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "forebear needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements/dev.txt --editable .
	touch $@
