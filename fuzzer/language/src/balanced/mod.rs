//! The balanced measure: varied structure and size, following the grammar's weights.

pub const LIMITS: &[crate::limits::Limit] = &[];
