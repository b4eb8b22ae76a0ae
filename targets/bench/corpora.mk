# cmin, tmin and corpus --cover beside their peers. PARTS picks some of: cmin tmin cover scale.

.PHONY: bench-corpora bench-reduce
bench: bench-corpora bench-reduce

CORPORA_BENCHED := $(addprefix target/targets/,lua.so lua.afl sqlite.afl planted.afl corpora_faults.afl)

bench-corpora: $(VENNFUZZ) $(CORPORA_BENCHED)
	@python3 targets/bench/corpora.py $(VENNFUZZ) $(PARTS)

# tmin --test beside afl-tmin and Picire, and cmin --shrink on 1 MB files. PARTS: peers large.
PICIRE := target/picire/bin/picire

bench-reduce: $(VENNFUZZ) $(PICIRE) $(addprefix target/targets/,lua.so planted.afl corpora_faults.afl)
	@python3 targets/bench/corpora_reduce.py $(VENNFUZZ) $(PICIRE) $(PARTS)

$(PICIRE):
	python3 -m venv target/picire
	target/picire/bin/pip install --quiet picire==21.8

target/targets/corpora_faults.afl: targets/bench/corpora_faults.c $(lua_NEEDS)
	@mkdir -p $(@D)
	@AFL_QUIET=1 afl-clang-fast -O2 -fsanitize=fuzzer $(lua_FETCHED) $< $(filter -I%,$(lua_FLAGS)) -lm -o $@
