# tmin --test beside afl-tmin and Picire, and shrinking of 1 MB files. PARTS: large peers.

.PHONY: bench-reduce
bench: bench-reduce

PICIRE := target/picire/bin/picire
# Its crashes are failed assertions, and a sanitizer would only slow each start.
$(eval $(call CHECKED_LUA,lua-asserts,lua-src@540.0.0,$(RELEASES)/lua-src@540.0.0/vendor/lua-src/lua-5.4.0,-O0))
lua-asserts_SANITIZE :=
$(eval $(call C_TARGET,lua-asserts))

bench-reduce: $(VENNFUZZ) $(PICIRE) $(addprefix $(TARGETS)/,replay same_crash lua.so lua-asserts.so sqlite-3.31.0.so duktape.so)
	@python3 targets/bench/reduce.py $(VENNFUZZ) $(PICIRE) $(PARTS)

$(PICIRE):
	python3 -m venv target/picire
	target/picire/bin/pip install --quiet picire==21.8

$(TARGETS)/same_crash: targets/bench/same_crash.c
	@mkdir -p $(@D)
	@AFL_QUIET=1 afl-clang-fast -O1 $< -o $@
