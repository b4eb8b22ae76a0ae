//! Inputs that are not draws: the queue of an earlier run, seeds, and other fuzzers' finds. None
//! reaches the target unless the user's constraints admit it.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use libafl::executors::ExitKind;
use vennfuzz_language::judge::Judge;
use vennfuzz_language::parse::Mender;
use xxhash_rust::xxh3::xxh3_64;

use super::Session;
use super::keep::Origin;
use crate::campaign::afl;
use crate::campaign::folder::Shelf;
use crate::campaign::records::Line;
use crate::executor::{MAX_INPUT, Outcome};
use crate::files;
use crate::steering::{Record, Runner, Steering, Verdict};

const IMPORT: &str = "import";
/// How many seeds get a message of their own.
const SEEDS_NAMED: usize = 5;
/// afl-fuzz writes its entries in place, so a newer one may be incomplete.
const SETTLED: Duration = Duration::from_millis(200);

/// What became of the seeds.
#[derive(Default)]
struct Seeds {
    /// Built for the first seed that needs it, if the limits allow.
    mender: Option<Option<Mender>>,
    troubled: usize,
    taken: usize,
}

impl Session<'_, '_, '_> {
    pub(super) fn admits(&self, input: &[u8]) -> bool {
        let check =
            if self.books.plan.steering.valid_only { Judge::is_valid } else { Judge::admits };
        // An input that cannot be judged within the parser's limits might break a constraint.
        input.len() <= MAX_INPUT && check(&self.books.judge, input).unwrap_or(false)
    }

    pub(super) fn resume(&mut self, steering: &mut Steering) -> Result<()> {
        let lines = self.books.folder.recover()?;
        let on = |shelf: Shelf| lines.iter().filter(move |line| shelf.holds(line));
        self.announce_resuming(on(Shelf::Queue).count());
        let books = &mut *self.books;
        let status = &mut books.tally.status;
        (status.queue, status.hangs, status.crashes) =
            (on(Shelf::Queue).count(), on(Shelf::Hangs).count(), 0);
        status.imported = on(Shelf::Queue).filter(|line| line.family == IMPORT).count();
        for line in on(Shelf::Hangs) {
            books.known.insert(xxh3_64(&books.folder.load(line)?.drawn));
        }
        if status.hangs > 0
            && books.checkpoint.target_fingerprint == books.folder.identity.target_fingerprint
        {
            books.hangs.saved(books.checkpoint.hung_edges.iter().copied());
        }
        on(Shelf::Crashes).try_for_each(|line| self.resume_crash(line))?;

        let mut left_out = 0;
        for line in on(Shelf::Queue) {
            if self.books.is_over(self.target()) {
                return Ok(());
            }
            left_out += usize::from(!self.resume_entry(line, steering)?);
            self.report()?;
        }
        if left_out > 0 {
            self.books.note(format!(
                "{left_out} queue entries now break a constraint, crash, hang or are rejected; \
                 they stay in the folder, unused"
            ));
        }
        self.restore(steering);
        self.books.resumed = true;
        Ok(())
    }

    fn announce_resuming(&self, entries: usize) {
        let books = &*self.books;
        let (Some(earlier), now) = (&books.folder.earlier, &books.folder.identity) else { return };
        books
            .note(format!("resuming {} with {entries} queue entries", books.folder.path.display()));
        if earlier.grammar_fingerprint != now.grammar_fingerprint {
            books.note("the grammar has changed: the queue is parsed again, and the steering starts afresh".to_owned());
        }
        if earlier.target_fingerprint != now.target_fingerprint {
            books.note(
                "the target has changed: coverage is measured again, and crashes are checked again"
                    .to_owned(),
            );
        }
    }

    /// Runs a saved entry and gives it to the corpus and the steering, unless it no longer fits.
    fn resume_entry(&mut self, line: &Line, steering: &mut Steering) -> Result<bool> {
        let drawn = self.books.folder.load(line)?.drawn;
        if !self.admits(&drawn) {
            return Ok(false);
        }
        let Some(input) = self.books.rewriter.input(&drawn)? else { return Ok(false) };
        match self.execute(&input)? {
            Outcome::Exited(_) => {}
            Outcome::Rejected => return Ok(false),
            Outcome::Crash(_) | Outcome::Hang => {
                let Line { family, regex, .. } = line.clone();
                let record = |drawn: &[u8]| Record {
                    family,
                    regex,
                    valid: steering.is_valid(drawn),
                    ..Default::default()
                };
                let verdict = self.evaluate(&drawn, Origin::Draw, false, record)?;
                self.adopt(&drawn, verdict, steering);
                return Ok(false);
            }
        }
        // It is shared again, for the jobs and machines that were not there when it was found.
        self.feed(&input, ExitKind::Ok, true, true)?;
        self.books.queue.push(line.file.clone());
        self.books.hangs.measure_kept(self.executor.target().cost());
        self.books.known.insert(xxh3_64(&drawn));
        steering.adopt(&drawn, self.coverage(), self.target().cost());
        Ok(true)
    }

    /// What was learned includes which inputs have been tried and which motifs only hit known
    /// faults, so it holds for neither another language nor another build.
    fn restore(&mut self, steering: &mut Steering) {
        let books = &mut *self.books;
        if books.checkpoint.language_fingerprint != books.language_fingerprint() {
            books.checkpoint.rules.clear();
        } else if books.checkpoint.target_fingerprint == books.folder.identity.target_fingerprint {
            match serde_json::from_value(books.checkpoint.learned.take()) {
                Ok(learned) => steering.restore(learned),
                Err(_) => books.note(
                    "what the steering had learned cannot be read: it starts afresh".to_owned(),
                ),
            }
        }
    }

    fn adopt(&self, input: &[u8], verdict: Verdict, steering: &mut Steering) {
        if let Verdict::Kept { .. } = verdict {
            steering.adopt(input, self.coverage(), self.target().cost());
        }
    }

    /// Evaluates an input from elsewhere, if it is admitted and has not been tried.
    fn offer(
        &mut self,
        input: &[u8],
        family: &str,
        origin: Origin,
        force: bool,
        steering: &mut Steering,
    ) -> Result<Verdict> {
        let hash = xxh3_64(input);
        if self.books.known.contains(&hash) || !self.admits(input) {
            return Ok(Verdict::Nothing);
        }
        self.set_timeout(self.books.hangs.full);
        let record = |input: &[u8]| Record {
            family: family.to_owned(),
            valid: steering.is_valid(input),
            ..Default::default()
        };
        let verdict = self.evaluate(input, origin, force, record)?;
        self.adopt(input, verdict, steering);
        self.books.known.insert(hash);
        self.report()?;
        Ok(verdict)
    }

    pub(super) fn take_seeds(&mut self, steering: &mut Steering) -> Result<()> {
        let (mut seeds, paths) = (Seeds::default(), &self.books.plan.seed_files);
        // Seeds that all crash are no sign of a broken target.
        let first_faults = self.books.first_faults.clone();
        for path in paths {
            if self.books.is_over(self.target()) {
                break;
            }
            if let Some(trouble) = self.take_seed(path, &mut seeds, steering)? {
                seeds.troubled += 1;
                if seeds.troubled <= SEEDS_NAMED {
                    self.books.warn(format!("seed {} {trouble}", path.display()));
                }
            }
        }
        self.books.first_faults = self.books.first_faults.take().and(first_faults);
        if seeds.troubled > SEEDS_NAMED {
            let more = seeds.troubled - SEEDS_NAMED;
            self.books.warn(format!(
                "{more} more seeds do not parse or break a constraint; `vennfuzz parse` says why"
            ));
        }
        if seeds.taken > 0 {
            self.books.note(format!(
                "{} inputs from {} seed files joined the queue",
                seeds.taken,
                paths.len()
            ));
        }
        Ok(())
    }

    /// Runs a seed, and its repair if it does not parse. Returns what the user should know.
    fn take_seed(
        &mut self,
        path: &Path,
        seeds: &mut Seeds,
        steering: &mut Steering,
    ) -> Result<Option<String>> {
        if path.metadata().is_ok_and(|about| about.len() > MAX_INPUT as u64) {
            return Ok(Some(format!("is over {} MiB: not run", MAX_INPUT >> 20)));
        }
        let seed = files::read(path)?;
        if self.books.known.contains(&xxh3_64(&seed)) {
            return Ok(None);
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_kept = |verdict| usize::from(matches!(verdict, Verdict::Kept { .. }));
        let admitted = self.admits(&seed);
        seeds.taken += is_kept(self.offer(&seed, "seed", Origin::Seed(&name), true, steering)?);
        if steering.is_valid(&seed) {
            return Ok((!admitted).then(|| "breaks a constraint: not run".to_owned()));
        }
        let plan = self.books.plan;
        let mender = seeds
            .mender
            .get_or_insert_with(|| Mender::new(&plan.product.source, &plan.limits).ok());
        let repair = mender
            .as_ref()
            .and_then(|mender| mender.nearest(&seed))
            .filter(|repair| self.admits(repair));
        if let Some(repair) = &repair {
            seeds.taken +=
                is_kept(self.offer(repair, "repair", Origin::Seed(&name), true, steering)?);
        }
        let outcome = match (admitted, repair.is_some()) {
            (true, true) => "does not parse: run as it is, and also repaired",
            (true, false) => "does not parse: run as it is, with no repair found nearby",
            (false, true) => "does not parse, and is ruled out as it is: only its repair was run",
            (false, false) => "does not parse, and is ruled out as it is: not run",
        };
        Ok(Some(outcome.to_owned()))
    }

    /// Tries what other jobs, machines and instances have found since the last time.
    pub fn import(&mut self, steering: &mut Steering) -> Result<()> {
        // A blind target's map cannot show why a peer kept an input.
        let force = self.target().is_blind();
        for input in std::mem::take(&mut self.events.received) {
            if !self.is_over() {
                self.offer(&input, IMPORT, Origin::Peer, force, steering)?;
            }
        }
        if std::mem::take(&mut self.events.foreign) > 0 {
            self.books.warn(
                "ignoring finds from a peer with another grammar, target or release".to_owned(),
            );
        }
        // The other jobs hear of it from the first.
        if self.books.index == 0
            && let Some(started) = self.books.sync.start()
        {
            let entries = afl::unread(self.books.plan, &self.books.checkpoint.synced);
            self.books.sync.done(started);
            self.read_neighbours(entries, steering)?;
        }
        self.set_timeout(self.books.hangs.short());
        Ok(())
    }

    fn read_neighbours(
        &mut self,
        entries: Vec<afl::Foreign>,
        steering: &mut Steering,
    ) -> Result<()> {
        let mut unsettled = None;
        for afl::Foreign { instance, id, path } in entries {
            let about = path.metadata().ok();
            let age = about.as_ref().and_then(|about| about.modified().ok()?.elapsed().ok());
            if self.is_over()
                || unsettled.as_ref() == Some(&instance)
                || age.is_some_and(|age| age < SETTLED)
            {
                unsettled = Some(instance);
                continue;
            }
            if about.is_some_and(|about| about.is_file() && about.len() <= MAX_INPUT as u64)
                && let Ok(input) = std::fs::read(&path)
            {
                self.offer(&input, IMPORT, Origin::Neighbour(&instance, id), false, steering)?;
            }
            self.books.checkpoint.synced.insert(instance, id + 1);
        }
        Ok(())
    }
}
