//! Layout, `u.*v` at a gap between tokens, drawn from the text that the lexer skips.

use rand::RngExt;

use crate::context::Context;
use crate::template::Template;

pub fn gap(c: &mut Context) -> Option<()> {
    let skipped = c.reader.skipped.as_ref()?;
    let (text, tokens) = (&c.parent.input.text, &c.parent.index.tokens);
    let after = c.rng.random_range(0..=tokens.len());
    let start =
        after.checked_sub(1).map_or(0, |before| c.node(tokens[before] as usize).end as usize);
    let end = tokens.get(after).map_or(text.len(), |&next| c.node(next as usize).start as usize);
    let mut input = text[..start].to_vec();
    skipped.sample(c.rng, &mut input);
    let free = start..input.len();
    input.extend_from_slice(&text[end..]);
    c.offer(&input, Some(Template::hole(free, &[])))
}
