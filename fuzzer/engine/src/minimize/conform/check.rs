//! The program and its grammar as the two sides of an experiment.

use anyhow::Result;
use vennfuzz_language::judge::Judge;

use super::reaction::{Fault, Runner};
use crate::executor::frame::Frame;
use crate::minimize::causes::{Experiment, Marks, Seen};

/// A text shows the finding if it gives the same fault, with the same complaint.
pub struct Check<'c, 'r> {
    pub runner: &'c mut Runner<'r>,
    pub judge: &'c Judge,
    pub frame: &'c Frame,
    pub fault: Fault,
    pub signature: u64,
    pub is_over: &'c dyn Fn() -> bool,
}

impl Check<'_, '_> {
    fn admits(&self, text: &[u8]) -> bool {
        self.judge.admits(text).unwrap_or(false)
    }
}

impl Experiment for Check<'_, '_> {
    fn see(&mut self, text: &[u8]) -> Result<Seen> {
        let reaction =
            if self.admits(text) { self.runner.react_to(self.frame, text)? } else { None };
        let Some(reaction) = reaction else { return Ok(Seen::NotRun) };
        let valid = self.judge.parser().accepts(text)?;
        self.runner.learn(&reaction, valid);
        Ok(match reaction.fault(valid) {
            Some(fault) if (fault, reaction.signature) == (self.fault, self.signature) => {
                Seen::Shows
            }
            None if valid && self.fault == Fault::Rejected => Seen::Accepted,
            _ => Seen::Other,
        })
    }

    fn marks(&mut self, text: &[u8]) -> Result<[Marks; 2]> {
        let reaction = self.runner.react_to(self.frame, text)?;
        Ok([reaction.map(|own| own.marks).unwrap_or_default(), Marks::new()])
    }

    fn is_ordinary(&self, _side: usize, mark: u32) -> bool {
        self.runner.ordinary.has(mark)
    }

    fn is_over(&self) -> bool {
        (self.is_over)()
    }

    fn width(&self) -> usize {
        self.runner.pool.workers.len()
    }

    fn prepare(&mut self, texts: &[&[u8]]) -> Result<()> {
        let inputs: Vec<_> =
            texts.iter().filter(|text| self.admits(text)).map(|&text| (self.frame, text)).collect();
        self.runner.react(inputs, &|| {}).map(drop)
    }
}
