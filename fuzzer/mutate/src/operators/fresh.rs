//! Fresh draws, `.*`.

use crate::context::Context;
use crate::tuning::{FAMILIAR, Style, growth};

/// Under the balanced measure alone.
pub fn balanced(c: &mut Context) -> Option<()> {
    c.begin(None, 0)?;
    let (balanced, writer) = (c.balanced(), &mut c.scratch.writer);
    balanced.sample_tree(c.rng, &mut writer.text, &mut writer.nodes);
    c.finish()
}

/// With words that kept inputs use.
pub fn familiar(c: &mut Context) -> Option<()> {
    let (least, spread) = growth::FRESH;
    let growth = least + c.magnitude(spread + growth::A_STALL * c.hints.stall as usize);
    c.begin(None, c.balanced().shortest(c.grammar.start()))?;
    c.fill(c.grammar.start(), Style { growth, ..FAMILIAR });
    c.finish()
}
