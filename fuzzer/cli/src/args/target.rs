//! The target after `--`, and the flags that limit its runs.
