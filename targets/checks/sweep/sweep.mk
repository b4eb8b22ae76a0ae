# make sweep GRAMMARS=FOLDER JUDGE=PROGRAM: see targets/README.md.

.PHONY: sweep
sweep: $(VENNFUZZ)
	$(if $(and $(GRAMMARS),$(JUDGE)),,$(error name them: make sweep GRAMMARS=FOLDER JUDGE=PROGRAM))
	python3 targets/checks/sweep/sweep.py --vennfuzz $(VENNFUZZ) "$(GRAMMARS)" "$(JUDGE)"
