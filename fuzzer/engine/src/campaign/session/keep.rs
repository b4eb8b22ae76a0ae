//! Puts a run before the feedbacks, and saves what they want.

use std::time::Instant;

use anyhow::Result;
use libafl::executors::{ExitKind, HasObservers};
use libafl::fuzzer::{ExecuteInputResult, ExecutionProcessor};
use xxhash_rust::xxh3::xxh3_64;

use super::Session;
use crate::campaign::folder::{Shelf, id_of};
use crate::campaign::hangs::Suspect;
use crate::campaign::input::Input;
use crate::campaign::news::News;
use crate::campaign::records::Line;
use crate::campaign::tally::unix_time;
use crate::executor::Outcome;
use crate::maps::{reached, unseen};
use crate::steering::{Record, Runner, Verdict};

/// Where an input came from, which its file is named after.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    Draw,
    /// A seed file of this name, or its repair.
    Seed(&'a str),
    /// Another job or machine, through the broker.
    Peer,
    /// An entry of another instance in the output folder.
    Neighbour(&'a str, usize),
}

impl Session<'_, '_, '_> {
    /// Runs an input, unless it was the last to run and faulted. Only if it is saved is its
    /// `record` made, since that may take a parse.
    pub(super) fn evaluate(
        &mut self,
        drawn: &[u8],
        origin: Origin,
        force: bool,
        record: impl FnOnce(&[u8]) -> Record,
    ) -> Result<Verdict> {
        let (input, mut outcome) = match self.books.last_fault.take() {
            Some(fault) if fault.0.drawn == drawn => fault,
            _ => {
                let Some(input) = self.books.rewriter.input(drawn)? else {
                    return Ok(Verdict::Nothing);
                };
                let outcome = self.execute(&input)?;
                (input, outcome)
            }
        };
        if outcome == Outcome::Hang {
            let Some(confirmed) = self.confirm(&input)? else {
                return Ok(Verdict::Fault { new: false });
            };
            outcome = confirmed;
        }
        self.books.last_fault = None;
        let exit = match &outcome {
            Outcome::Rejected => return Ok(Verdict::Nothing),
            Outcome::Crash(crash) if self.books.crashes.knows(crash) => {
                return Ok(Verdict::Fault { new: false });
            }
            Outcome::Crash(_) => ExitKind::Crash,
            Outcome::Hang => ExitKind::Timeout,
            Outcome::Exited(_) => ExitKind::Ok,
        };
        let seen = self.seen();
        let new_edges = unseen(self.coverage(), seen).filter(|&edge| seen[edge] == 0).count();
        // A peer has already told everyone.
        if !self.feed(&input, exit, force, !matches!(origin, Origin::Peer))? {
            return Ok(Verdict::Nothing);
        }
        let line = self.line(record(drawn), new_edges);
        match outcome {
            Outcome::Crash(crash) => self.save_crash(&input, &crash, origin, line)?,
            Outcome::Hang => self.save_hang(&input, origin, line)?,
            _ => {
                self.save_entry(&input, origin, line)?;
                return Ok(Verdict::Kept { new_edges });
            }
        }
        Ok(Verdict::Fault { new: true })
    }

    /// Hands the last run to LibAFL, and tells whether it went into the corpus or the solutions.
    pub(super) fn feed(
        &mut self,
        input: &Input,
        exit: ExitKind,
        force: bool,
        share: bool,
    ) -> Result<bool> {
        let Session { fuzzer, executor, state, events, .. } = self;
        let observers = &*executor.observers();
        let result = match fuzzer.check_results(*state, *events, input, observers, &exit)? {
            ExecuteInputResult::None if force => ExecuteInputResult::Corpus,
            result => result,
        };
        fuzzer.process_execution(*state, *events, input, &result, &exit, observers)?;
        if share {
            fuzzer.serialize_and_dispatch(*state, *events, input, &result, observers, &exit)?;
        }
        Ok(result != ExecuteInputResult::None)
    }

    /// What a run that was cut off really does, or `None` if that is not worth knowing or saving.
    fn confirm(&mut self, input: &Input) -> Result<Option<Outcome>> {
        let (timeout, elapsed) = (self.target().timeout(), self.books.tally.began.elapsed());
        let longer = match self.books.hangs.judge(self.coverage(), self.seen(), timeout, elapsed) {
            _ if self.books.known.contains(&xxh3_64(&input.drawn)) => return Ok(None),
            Suspect::Ignore => return Ok(None),
            Suspect::Save => return Ok(Some(Outcome::Hang)),
            Suspect::Retry(longer) => longer,
        };
        self.set_timeout(longer);
        let began = Instant::now();
        let outcome = self.execute(input)?;
        self.set_timeout(timeout);
        self.books.last_fault = None;
        self.books.hangs.retried(self.executor.target().coverage(), longer, began.elapsed());
        Ok((outcome != Outcome::Hang || longer >= self.books.hangs.full).then_some(outcome))
    }

    pub(super) fn line(&self, record: Record, new_edges: usize) -> Line {
        let Record { family, regex, valid, parent, distance, avoid } = record;
        let parent = parent.and_then(|number| self.books.queue.get(number).cloned());
        Line { family, regex, valid, new_edges, parent, distance, avoid, ..Default::default() }
    }

    /// The part of a file's name after its id, in AFL++'s manner.
    pub(super) fn label(&self, origin: Origin, line: &Line) -> String {
        let tally = &self.books.tally;
        // A repeatable run gives the same names too.
        let time = if self.books.plan.steering.repeatable { 0 } else { tally.milliseconds() };
        let when = format!("time:{time},execs:{}", tally.executions(self.target()));
        match origin {
            Origin::Draw => {
                let parent = line.parent.as_deref().and_then(id_of);
                let source = parent.map(|id| format!("src:{id:06},")).unwrap_or_default();
                format!("{source}{when},op:{}", name_part(&line.family))
            }
            Origin::Seed(name) => format!("{when},orig:{}", name_part(name)),
            Origin::Peer => format!("sync:peer,{when}"),
            Origin::Neighbour(name, id) => format!("sync:{},src:{id:06}", name_part(name)),
        }
    }

    fn save_entry(&mut self, input: &Input, origin: Origin, line: Line) -> Result<()> {
        let label = self.label(origin, &line) + if line.new_edges > 0 { ",+cov" } else { "" };
        let books = &mut *self.books;
        books.queue.push(books.folder.save(Shelf::Queue, &label, input, line)?.file);
        books.known.insert(xxh3_64(&input.drawn));
        books.hangs.measure_kept(self.executor.target().cost());
        books.tally.status.queue += 1;
        books.tally.status.last_find = unix_time();
        books.tally.status.imported +=
            usize::from(matches!(origin, Origin::Peer | Origin::Neighbour(..)));
        Ok(())
    }

    fn save_hang(&mut self, input: &Input, origin: Origin, line: Line) -> Result<()> {
        let label = self.label(origin, &line);
        let books = &mut *self.books;
        let file = books.folder.save(Shelf::Hangs, &label, input, line)?.file;
        books.known.insert(xxh3_64(&input.drawn));
        books.hangs.saved(reached(self.executor.target().coverage()));
        books.tally.status.hangs += 1;
        books.tally.status.last_hang = unix_time();
        (books.tell)(News::Hang {
            replay: books.plan.target.replay_line(&books.folder.path.join(file)),
        });
        Ok(())
    }
}

/// Text that is safe and short enough for a file's name.
fn name_part(text: &str) -> String {
    let safe = |c: char| if c.is_ascii_alphanumeric() || "._-".contains(c) { c } else { '_' };
    text.chars().map(safe).take(64).collect()
}
