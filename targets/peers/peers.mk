# The peers that vennfuzz is compared with, and the builds that they need. See docs/figures.md.

PEERS := target/peers
BENCH_CRATES := json old_regex old_json
AFL_LIB ?= $(firstword $(wildcard /usr/lib/afl /usr/local/lib/afl))

.PHONY: bench-fuzz test-peers

# Takes hours, so it is not part of `bench`. BENCH_FLAGS=--help lists the ways to shorten it.
bench-fuzz:
	+@python3 targets/bench/fuzz.py $(BENCH_FLAGS)

test-peers: target/targets/replay
	cargo test --release --manifest-path targets/peers/Cargo.toml --target-dir target --bin peer
	python3 -m doctest targets/bench/fuzzbench/ranks.py
	cd targets/bench && python3 -m unittest fuzzbench.test_causes

# The runner links nothing of vennfuzz, so its stored trials outlast changes to vennfuzz.
# Not --locked: the lock file has to follow the dependencies of the grammar readers.
target/release/peer target/release/peer-prepare target/release/nautilus-generate: FORCE
	cargo build --release --manifest-path targets/peers/Cargo.toml --target-dir target --bin $(@F)

$(PEERS)/grammarinator/installed:
	python3 -m venv $(@D)
	$(@D)/bin/pip install --quiet grammarinator==26.1
	touch $@

$(BENCH_CRATES:%=target/targets/%.so): target/targets/%.so: targets/peers/crates/fuzz_targets/%.rs targets/peers/crates/Cargo.lock | $(VENNFUZZ)
	$(VENNFUZZ) build --cargo targets/peers/crates $* -o $@ -- --locked

# AFL++'s compiler lists the constants that a C target compares with.
target/targets/%.afl: export AFL_LLVM_DICT2FILE = $(abspath $@).dict

# A cargo-fuzz target for AFL++: its persistent driver stands in for libFuzzer.
AFL_RUSTFLAGS := --cfg=fuzzing -Cdebug-assertions -Coverflow-checks -Ccodegen-units=1 \
	-Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=3 \
	-Cllvm-args=-sanitizer-coverage-trace-pc-guard -Clink-arg=$(AFL_LIB)/afl-compiler-rt.o
cmplog_RUSTFLAGS := -Cllvm-args=-sanitizer-coverage-trace-compares

# $(1) is the project's folder, and $(2) is afl or cmplog.
define AFL_CRATE
target/targets/%.$(2): $(1)/fuzz_targets/%.rs $(1)/Cargo.lock
	@mkdir -p $$(@D)
	CUSTOM_LIBFUZZER_PATH=$(AFL_LIB)/libAFLDriver.a CUSTOM_LIBFUZZER_STD_CXX=none \
		RUSTFLAGS="$(AFL_RUSTFLAGS) $($(2)_RUSTFLAGS)" cargo build --release --locked --bin $$* \
		--manifest-path $(1)/Cargo.toml --target host-tuple --target-dir $(PEERS)/$(2)
	cp $(PEERS)/$(2)/*/release/$$* $$@
endef
$(foreach folder,targets/crates targets/peers/crates,$(foreach kind,afl cmplog,$(eval $(call AFL_CRATE,$(folder),$(kind)))))
