//! Antlr.
