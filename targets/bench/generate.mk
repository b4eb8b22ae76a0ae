# The speed of generation beside Nautilus and Fandango, and how its cost grows.

FANDANGO := target/peers/fandango

.PHONY: bench-generate mode-collapse

bench: bench-generate

bench-generate: $(VENNFUZZ) target/release/nautilus-generate $(FANDANGO)/installed
	@python3 targets/bench/generate/speed.py $(GENERATE_FLAGS)

# Draws the picture in docs/mode-collapse.md, and prints its table.
mode-collapse: $(VENNFUZZ)
	@python3 targets/bench/generate/collapse.py docs/mode-collapse.svg

$(FANDANGO)/installed:
	python3 -m venv $(@D)
	$(@D)/bin/pip install --quiet fandango-fuzzer==1.3.1
	touch $@

# Computed fields against real parsers, and beside Fandango.

FIELDS := target/fields

.PHONY: check-fields bench-fields

bench: bench-fields

check-fields: $(VENNFUZZ) $(FIELDS)/installed
	@$(FIELDS)/bin/python targets/bench/generate/fields/accepted.py

bench-fields: $(VENNFUZZ) $(FANDANGO)/installed
	@python3 targets/bench/generate/fields/side_by_side.py $(FIELDS_FLAGS)

$(FIELDS)/installed: targets/bench/generate/fields/requirements.txt
	python3 -m venv $(@D)
	$(@D)/bin/pip install --quiet -r $<
	touch $@
