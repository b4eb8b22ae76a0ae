# Whole campaigns on Lua and SQLite. CAMPAIGN_FLAGS go to campaign.py: try --help.

CAMPAIGN = python3 targets/bench/campaign.py --program $(VENNFUZZ) $(CAMPAIGN_FLAGS)

.PHONY: bench-campaign bench-jobs soak
bench: bench-campaign bench-jobs

bench-campaign: $(VENNFUZZ) target/targets/lua.so target/targets/sqlite.so
	$(CAMPAIGN) steering

bench-jobs: $(VENNFUZZ) target/targets/lua.so target/targets/sqlite.so
	$(CAMPAIGN) jobs

soak: $(VENNFUZZ) target/targets/sqlite.so
	$(CAMPAIGN) soak
