# `make fuzz` and `make test` need only Rust, gcc and make. Each folder's own goals are included.

# `make GOAL VENNFUZZ=PATH` uses another build of the program.
VENNFUZZ := target/release/vennfuzz
.DEFAULT_GOAL := build

.PHONY: build test bench FORCE

build: $(VENNFUZZ)

# Cargo knows when the program is stale, and leaves the file alone when it is not.
target/release/vennfuzz: FORCE
	cargo build --release --locked -p vennfuzz

test:
	cargo test --workspace --locked

# Each benchmark adds itself to `bench`. They must not share the machine.
.NOTPARALLEL:
bench:

include $(wildcard targets/*.mk targets/*/*.mk targets/checks/*/*.mk corpora/*.mk)
