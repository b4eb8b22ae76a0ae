//! Regular transduction expressions.

pub const LIMITS: &[crate::limits::Limit] = &[];
