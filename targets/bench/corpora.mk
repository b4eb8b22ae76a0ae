# cmin, tmin and corpus --cover beside their peers. PARTS picks some of: cmin tmin cover scale.

.PHONY: bench-corpora
bench: bench-corpora

CORPORA_BENCHED := $(addprefix target/targets/,lua.so lua.afl sqlite.afl planted.afl corpora_faults.afl)

bench-corpora: $(VENNFUZZ) $(CORPORA_BENCHED)
	@python3 targets/bench/corpora.py $(VENNFUZZ) $(PARTS)

target/targets/corpora_faults.afl: targets/bench/corpora_faults.c $(lua_NEEDS)
	@mkdir -p $(@D)
	@AFL_QUIET=1 afl-clang-fast -O2 -fsanitize=fuzzer $(lua_FETCHED) $< $(filter -I%,$(lua_FLAGS)) -lm -o $@
