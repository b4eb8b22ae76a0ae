//! Normal forms, and other rewritings that keep a grammar's language.

pub const LIMITS: &[crate::limits::Limit] = &[];
