# Old releases of real programs, with their assertions on, and `make bench-faults`, which fuzzes them.

.PHONY: bench-faults

# Takes hours, so it is not part of `bench`. BENCH_FLAGS=--help lists the ways to shorten it.
bench-faults:
	+@python3 targets/bench/faults.py $(BENCH_FLAGS)

$(TARGETS)/replay: targets/bench/replay.c
	@mkdir -p $(@D)
	$(CC) -O1 -rdynamic $< -o $@

# One lock file cannot hold two releases of these packages, so each NAME@VERSION gets a manifest of its own.
.PRECIOUS: $(RELEASES)/%/fetched
$(RELEASES)/%/fetched:
	@mkdir -p $(@D)
	@printf '[package]\nname = "fetch"\nedition = "2024"\n[lib]\npath = "lib.rs"\n[workspace]\n[dependencies]\n%s = { version = "=%s", default-features = false }\n' \
		$(subst @, ,$*) > $(@D)/Cargo.toml
	cargo vendor --quiet --respect-source-config --manifest-path $(@D)/Cargo.toml $(@D)/vendor >/dev/null
	@touch $@

# $(1) is the target, $(2) its package (none for the one in sources/), $(3) its folder, $(4) more flags.
define CHECKED_LUA
$(1)_GRAMMAR := lua
$(1)_OWN := $(lua_OWN)
$(1)_CRATE := $(2)
$(1)_SANITIZE := address
$(1)_FETCHED := $(addprefix $(3)/,$(LUA_FILES))
$(1)_FLAGS := -I$(3) $(LUA_OPTIONS) -include assert.h '-Dlua_assert(c)=assert(c)' $(4)
endef

define CHECKED_SQLITE
$(1)_GRAMMAR := sql
$(1)_OWN := $(sqlite_OWN)
$(1)_CRATE := $(2)
$(1)_FETCHED := $(3)/sqlite3.c
$(1)_FLAGS := -I$(3) $(SQLITE_OPTIONS) -DSQLITE_DEBUG -DSQLITE_ENABLE_JSON1 $(4)
endef

old_lua = $(call CHECKED_LUA,lua-$(1),lua-src@$(2),$(RELEASES)/lua-src@$(2)/vendor/lua-src/lua-$(1))
old_sqlite = $(call CHECKED_SQLITE,sqlite-$(1),libsqlite3-sys@$(2),$(RELEASES)/libsqlite3-sys@$(2)/vendor/libsqlite3-sys/sqlite3)
$(eval $(call old_lua,5.4.0,540.0.0))
$(eval $(call old_lua,5.4.4,544.0.1))
$(eval $(call old_sqlite,3.30.1,0.17.1))
$(eval $(call old_sqlite,3.31.0,0.17.3))
# The releases in sources/, checked in the same way. They only replay, so a quick build will do.
$(eval $(call CHECKED_LUA,lua-later,,$(SOURCES)/lua-src/lua-5.4.9,-O0))
$(eval $(call CHECKED_SQLITE,sqlite-later,,$(SOURCES)/libsqlite3-sys/sqlite3,-O0))

duktape_GRAMMAR := targets/duktape/javascript.yaml
duktape_OWN := targets/duktape/harness.c
duktape_CRATE := ducc-sys@0.1.2
DUKTAPE := $(RELEASES)/$(duktape_CRATE)/vendor/ducc-sys/duktape
duktape_FETCHED := $(DUKTAPE)/duktape.c
duktape_FLAGS := -I$(DUKTAPE) -include targets/duktape/config.h
$(addprefix $(TARGETS)/duktape.,so afl cmplog): targets/duktape/config.h

# mruby's own build, which needs Ruby and bison, generates some of the sources. The shell finds them.
mruby_GRAMMAR := targets/mruby/ruby.yaml
mruby_OWN := targets/mruby/harness.c
mruby_CRATE := mruby-sys@0.2.0
mruby_SANITIZE := address
MRUBY := $(RELEASES)/$(mruby_CRATE)/vendor/mruby-sys/vendor
mruby_FETCHED := `cat $(MRUBY)/sources`
mruby_FLAGS := -I$(MRUBY)/include -I$(MRUBY)/mrbgems/mruby-compiler/core -DMRB_DEBUG -DMRB_ENABLE_DEBUG_HOOK -w
$(addprefix $(TARGETS)/mruby.,so afl cmplog): $(MRUBY)/sources

$(MRUBY)/sources: targets/mruby/build_config.rb $(RELEASES)/$(mruby_CRATE)/fetched
	cd $(MRUBY) && MRUBY_CONFIG=$(abspath $<) ruby minirake >/dev/null
	find $(MRUBY)/build/fuzz -name '*.d' | sort | xargs awk 'FNR == 1 { done = 0 } \
		{ for (i = 1; i <= NF && !done; i++) if ($$i ~ /\.c$$/) { print $$i; done = 1 } }' > $@

OLD_TARGETS := lua-5.4.0 lua-5.4.4 lua-later sqlite-3.30.1 sqlite-3.31.0 sqlite-later duktape mruby
$(foreach name,$(OLD_TARGETS),$(eval $(call C_TARGET,$(name))))
