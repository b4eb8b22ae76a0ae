# Whole campaigns on Lua and SQLite. CAMPAIGN_FLAGS go to campaign.py: try --help.

CAMPAIGN = python3 targets/bench/campaign.py --program $(VENNFUZZ) $(CAMPAIGN_FLAGS)

.PHONY: bench-campaign bench-jobs soak report-picture
bench: bench-campaign bench-jobs

bench-campaign: $(VENNFUZZ) target/targets/lua.so target/targets/sqlite.so
	$(CAMPAIGN) steering

bench-jobs: $(VENNFUZZ) target/targets/lua.so target/targets/sqlite.so
	$(CAMPAIGN) jobs

soak: $(VENNFUZZ) target/targets/sqlite.so
	$(CAMPAIGN) soak

# Redraws docs/report.png from a new campaign. It needs Chromium.
report-picture: $(VENNFUZZ) target/targets/lua.so
	rm -rf target/picture
	mkdir -p target/picture
	cp target/targets/lua.so target/picture
	cd target/picture && export PATH="$(abspath $(dir $(VENNFUZZ))):$$PATH" \
		&& { vennfuzz fuzz lua -o out -V $(or $(SECONDS_SHOWN),60) -- ./lua.so || test $$? = 1; } \
		&& vennfuzz report out \
		&& chromium --headless --no-sandbox --disable-background-networking --hide-scrollbars \
			--host-resolver-rules='MAP * ~NOTFOUND' --user-data-dir=profile --window-size=1200,1080 \
			--screenshot=$(abspath docs/report.png) out/report.html
