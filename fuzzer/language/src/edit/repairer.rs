//! One nearest repair, on a small budget: what a campaign does with a seed that does not parse.

use super::editor::{Editor, Unit};
use super::repair::Listing;
use crate::error::{Error, Result};
use crate::grammar::Grammar;
use crate::limits::Limits;
use crate::parse::{EDIT_DISTANCE, PARSE_ITEMS, PARSE_STEPS};
use crate::product::Constraints;

/// Past this many bytes, edits near the errors are tried first.
const LONG: usize = 4096;

pub struct Repairer(Editor);

impl Repairer {
    /// It edits tokens if the grammar has a lexer, and otherwise bytes.
    pub fn new(grammar: &Grammar, limits: &Limits) -> Result<Repairer> {
        let mut small = limits.clone();
        for (limit, most) in
            [(PARSE_STEPS, 60_000_000), (PARSE_ITEMS, 8_000_000), (EDIT_DISTANCE, 12)]
        {
            small.set(limit, limits.get(limit).min(most));
        }
        let unit = if grammar.lexer.is_some() { Unit::Token } else { Unit::Byte };
        Editor::new(grammar, &Constraints::default(), Some(unit), &small).map(Repairer)
    }

    /// The likeliest of the nearest valid inputs, or `None` if it is too far or too costly to find.
    /// The answer does not depend on the machine.
    pub fn nearest(&self, input: &[u8]) -> Option<Vec<u8>> {
        if input.len() > LONG {
            let nearby = self.0.nearby_repairs(input, None, Listing::Digest(4)).unwrap_or_default();
            if let Some(repair) = nearby.into_iter().next() {
                return Some(repair.text);
            }
        }
        let (mut repairs, mut nearest) = (self.0.repairs(input, None).ok()??, None);
        let mut keep = |repair: super::Repair| {
            nearest = Some(repair.text);
            Ok(())
        };
        repairs.list::<Error>(Listing::Digest(1), &mut keep).ok()?;
        nearest
    }
}
