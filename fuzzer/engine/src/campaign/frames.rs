//! The frames that a job puts around its texts.

use std::sync::Arc;

use anyhow::Result;
use vennfuzz_language::Limits;
use vennfuzz_language::judge::Judge;
use xxhash_rust::xxh3::xxh3_64;

use crate::executor::frame::{FoundFrame, Frame, Framing};
use crate::stages::corpus::Input;

#[derive(Default)]
pub struct Framer {
    /// `None` while the harness is taken to want no frame.
    pub framing: Option<Framing>,
    /// For a text that comes without one.
    pub usual: Frame,
    /// The one that goes around the texts that are being run.
    pub current: Frame,
    /// Holds the whole bytes to the constraints, where the user did not ask for the frame.
    guard: Option<Arc<Judge>>,
}

impl Framer {
    pub fn given(framing: Framing) -> Framer {
        let usual = framing.shortest();
        Framer { framing: Some(framing), current: usual.clone(), usual, guard: None }
    }

    /// For frames like one that was found.
    pub fn found(found: FoundFrame, guard: Option<Arc<Judge>>, limits: &Limits) -> Result<Framer> {
        let ([prefix, suffix], usual) = (found.patterns(), found.usual);
        let framing = Framing::new(prefix.as_deref(), suffix.as_deref(), limits)?;
        Ok(Framer { framing, current: usual.clone(), usual, guard })
    }

    /// The text in the current frame, or `None` if it goes bare.
    pub fn wrap(&self, text: &[u8]) -> Option<Vec<u8>> {
        let is_allowed = |whole: &Vec<u8>| {
            self.guard.as_ref().is_none_or(|judge| judge.admits(whole).unwrap_or(false))
        };
        (!self.current.is_empty()).then(|| self.current.wrap(text)).filter(is_allowed)
    }

    /// The frame that a saved input has, if it is one of ours.
    pub fn frame_of(&self, input: &Input) -> Option<Frame> {
        let whole = input.rewritten.as_ref()?;
        Some(self.framing.as_ref()?.split(whole, |text| text == input.drawn)?.0)
    }

    /// Takes a file from elsewhere apart, makes its frame the current one, and returns its text.
    /// A file that is valid only as a whole is a bare text, and gets the usual frame.
    pub fn unwrap<'a>(&mut self, file: &'a [u8], is_valid: impl Fn(&[u8]) -> bool) -> &'a [u8] {
        let Some(framing) = &self.framing else { return file };
        let parts = framing.split(file, &is_valid);
        let parts = parts.filter(|(_, text)| is_valid(text) || !is_valid(file));
        let text;
        (self.current, text) = parts.unwrap_or_else(|| (self.usual.clone(), file));
        text
    }

    /// A hash of the text in the current frame. It differs from that of the same bytes as a text.
    pub fn key(&self, text: &[u8]) -> u64 {
        if self.current.is_empty() { xxh3_64(text) } else { !xxh3_64(&self.current.wrap(text)) }
    }
}
