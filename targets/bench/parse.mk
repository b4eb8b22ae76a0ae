# Parsing against Lark's Earley parser; repair; the two chart orders; transduction.

.PHONY: bench-parse
bench: bench-parse

bench-parse: $(VENNFUZZ) target/peers/lark/installed
	@target/peers/lark/bin/python targets/bench/parse.py $(VENNFUZZ) $(PARSE_FLAGS)

target/peers/lark/installed:
	python3 -m venv $(@D)
	$(@D)/bin/pip install --quiet lark==1.3.1
	touch $@
