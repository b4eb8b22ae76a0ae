//! The budgets of computed fields.

use crate::limits::Limit;

/// Reading a byte is one step, and an entry in the chart is as many as the bytes that it keeps.
pub const FIELD_STEPS: Limit = Limit {
    flag: "max-field-steps",
    counts: "steps to parse one input with its fields",
    default: 1_000_000_000,
};

/// Copies of copies can double at each level.
pub const FIELD_BYTES: Limit = Limit {
    flag: "max-field-bytes",
    counts: "bytes that fields add to one input",
    default: 64 << 20,
};

/// Fields can leave a language empty, and nothing can tell that in general.
pub const FIELD_WASTE: Limit = Limit {
    flag: "max-field-waste",
    counts: "bytes of candidates in a row whose fields cannot hold",
    default: 4_000_000,
};

pub const LIMITS: &[Limit] = &[FIELD_STEPS, FIELD_BYTES, FIELD_WASTE];

/// What a discarded candidate is charged. Even a short one takes some time.
pub(super) fn waste_of(text: &[u8]) -> u64 {
    text.len().max(32) as u64
}
