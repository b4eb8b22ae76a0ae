//! Runs inputs, each once, and says what the program did with them.

use anyhow::Result;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use crate::executor::frame::Frame;
use crate::executor::{Outcome, Spec, Target};
use crate::minimize::causes::{MarkSet, Marks, marks_of};
use crate::minimize::{Rewrite, WorkerPool};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Fault {
    /// Valid, and rejected.
    Rejected,
    /// Invalid, and accepted.
    Accepted,
    Crash,
    Hang,
}

/// What the program did with one input.
#[derive(Debug, Clone)]
pub struct Reaction {
    pub outcome: Outcome,
    /// Tells one kind of complaint, or of crash, from another.
    pub signature: u64,
    pub message: String,
    pub marks: Marks,
}

impl Reaction {
    fn of(target: &mut Target, input: &[u8]) -> Result<Reaction> {
        let outcome = target.run(input)?;
        let signature = match &outcome {
            Outcome::Crash(crash) => crash.signature(),
            Outcome::Exited(0) | Outcome::Hang | Outcome::Rejected => 0,
            // A black box's map holds its exit code and the shape of what it printed.
            Outcome::Exited(_) if target.is_black_box() => xxh3_64(target.coverage()),
            Outcome::Exited(code) => *code as u64,
        };
        let message = target.output().lines().next_back().unwrap_or_default().trim().to_owned();
        Ok(Reaction { outcome, signature, message, marks: marks_of(target) })
    }

    pub fn fault(&self, valid: bool) -> Option<Fault> {
        match self.outcome {
            Outcome::Crash(_) => Some(Fault::Crash),
            Outcome::Hang => Some(Fault::Hang),
            Outcome::Exited(0) => (!valid).then_some(Fault::Accepted),
            Outcome::Exited(_) | Outcome::Rejected => valid.then_some(Fault::Rejected),
        }
    }
}

pub struct Runner<'a> {
    pub pool: WorkerPool<Target>,
    rewrite: Rewrite<'a>,
    /// By the bytes that were sent. Shrinking leads different findings through the same small texts.
    known: FxHashMap<Vec<u8>, Reaction>,
    /// The marks of the runs that were no findings.
    pub ordinary: MarkSet,
}

impl<'a> Runner<'a> {
    pub fn open(spec: &Spec, jobs: usize, rewrite: Rewrite<'a>) -> Result<Self> {
        let pool = WorkerPool::new(jobs, || Target::open(spec))?;
        Ok(Runner { pool, rewrite, known: FxHashMap::default(), ordinary: MarkSet::default() })
    }

    pub fn learn(&mut self, reaction: &Reaction, valid: bool) {
        if reaction.fault(valid).is_none() {
            self.ordinary.add(&reaction.marks);
        }
    }

    /// The bytes that the program gets for a text. `None` if the rewriting does not apply.
    pub fn sent(&self, frame: &Frame, text: &[u8]) -> Option<Vec<u8>> {
        Some(frame.wrap(&(self.rewrite)(text)?))
    }

    pub fn react<'t>(
        &mut self,
        inputs: impl IntoIterator<Item = (&'t Frame, &'t [u8])>,
        tick: &(dyn Fn() + Sync),
    ) -> Result<Vec<Option<Reaction>>> {
        let sent: Vec<_> = inputs.into_iter().map(|(frame, text)| self.sent(frame, text)).collect();
        let new: Vec<_> =
            sent.iter().flatten().filter(|&own| !self.known.contains_key(own)).collect();
        let reactions = self.pool.map(&new, |target, bytes| {
            tick();
            Reaction::of(target, bytes)
        })?;
        self.known.extend(new.into_iter().cloned().zip(reactions));
        Ok(sent.iter().map(|bytes| bytes.as_ref().map(|own| self.known[own].clone())).collect())
    }

    pub fn react_to(&mut self, frame: &Frame, text: &[u8]) -> Result<Option<Reaction>> {
        Ok(self.react([(frame, text)], &|| {})?.pop().flatten())
    }
}
