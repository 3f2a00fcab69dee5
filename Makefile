# Where rustup puts cargo, in case set-up has only just installed it.
CARGO = PATH="$${CARGO_HOME:-$$HOME/.cargo}/bin:$$PATH" cargo

.PHONY: build demo setup test

build: setup
	$(CARGO) build --release --locked

# The example has a race, so exit status 1 is the right one.
demo: build
	$(CARGO) run --release --quiet --bin fenceline -- testdata/examples/message_passing.c; test $$? -eq 1

test: setup
	$(CARGO) fmt --check
	$(CARGO) clippy --workspace --all-targets --locked -- -D warnings
	$(CARGO) test --workspace --locked --no-fail-fast

setup:
	scripts/setup.sh
