//! `--to`: the format in which a grammar is printed.
