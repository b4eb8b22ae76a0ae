# The bundled targets, and the campaigns that show them. README.md describes each.

TARGETS := target/targets
SOURCES := target/sources
RELEASES := target/releases
C_TARGETS := lua sqlite pcre2 planted png
RUST_TARGETS := toml xml

# For each target: its grammar, and for one in C its own files, the fetched ones, and its flags.
# CRATE names a package that sources/ does not list, and SANITIZE a sanitizer.
lua_GRAMMAR := lua
lua_OWN := targets/lua/harness.c
LUA_FILES := $(patsubst %,l%.c,vm parser code api auxlib baselib corolib ctype debug do dump func gc lex \
	mathlib mem object opcodes state string strlib table tablib tm undump utf8lib zio)
LUA_OPTIONS := -DLUA_USE_POSIX -Dtime=fixed_time -Dclock=fixed_clock '-Dluai_makeseed(L)=0'
lua_FETCHED := $(addprefix $(SOURCES)/lua-src/lua-5.4.9/,$(LUA_FILES))
lua_FLAGS := -I$(SOURCES)/lua-src/lua-5.4.9 $(LUA_OPTIONS)

sqlite_GRAMMAR := sql
sqlite_OWN := targets/sqlite/harness.c
sqlite_FETCHED := $(SOURCES)/libsqlite3-sys/sqlite3/sqlite3.c
SQLITE_OPTIONS := -DSQLITE_OS_OTHER=1 -DSQLITE_THREADSAFE=0 -DSQLITE_TEMP_STORE=3 \
	-DSQLITE_OMIT_LOAD_EXTENSION -DSQLITE_OMIT_LOCALTIME -DSQLITE_ENABLE_MATH_FUNCTIONS \
	-DSQLITE_PRINTF_PRECISION_LIMIT=1000
sqlite_FLAGS := -I$(SOURCES)/libsqlite3-sys/sqlite3 $(SQLITE_OPTIONS)

pcre2_GRAMMAR := regex
pcre2_OWN := targets/pcre2/harness.c
pcre2_FETCHED := $(patsubst %,$(SOURCES)/pcre2-sys/upstream/src/pcre2_%.c,match compile dfa_match \
	auto_possess chartables chkdint compile_class context error extuni find_bracket match_data newline \
	ord2utf pattern_info script_run string_utils study substitute substring tables ucd valid_utf xclass)
pcre2_FLAGS := -I$(SOURCES)/pcre2-sys/upstream/include -DHAVE_CONFIG_H -DHAVE_MEMMOVE -DPCRE2_STATIC \
	-DPCRE2_CODE_UNIT_WIDTH=8 -DSUPPORT_PCRE2_8 -DSUPPORT_UNICODE

planted_GRAMMAR := targets/planted/planted.yaml
planted_OWN := targets/planted/planted.c

png_GRAMMAR := png
png_OWN := targets/png/reader.c

toml_GRAMMAR := toml
xml_GRAMMAR := xml

.PHONY: targets fuzz demo demo-png

targets: $(patsubst %,$(TARGETS)/%.so,$(C_TARGETS) $(RUST_TARGETS))

$(SOURCES)/fetched: targets/sources/Cargo.lock
	cargo vendor --quiet --locked --respect-source-config --manifest-path targets/sources/Cargo.toml $(SOURCES) >/dev/null
	touch $@

# NAME.so is for vennfuzz; NAME.afl and NAME.cmplog are the same harness built by AFL++.
define C_TARGET
$(1)_NEEDS := $($(1)_OWN) $(if $($(1)_CRATE),$(RELEASES)/$($(1)_CRATE)/fetched,$(if $($(1)_FETCHED),$(SOURCES)/fetched))

$(TARGETS)/$(1).so: $$($(1)_NEEDS) | $(VENNFUZZ)
	@echo "building $$@"
	@$(VENNFUZZ) build $($(1)_FETCHED) $($(1)_OWN) -o $$@ $($(1)_SANITIZE:%=--sanitize %) $(BUILD_FLAGS) -- $($(1)_FLAGS)

$(TARGETS)/$(1).afl $(TARGETS)/$(1).cmplog: $$($(1)_NEEDS)
	@echo "building $$@"
	@mkdir -p $(TARGETS)
	@AFL_QUIET=1 $$(if $$(filter %.cmplog,$$@),AFL_LLVM_CMPLOG=1) afl-clang-fast -O2 -fsanitize=fuzzer \
		$($(1)_SANITIZE:%=-fsanitize=%) $($(1)_FETCHED) $($(1)_OWN) $($(1)_FLAGS) -lm -o $$@
endef
$(foreach name,$(C_TARGETS),$(eval $(call C_TARGET,$(name))))

$(RUST_TARGETS:%=$(TARGETS)/%.so): $(TARGETS)/%.so: targets/crates/fuzz_targets/%.rs targets/crates/Cargo.lock | $(VENNFUZZ)
	$(VENNFUZZ) build --cargo targets/crates $* -o $@ -- --locked

$(TARGETS)/fix_checksums.so: targets/png/fix_checksums.c targets/png/checksums.h
	@mkdir -p $(TARGETS)
	$(CC) -O2 -shared -fPIC $< -o $@

# A campaign exits with 1 when it has saved a crash, which is no failure of the build.
TARGET := lua
SECONDS := 60
fuzz: $(VENNFUZZ) $(TARGETS)/$(TARGET).so
	$(VENNFUZZ) fuzz $($(TARGET)_GRAMMAR) -o out/$(TARGET) -V $(SECONDS) $(FUZZ_FLAGS) -- $(TARGETS)/$(TARGET).so || test $$? = 1

# Fuzzes target $(1), with flags $(2), from nothing to its first crash, and replays that.
define DEMO
	rm -rf target/demo/$(1)
	$(VENNFUZZ) fuzz $($(1)_GRAMMAR) -o target/demo/$(1) -V 60 --stop-on-crash $(2) -- $(TARGETS)/$(1).so; test $$? = 1
	$(VENNFUZZ) replay target/demo/$(1)/default/crashes/id* -- $(TARGETS)/$(1).so; test $$? = 1
endef

demo: $(VENNFUZZ) $(TARGETS)/planted.so
	$(call DEMO,planted)

demo-png: $(VENNFUZZ) $(TARGETS)/png.so $(TARGETS)/fix_checksums.so
	$(call DEMO,png,--post-process $(TARGETS)/fix_checksums.so)
