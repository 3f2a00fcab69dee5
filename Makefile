# Where rustup puts cargo, in case set-up has only just installed it.
WITH_CARGO = PATH="$${CARGO_HOME:-$$HOME/.cargo}/bin:$$PATH"
CARGO = $(WITH_CARGO) cargo

.PHONY: bench build demo dist mutate recall restore setup test test-fast

build: setup
	$(CARGO) build --release --locked

# The example has a race, so exit status 1 is the right one.
demo: build
	$(CARGO) run --release --quiet --bin fenceline -- testdata/examples/message_passing.c; test $$? -eq 1

# GENMC=path and LOOM=1 run those beside. BENCH holds further options.
bench: build
	$(WITH_CARGO) bench/speed.py $(if $(GENMC),--genmc "$(GENMC)") $(if $(filter-out 0,$(LOOM)),--loom) $(BENCH)

dist: build
	scripts/dist.sh

mutate: build
	bench/mutate.py

recall: build
	bench/recall.py testdata/structures/tuning
	bench/recall.py testdata/structures/held_out

restore: build
	bench/restore.py testdata/structures/tuning testdata/structures/held_out

test: setup
	target/venv/bin/ruff check bench
	target/venv/bin/mypy --strict --cache-dir target/mypy bench
	$(CARGO) fmt --check
	$(CARGO) clippy --workspace --all-targets --locked -- -D warnings
	$(CARGO) test --workspace --locked --no-fail-fast

# With --workspace throughout, so that it shares its build with `make test`.
test-fast:
	FENCELINE_SEEDS=100 $(CARGO) test --workspace --locked --quiet --lib \
		--test explorer --test litmus --test reductions --test shortcuts --test spin_loops
	$(CARGO) test --workspace --locked --quiet --test cases -- ' check' \
		$(addprefix --skip=,.cpp .rs -m32 lowering/ proofs/ runner:: structures/)

setup:
	scripts/setup.sh
