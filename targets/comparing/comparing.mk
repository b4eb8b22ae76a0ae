# diff and conform on real parsers. PARTS picks some of: json scripts toml self conform.
# The sources come from Debian. `scripts` needs node and ruby.

.PHONY: bench-diff
bench: bench-diff

bench-diff: $(VENNFUZZ)
	@python3 targets/bench/comparing.py $(VENNFUZZ) --seconds $(SECONDS) $(PARTS)
