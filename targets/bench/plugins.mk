# `make bench-plugins` runs libFuzzer and AFL++ with and without the plug-in.

.PHONY: bench-plugins

bench-plugins:
	+@python3 targets/bench/plugins.py $(BENCH_FLAGS)

# libFuzzer gets the very library that the other fuzzers load.
AS_LIBFUZZER = clang -fsanitize=fuzzer -o $@ -L$(@D) -l:$(<F) '-Wl,-rpath,$$ORIGIN'

$(TARGETS)/%.libfuzzer: $(TARGETS)/%.so
	$(AS_LIBFUZZER)

$(TARGETS)/%.libfuzzer-plugin: $(TARGETS)/%.so | plugins
	$(AS_LIBFUZZER) -Ltarget/release -Wl,--no-as-needed -lvennfuzz_mutator
