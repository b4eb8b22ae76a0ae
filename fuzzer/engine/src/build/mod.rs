//! Compiles harnesses into targets.
