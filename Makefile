# Everything uses the release profile, so that HiGHS, most of the build, is compiled once.
CARGO_FLAGS = --release --locked

.PHONY: run build test conformance bench fuzz lint tools

## Simulate the flagship scenario into results/rts24.
run: build
	target/release/gridbazaar run rts24 --out results/rts24 --force

## Leave the program at target/release/gridbazaar.
build: tools
	cargo build $(CARGO_FLAGS)

## Run the tests that need nothing outside the repository.
test: tools
	cargo test $(CARGO_FLAGS)

## Check results against the reference cases in ../shared, or in $GRIDBAZAAR_SHARED.
conformance: tools
	cargo test $(CARGO_FLAGS) --test suite -- --ignored

## Time the fast portfolio solver and the hourly reactive market beside the slow methods, and commitment, on reference cases.
bench: tools
	cargo bench --locked --bench portfolio --bench reactive --bench commitment --bench growth

## Fuzz the table, time and MATPOWER parsers, each for FUZZ_SECONDS.
FUZZ_SECONDS = 180
fuzz:
	cargo install --quiet --locked --root .tools cargo-fuzz
	for target in table time matpower; do mkdir -p fuzz/corpus/$$target && \
	  .tools/bin/cargo-fuzz run --sanitizer none --target-dir target/fuzz $$target fuzz/corpus/$$target fuzz/seeds/$$target \
	  -- -max_total_time=$(FUZZ_SECONDS) -timeout=10 || exit 1; done

## Check formatting and lints.
lint: tools
	cargo fmt --all --check
	cargo clippy $(CARGO_FLAGS) --workspace --all-targets -- -D warnings

tools:
	@sh scripts/build-tools.sh
