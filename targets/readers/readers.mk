# Checks on the grammar readers: against real parsers, and by fuzzing them.

.PHONY: check-readers fuzz-readers

target/readers/venv/installed: targets/readers/requirements.txt
	python3 -m venv $(@D)
	$(@D)/bin/pip install --quiet --requirement $<
	touch $@

check-readers: $(VENNFUZZ) target/readers/venv/installed
	target/readers/venv/bin/python targets/readers/check.py $(VENNFUZZ)

target/readers/readers.so: $(VENNFUZZ) FORCE
	mkdir -p $(@D)
	CARGO_TARGET_DIR=$(abspath $(@D))/build $(VENNFUZZ) build --cargo targets/readers -o $@

fuzz-readers: target/readers/readers.so
	$(VENNFUZZ) fuzz targets/readers/grammar-files.yaml -i fuzzer/formats/tests/formats/samples \
	    -o target/readers/out -V 60 -- $<
