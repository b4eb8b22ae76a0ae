# Other people's harnesses, unedited, against the fuzzers that they were written for.
# HARNESS_FLAGS go to harnesses.py: try --help. The sources come from Debian, and need clang.

HARNESSES = python3 targets/bench/harnesses.py --program $(VENNFUZZ) $(HARNESS_FLAGS)

.PHONY: bench-frames bench-atheris bench-leaks bench-coverage

bench-frames bench-atheris bench-leaks bench-coverage: bench-%: $(VENNFUZZ)
	$(HARNESSES) $*
