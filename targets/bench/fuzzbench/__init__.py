"""The comparison of vennfuzz with other fuzzers. docs/figures.md has the method."""
