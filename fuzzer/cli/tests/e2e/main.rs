//! The program, tested from outside. One test binary, so that targets are built once.

mod antlr;
mod campaigns;
mod common;
mod corpora;
mod diff;
mod exact;
mod explain;
mod fields;
mod formats;
mod parsing;
mod steering;
mod targets;
