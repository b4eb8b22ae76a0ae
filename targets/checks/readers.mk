# Checks on the grammar readers: against real parsers, and by fuzzing them.

.PHONY: check-generators check-readers fuzz-readers

target/readers/venv/installed: targets/checks/readers/requirements.txt
	python3 -m venv $(@D)
	$(@D)/bin/pip install --quiet --requirement $<
	touch $@

check-readers: $(VENNFUZZ) target/readers/venv/installed
	target/readers/venv/bin/python targets/checks/readers/check.py $(VENNFUZZ)

target/readers/readers.so: $(VENNFUZZ) FORCE
	mkdir -p $(@D)
	CARGO_TARGET_DIR=$(abspath $(@D))/build $(VENNFUZZ) build --cargo targets/checks/readers -o $@

fuzz-readers: target/readers/readers.so
	$(VENNFUZZ) fuzz targets/checks/readers/more-files.yaml --start any_file -i fuzzer/formats/tests/formats/samples \
	    -o target/readers/out -V 60 -- $<

# Needs Python 3.11, bison, flex, lemon and npm.
check-generators: $(VENNFUZZ)
	python3 targets/checks/generators/generators.py $(VENNFUZZ) target/generators
