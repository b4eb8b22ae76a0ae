# The regression corpora. targets/README.md says what `make regress` compares.

# A target in Rust joins once `make corpus-NAME` has given it a corpus.
CORPORA := $(C_TARGETS) $(filter $(RUST_TARGETS),$(notdir $(wildcard corpora/*)))
REGRESS = VENNFUZZ=$(VENNFUZZ) corpora/regress.sh

# No grammar gets checksums right, so a short campaign with this library adds inputs that do.
png_FIXER := $(TARGETS)/fix_checksums.so

.PHONY: regress corpora corpora-record

regress: $(CORPORA:%=regress-%)

# Makes each corpus anew.
corpora: $(CORPORA:%=corpus-%)

# Takes the present coverage of each corpus as the one to keep.
corpora-record: $(CORPORA:%=record-%)

define CORPUS
.PHONY: regress-$(1) record-$(1) corpus-$(1)
$(1)_REPLAYERS := $(TARGETS)/$(1).so $(if $($(1)_OWN),$(TARGETS)/$(1).reached)

regress-$(1): $(VENNFUZZ) $$($(1)_REPLAYERS)
	@$$(REGRESS) check corpora/$(1) $$($(1)_REPLAYERS)

record-$(1): $(VENNFUZZ) $$($(1)_REPLAYERS)
	@$$(REGRESS) record corpora/$(1) $$($(1)_REPLAYERS)

corpus-$(1): $(VENNFUZZ) $$($(1)_REPLAYERS) $($(1)_FIXER)
	rm -rf target/corpora/$(1)
	$(VENNFUZZ) corpus $($(1)_GRAMMAR) -o target/corpora/$(1)/all -n 400 --invalid 60 -s 1
	$(if $($(1)_FIXER),$(VENNFUZZ) fuzz $($(1)_GRAMMAR) -o target/corpora/$(1)/fuzz -E 3000 -s 1 \
		--post-process $($(1)_FIXER) -- $(TARGETS)/$(1).so || test $$$$? = 1)
	$(VENNFUZZ) cmin -e --shrink --grammar $($(1)_GRAMMAR) --cover 1 -t 200 -o target/corpora/$(1)/kept \
		$(if $($(1)_FIXER),-i target/corpora/$(1)/fuzz/default/queue) \
		-i target/corpora/$(1)/all/valid -i target/corpora/$(1)/all/invalid -- $(TARGETS)/$(1).so
	@# A campaign's names hold a colon, which not every file system takes.
	@for file in target/corpora/$(1)/kept/id:*; do [ ! -e "$$$$file" ] || \
		mv "$$$$file" "$$$${file%/*}/fuzz-$$$$(echo "$$$${file##*/id:}" | cut -c1-6)"; done
	rm -rf corpora/$(1)
	mv target/corpora/$(1)/kept corpora/$(1)
	@$$(REGRESS) record corpora/$(1) $$($(1)_REPLAYERS)

# Unoptimised, so that every compiler keeps the functions of the source, and no others.
$(TARGETS)/$(1).reached: corpora/reached.c $($(1)_NEEDS)
	@mkdir -p $(TARGETS)
	@$(CC) -O0 -no-pie -finstrument-functions $$< $($(1)_FETCHED) $($(1)_OWN) $($(1)_FLAGS) -lm -o $$@
endef
$(foreach name,$(C_TARGETS) $(RUST_TARGETS),$(eval $(call CORPUS,$(name))))
