//! Counting, listing and uniform sampling of distinct strings.

pub const LIMITS: &[crate::limits::Limit] = &[];
