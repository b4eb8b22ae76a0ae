# `make dist` packs the program and the plug-in with the manual, man pages and completions. They need no
# other file: the grammars and what `build` compiles in are inside them.

DIST_NAME = vennfuzz-$(word 2,$(shell $(VENNFUZZ) --version))-$(shell uname -m)-linux
DIST = target/dist/$(DIST_NAME)

.PHONY: dist

dist: $(VENNFUZZ) plugins
	rm -rf $(DIST)
	install -D -s $(VENNFUZZ) $(DIST)/bin/vennfuzz
	install -D -s -t $(DIST)/lib $(filter %.so,$(PLUGINS))
	install -m 644 -t $(DIST)/lib $(filter %.a,$(PLUGINS))
	strip --strip-debug $(DIST)/lib/*.a
	mkdir -p $(addprefix $(DIST)/share/,bash-completion/completions zsh/site-functions \
		fish/vendor_completions.d doc/vennfuzz)
	$(VENNFUZZ) completions bash > $(DIST)/share/bash-completion/completions/vennfuzz
	$(VENNFUZZ) completions zsh > $(DIST)/share/zsh/site-functions/_vennfuzz
	$(VENNFUZZ) completions fish > $(DIST)/share/fish/vendor_completions.d/vennfuzz.fish
	$(VENNFUZZ) man -o $(DIST)/share/man/man1
	cp -R $(wildcard README.md) LICENSE-APACHE LICENSE-MIT docs $(DIST)/share/doc/vennfuzz
	tar -C target/dist --owner=0 --group=0 -czf $(DIST).tar.gz $(DIST_NAME)
	@echo "wrote $(DIST).tar.gz"
