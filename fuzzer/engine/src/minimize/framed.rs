//! Files are whole bytes, while a grammar speaks only of the text between a frame's two ends.

use anyhow::{Context, Result};
use vennfuzz_language::judge::Judge;

use crate::executor::frame::{Frame, Framing};

/// A file's frame and its text. With no `framing` all of it is text.
pub fn unframed<'a>(
    whole: &'a [u8],
    framing: Option<&Framing>,
    judge: Option<&Judge>,
) -> Result<(Frame, &'a [u8])> {
    let Some(framing) = framing else { return Ok((Frame::default(), whole)) };
    let is_valid = |text: &[u8]| judge.is_some_and(|own| own.parser().accepts(text) == Ok(true));
    framing.split(whole, is_valid).context("it does not start and end as --prefix and --suffix say")
}
