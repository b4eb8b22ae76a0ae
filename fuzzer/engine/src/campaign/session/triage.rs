//! Keeps one crash for each fault, and finds out whether it reproduces and how small it can be.

use std::time::{Duration, Instant};

use anyhow::Result;
use libafl::executors::ExitKind;
use rustc_hash::FxHashSet;
use vennfuzz_language::shrink::Shrinker;

use super::Session;
use super::keep::Origin;
use crate::campaign::folder::{Shelf, triage_file};
use crate::campaign::input::Input;
use crate::campaign::news::{Ending, News};
use crate::campaign::records::{Line, Triage};
use crate::campaign::tally::unix_time;
use crate::executor::{Crash, Outcome};
use crate::files::write_whole;
use crate::steering::{Record, Steering};

const ATTEMPTS_TO_REPRODUCE: usize = 3;
/// Shrinking ends at the first of these. `tmin` goes further.
const SHRINK_RUNS: u64 = 400;
const SHRINK_HANGS: u32 = 2;
const SHRINK_TIME: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Crashes {
    /// The signatures of the saved faults that are not fixed.
    known: FxHashSet<u64>,
    /// New faults from any run. Those met while trimming or shrinking are submitted by nobody.
    noticed: Vec<(Input, Crash)>,
    /// Saved, and waiting to be run again.
    unchecked: Vec<(Input, Triage)>,
}

impl Crashes {
    pub fn knows(&self, crash: &Crash) -> bool {
        self.known.contains(&crash.signature())
    }

    pub fn notice(&mut self, input: &Input, crash: &Crash) {
        let waiting = self.noticed.iter().any(|(_, other)| other.signature() == crash.signature());
        if !waiting && !self.knows(crash) {
            self.noticed.push((input.clone(), crash.clone()));
        }
    }
}

fn describe(triage: &mut Triage, crash: &Crash) {
    triage.kind.clone_from(&crash.kind);
    triage.place.clone_from(&crash.place);
    triage.message.clone_from(&crash.message);
    triage.signature = crash.signature();
}

impl Session<'_, '_, '_> {
    pub(super) fn save_crash(
        &mut self,
        input: &Input,
        crash: &Crash,
        origin: Origin,
        line: Line,
    ) -> Result<()> {
        let label = format!("sig:{:02},{}", crash.signal.unwrap_or(0), self.label(origin, &line));
        let file = self.books.folder.save(Shelf::Crashes, &label, input, line)?.file;
        let target_fingerprint = self.books.folder.identity.target_fingerprint;
        let mut triage =
            Triage { file, bytes: input.sent().len(), target_fingerprint, ..Default::default() };
        describe(&mut triage, crash);
        self.store(&mut triage)?;
        self.count(&triage);
        self.books.tally.status.last_crash = unix_time();
        self.books.crashes.unchecked.push((input.clone(), triage));
        Ok(())
    }

    /// Takes up a crash of an earlier run. It is run again if the target has been rebuilt.
    pub(super) fn resume_crash(&mut self, line: &Line) -> Result<()> {
        let folder = &self.books.folder;
        let stored =
            folder.read_json::<Triage>(&triage_file(&line.file, "json")).unwrap_or_default();
        let mut triage = stored
            .filter(|triage| triage.file == line.file)
            .unwrap_or_else(|| Triage::unexamined(&line.file));
        let input = folder.load(line)?;
        triage.bytes = input.sent().len();
        let is_current = triage.target_fingerprint == folder.identity.target_fingerprint;
        if !(is_current && triage.reproduces.is_some()) && self.admits(&input.drawn) {
            return self.check(&input, triage);
        }
        // The paths and flags in its command may have changed.
        self.store(&mut triage)?;
        self.announce(triage);
        Ok(())
    }

    /// Saves the faults that nobody submitted, and checks each crash that is waiting.
    pub(super) fn triage(&mut self, steering: &mut Steering) -> Result<()> {
        loop {
            if let Some((input, crash)) = self.books.crashes.noticed.pop() {
                if !self.books.crashes.knows(&crash) {
                    let (family, regex) = ("trim".to_owned(), Some("(?s-u).*".to_owned()));
                    let record = Record {
                        family,
                        regex,
                        valid: steering.is_valid(&input.drawn),
                        ..Default::default()
                    };
                    self.feed(&input, ExitKind::Crash, false, false)?;
                    self.save_crash(&input, &crash, Origin::Draw, self.line(record, 0))?;
                }
            } else if !self.books.crashes.unchecked.is_empty() {
                let (input, triage) = self.books.crashes.unchecked.remove(0);
                self.check(&input, triage)?;
            } else {
                return Ok(());
            }
        }
    }

    fn check(&mut self, input: &Input, mut triage: Triage) -> Result<()> {
        // These runs are meant to crash, so only one that finishes says anything of the target.
        let first_faults = self.books.first_faults.clone();
        self.set_timeout(self.books.hangs.full);
        let build = self.books.folder.identity.target_fingerprint;
        let rebuilt = std::mem::replace(&mut triage.target_fingerprint, build) != build;
        let again = self.reproduce(input)?;
        triage.reproduces = Some(again.is_some());
        triage.fixed = again.is_none() && rebuilt;
        match again {
            Some(crash) if rebuilt || crash.signature() == triage.signature => {
                describe(&mut triage, &crash);
                self.count(&triage);
                self.shrink(input, &mut triage)?;
            }
            // A different crash has been noticed, and gets an entry of its own.
            Some(_) => triage.reproduces = Some(false),
            None if rebuilt => {
                self.books.note(format!("the rebuilt target no longer has: {}", triage.title()))
            }
            None => {}
        }
        self.books.first_faults = self.books.first_faults.take().and(first_faults);
        self.store(&mut triage)?;
        self.announce(triage);
        Ok(())
    }

    fn reproduce(&mut self, input: &Input) -> Result<Option<Box<Crash>>> {
        for _ in 0..ATTEMPTS_TO_REPRODUCE {
            self.executor.target_mut().restart();
            if let Outcome::Crash(crash) = self.execute(input)? {
                return Ok(Some(crash));
            }
        }
        Ok(None)
    }

    fn shrink(&mut self, input: &Input, triage: &mut Triage) -> Result<()> {
        let (began, mut hangs, mut smallest) = (Instant::now(), 0, input.clone());
        let shrinker = Shrinker::new(self.books.judge.clone());
        shrinker.shrink(&input.drawn, SHRINK_RUNS, |candidate| -> Result<bool> {
            let late = match self.books.plan.steering.repeatable {
                true => self.books.stop.is_requested(),
                false => began.elapsed() > SHRINK_TIME,
            };
            if late || hangs >= SHRINK_HANGS {
                return Ok(false);
            }
            let Some(candidate) = self.books.rewriter.input(candidate)? else { return Ok(false) };
            let outcome = self.execute(&candidate)?;
            hangs += u32::from(outcome == Outcome::Hang);
            let same =
                matches!(outcome, Outcome::Crash(crash) if crash.signature() == triage.signature);
            if same && candidate.drawn.len() <= smallest.drawn.len() {
                smallest = candidate;
            }
            Ok(same)
        })?;
        // Candidates ran in a process that others had used, so one may crash only after those.
        if self.reproduce(&smallest)?.is_none_or(|crash| crash.signature() != triage.signature) {
            smallest = input.clone();
        }
        let file = triage_file(&triage.file, "min");
        write_whole(&self.books.folder.path.join(&file), smallest.sent())?;
        (triage.shrunk, triage.shrunk_bytes) = (Some(file), Some(smallest.sent().len()));
        Ok(())
    }

    fn store(&self, triage: &mut Triage) -> Result<()> {
        let folder = &self.books.folder;
        let smallest = folder.path.join(triage.shrunk.as_ref().unwrap_or(&triage.file));
        triage.replay = self.books.plan.target.replay_line(&smallest);
        folder.write_json(&triage_file(&triage.file, "json"), triage)
    }

    fn count(&mut self, triage: &Triage) {
        self.books.crashes.known.insert(triage.signature);
        self.books.tally.status.crashes = self.books.crashes.known.len();
        if self.books.plan.stop_on_crash {
            self.books.ending = Some(Ending::Crash);
        }
    }

    fn announce(&mut self, triage: Triage) {
        if !triage.fixed {
            self.count(&triage);
            (self.books.tell)(News::Crash(Box::new(triage)));
        }
    }
}
