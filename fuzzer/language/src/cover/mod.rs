//! Paths of rules, and few short inputs that cover them.

pub const LIMITS: &[crate::limits::Limit] = &[];
