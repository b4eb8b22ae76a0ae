//! Parsing, completion and repair: intersection with an acyclic automaton.

pub const LIMITS: &[crate::limits::Limit] = &[];
