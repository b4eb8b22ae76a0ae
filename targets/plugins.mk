# `make plugins` builds the mutator as a library for AFL++ and libFuzzer. See docs/plugin.md.

PLUGINS := target/release/libvennfuzz_mutator.so target/release/libvennfuzz_mutator.a

.PHONY: plugins

plugins: $(PLUGINS)

$(PLUGINS) &: FORCE
	cargo build --release --locked -p vennfuzz-plugin
