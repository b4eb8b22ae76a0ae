"""The comparison of vennfuzz with other fuzzers. docs/comparison.md has the method."""
