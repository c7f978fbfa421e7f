# Everything uses the release profile, so that HiGHS, most of the build, is compiled once.
CARGO_FLAGS = --release --locked

.PHONY: run build test conformance bench lint tools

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
	cargo bench --locked --bench portfolio --bench reactive --bench commitment

## Check formatting and lints.
lint: tools
	cargo fmt --check
	cargo clippy $(CARGO_FLAGS) --all-targets -- -D warnings

tools:
	@sh scripts/build-tools.sh
