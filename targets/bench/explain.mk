# What `explain` makes of the planted faults and of real ones. EXPLAIN_FLAGS go to explain.py: try --help.

.PHONY: bench-explain

# Its campaigns take a while, so it is not part of `bench`.
bench-explain: $(VENNFUZZ)
	+python3 targets/bench/explain.py --program $(VENNFUZZ) $(EXPLAIN_FLAGS)
