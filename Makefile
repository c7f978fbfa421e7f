# Everything uses the release profile, so that HiGHS, most of the build, is compiled once.
CARGO_FLAGS = --release --locked
PYTHON ?= python3

.PHONY: run build test conformance bench bench-peers installs fuzz lint python tools

## Simulate the flagship scenario into results/rts24.
run: build
	target/release/gridbazaar run rts24 --out results/rts24 --force

## Leave the program at target/release/gridbazaar.
build: tools
	cargo build $(CARGO_FLAGS)

## Run the tests that need nothing outside the repository.
test: python
	cargo test $(CARGO_FLAGS)
	.venv/bin/python -m pytest -q

## Build the Python package into the environment .venv.
python: tools .venv/ready
	. .venv/bin/activate && maturin develop $(CARGO_FLAGS)

.venv/ready: python/requirements.txt
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --requirement python/requirements.txt
	touch $@

## Check results against the reference cases in ../shared, or in $GRIDBAZAAR_SHARED.
conformance: tools
	cargo test $(CARGO_FLAGS) --test suite -- --ignored

## Measure speed beside PyPSA and HiGHS, then growth, the kernels, and the slow methods beside the fast. It takes half an hour.
bench: bench-peers
	cargo bench --locked --bench growth --bench ratios --bench kernels --bench portfolio --bench reactive --bench commitment --bench reading

bench-peers: build .tools/peers/ready
	.tools/peers/bin/python benches/peers.py

.tools/peers/ready: benches/requirements.txt
	$(PYTHON) -m venv .tools/peers
	.tools/peers/bin/python -m pip install --quiet --requirement benches/requirements.txt
	touch $@

## Install in each of the four ways, and run the flagship from an empty folder.
installs: tools
	sh scripts/check-installs.sh

## Fuzz the readers of tables, series, archives, workbooks, JSON and MATPOWER cases, each for FUZZ_SECONDS.
FUZZ_SECONDS = 180
HOST = $(shell rustc --print host-tuple)
COVERAGE = $(addprefix -Cllvm-args=-sanitizer-coverage-,level=4 inline-8bit-counters pc-table trace-compares)
fuzz:
	RUSTFLAGS="-Cpasses=sancov-module $(COVERAGE) -Cdebug-assertions -Ccodegen-units=1" \
	  cargo build $(CARGO_FLAGS) --package gridbazaar-fuzz --examples --target $(HOST)
	for target in table time archive workbook json matpower; do mkdir -p fuzz/corpus/$$target && \
	  target/$(HOST)/release/examples/$$target fuzz/corpus/$$target fuzz/seeds/$$target \
	  -max_total_time=$(FUZZ_SECONDS) -timeout=10 -artifact_prefix=fuzz/corpus/ || exit 1; done

## Check formatting and lints. The fuzzers are checked apart: together, they would turn on a feature
## of the `cc` crate that HiGHS is built with, and so have it compiled again.
lint: tools .venv/ready
	cargo fmt --all --check
	cargo clippy $(CARGO_FLAGS) --all-targets --features python -- -D warnings
	cargo clippy $(CARGO_FLAGS) --all-targets --package gridbazaar-fuzz -- -D warnings
	.venv/bin/ruff format --check
	.venv/bin/ruff check
	.venv/bin/mypy

tools:
	@sh scripts/build-tools.sh
