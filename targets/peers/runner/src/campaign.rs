//! The fuzzing loop around a peer's generator and mutators.
//!
//! A worker does the fuzzing, and writes each find to a journal. When a fault ends it, the parent
//! catches up from the journal and forks the next.

use std::fs::{self, File};
use std::io::{Read, Seek, Write};
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU64, AtomicUsize};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use libafl_bolts::hash_std;
use libafl_bolts::rands::{Rand, StdRand};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::harness::{self, Harness};
use crate::queue::{Find, Queue};
use crate::worker::{self, End, Worker};

const MAX_INPUT: usize = 1 << 16;
/// Inputs drawn afresh before any is mutated.
const FIRST_DRAWS: usize = 1000;
/// Hangs are saved only as examples.
const SAVED_HANGS: usize = 100;
/// An entry's turn is up to this many mutants, as in LibAFL's mutational stage.
const TURN: usize = 128;

pub trait Peer {
    type Input: Clone + Serialize + DeserializeOwned;

    fn seeds(&self) -> &[Self::Input] {
        &[]
    }
    fn reseed(&mut self, _seed: u64) {}
    fn generate(&mut self) -> Result<Self::Input>;
    fn mutate(&mut self, input: &mut Self::Input) -> Result<()>;
    fn unparse(&self, input: &Self::Input, text: &mut Vec<u8>);
    /// Makes a new input smaller, as far as `holds` allows.
    fn minimize(&mut self, _: &mut Self::Input, _holds: impl FnMut(&[u8]) -> bool) -> Result<()> {
        Ok(())
    }
    /// Takes note of a kept input, for splicing.
    fn learn(&mut self, _: &Self::Input) -> Result<()> {
        Ok(())
    }
    /// Studies the input that was kept last, and may give another form of it with the same text.
    /// A fault that this meets does not lose the input, as one in `minimize` does.
    fn refine(
        &mut self,
        _: &Self::Input,
        _holds: impl FnMut(&[u8]) -> bool,
    ) -> Result<Option<Self::Input>> {
        Ok(None)
    }
    /// Takes note of what `refine` gave.
    fn relearn(&mut self, _: &Self::Input) -> Result<()> {
        Ok(())
    }
}

/// A record of the journal.
#[derive(Serialize, Deserialize)]
enum Change<I> {
    Kept(Find<I>),
    Refined(I),
}

#[derive(clap::Args)]
pub struct Options {
    /// The harness, as a shared library
    target: PathBuf,
    /// A new folder for queue/, crashes/ and hangs/
    #[arg(short, long)]
    output: PathBuf,
    /// How long to fuzz
    #[arg(short = 'V', long)]
    seconds: f64,
    /// Count the workers' processor time and not the clock, to tune on a busy machine
    #[arg(long)]
    processor_time: bool,
    #[arg(short, long, default_value_t = 1)]
    seed: u64,
    /// Milliseconds after which a run is a hang
    #[arg(short, long, default_value_t = 10)]
    timeout: u64,
    /// The chance of passing over an entry that is not the cheapest for any edge
    #[arg(long, default_value_t = 0.9)]
    skip: f64,
    /// Keep an input for a new hit count too, as AFL does, and not only for a new edge
    #[arg(long)]
    hit_counts: bool,
}

struct Campaign<'a, P: Peer> {
    peer: P,
    options: &'a Options,
    worker: &'static Worker,
    queue: Queue<P::Input>,
    journal: File,
    start: Instant,
    /// The hashes of recent inputs, so that few are run twice.
    tried: &'static [AtomicU64],
    /// The input being run, for the parent to save if it crashes.
    current: (&'static [AtomicU8], &'static AtomicUsize),
    text: Vec<u8>,
}

/// Fuzzes, and prints a summary as JSON.
pub fn run<P: Peer>(peer: P, options: &Options) -> Result<()> {
    ensure!((0.0..1.0).contains(&options.skip), "--skip must be at least 0 and below 1");
    let harness = Harness::load(&options.target)?;
    fs::create_dir_all(&options.output)?;
    for folder in ["queue", "crashes", "hangs"].map(|name| options.output.join(name)) {
        fs::create_dir(&folder).with_context(|| folder.display().to_string())?;
    }
    // SAFETY: zero is an integer.
    let (tried, bytes, length) =
        unsafe { (worker::shared(1 << 20), worker::shared(MAX_INPUT), &worker::shared(1)[0]) };
    let mut campaign = Campaign {
        peer,
        options,
        worker: Worker::get(harness, Duration::from_millis(options.timeout))?,
        queue: Queue::new(harness.edges, !options.hit_counts),
        journal: tempfile::tempfile()?,
        start: Instant::now(),
        tried,
        current: (bytes, length),
        text: Vec::new(),
    };
    campaign.supervise()
}

impl<P: Peer> Campaign<'_, P> {
    fn supervise(&mut self) -> Result<()> {
        let (worker, silence) = (self.worker, File::create("/dev/null")?);
        let mut rand = StdRand::with_seed(self.options.seed);
        let (mut crashed_at, mut saved) = (vec![0; worker.harness.edges], 0);
        let (mut crashes, mut hangs) = (0, 0);
        while !self.is_over() {
            let seed = rand.next();
            match worker.fork(&silence, || self.fuzz(seed))? {
                End::Finished => {}
                End::Hang => {
                    if hangs < SAVED_HANGS {
                        self.save_current("hangs", hangs)?;
                    }
                    hangs += 1;
                }
                End::Crash => {
                    crashes += 1;
                    let hits = harness::hits(&worker.last_counts());
                    if hits.iter().any(|&(edge, bit)| crashed_at[edge as usize] & bit == 0) {
                        hits.iter().for_each(|&(edge, bit)| crashed_at[edge as usize] |= bit);
                        self.save_current("crashes", saved)?;
                        saved += 1;
                    }
                }
            }
            self.catch_up()?;
        }
        let summary = serde_json::json!({
            "executions": worker.shared.executions.load(Relaxed),
            "edges": self.queue.edges(),
            "queue": self.queue.entries.len(),
            "crashes": crashes,
            "hangs": hangs,
            "target_share": worker.target_share(),
        });
        Ok(writeln!(&worker.results, "{summary}")?)
    }

    fn catch_up(&mut self) -> Result<()> {
        let mut written = Vec::new();
        self.journal.rewind()?;
        self.journal.read_to_end(&mut written)?;
        self.journal.set_len(0)?;
        self.journal.rewind()?;
        let mut rest = &written[..];
        while !rest.is_empty() {
            let change;
            (change, rest) = postcard::take_from_bytes(rest)?;
            match change {
                // After the last worker, nothing is spliced any more.
                Change::Kept(find) if self.is_over() => self.queue.add(find),
                change => self.apply(change)?,
            }
        }
        Ok(())
    }

    fn apply(&mut self, change: Change<P::Input>) -> Result<()> {
        match change {
            Change::Kept(find) => {
                self.peer.learn(&find.input)?;
                self.queue.add(find);
            }
            Change::Refined(input) => {
                self.peer.relearn(&input)?;
                self.queue.entries.last_mut().context("nothing has been kept")?.input = input;
            }
        }
        Ok(())
    }

    fn elapsed(&self) -> Duration {
        if self.options.processor_time {
            self.worker.processor_time()
        } else {
            self.start.elapsed()
        }
    }

    fn is_over(&self) -> bool {
        self.elapsed().as_secs_f64() >= self.options.seconds
    }

    /// The cursor counts through the seeds and the first draws, then round and round the queue.
    fn fuzz(&mut self, seed: u64) -> Result<()> {
        let mut rand = StdRand::with_seed(seed);
        self.peer.reseed(rand.next());
        let (cursor, first_entry) =
            (&self.worker.shared.cursor, self.peer.seeds().len() + FIRST_DRAWS);
        while !self.is_over() {
            let at = cursor.fetch_add(1, Relaxed);
            let entry = at.checked_sub(first_entry).and_then(|at| self.queue.entries.get(at));
            if let Some(entry) = entry {
                if entry.best_at > 0 || !rand.coinflip(self.options.skip) {
                    let parent = entry.input.clone();
                    for _ in 0..rand.between(1, TURN) {
                        let mut input = parent.clone();
                        self.peer.mutate(&mut input)?;
                        self.evaluate(input)?;
                    }
                }
                continue;
            }
            if at >= first_entry {
                cursor.store(first_entry, Relaxed);
            }
            let seed = self.peer.seeds().get(at).cloned();
            let input = seed.map_or_else(|| self.peer.generate(), Ok)?;
            self.evaluate(input)?;
        }
        Ok(())
    }

    fn evaluate(&mut self, mut input: P::Input) -> Result<()> {
        self.peer.unparse(&input, &mut self.text);
        let hash = hash_std(&self.text);
        let slot = &self.tried[hash as usize % self.tried.len()];
        if self.text.len() > MAX_INPUT || slot.load(Relaxed) == hash {
            return Ok(());
        }
        slot.store(hash, Relaxed);
        let (worker, current) = (self.worker, self.current);
        let run = |text: &[u8]| {
            current.0.iter().zip(text).for_each(|(to, &byte)| to.store(byte, Relaxed));
            current.1.store(text.len().min(MAX_INPUT), Relaxed);
            worker.run(text);
        };
        run(&self.text);
        if !harness::is_new(worker.harness.counts(), &self.queue.seen) {
            return Ok(());
        }
        let mut new = harness::hits(worker.harness.counts());
        new.retain(|&(edge, bucket)| self.queue.seen[edge as usize] & bucket == 0);
        if !self.options.hit_counts {
            new.iter_mut().for_each(|(_, buckets)| *buckets = u8::MAX);
        }
        let original = input.clone();
        let holds = |text: &[u8]| {
            run(text);
            worker.harness.made(&new)
        };
        self.peer.minimize(&mut input, holds)?;
        // A target that does not repeat itself may have misled the minimiser.
        for input in [input, original] {
            self.peer.unparse(&input, &mut self.text);
            let start = Instant::now();
            run(&self.text);
            let cost = start.elapsed().as_nanos() as u64 * (self.text.len() as u64 + 1);
            if harness::is_new(worker.harness.counts(), &self.queue.seen) {
                self.save("queue", self.queue.entries.len())?;
                let hits = harness::hits(worker.harness.counts());
                self.record(Change::Kept(Find { input: input.clone(), hits, cost }))?;
                let refined = self.peer.refine(&input, holds)?;
                return refined.map_or(Ok(()), |input| self.record(Change::Refined(input)));
            }
        }
        Ok(())
    }

    fn record(&mut self, change: Change<P::Input>) -> Result<()> {
        self.journal.write_all(&postcard::to_stdvec(&change)?)?;
        self.apply(change)
    }

    /// Saves the input that ended the last worker.
    fn save_current(&mut self, folder: &str, id: usize) -> Result<()> {
        let input = &self.current.0[..self.current.1.load(Relaxed)];
        self.text = input.iter().map(|byte| byte.load(Relaxed)).collect();
        self.save(folder, id)
    }

    /// Saves `text` under a name like AFL++'s.
    fn save(&self, folder: &str, id: usize) -> Result<()> {
        let (time, runs) =
            (self.elapsed().as_millis(), self.worker.shared.executions.load(Relaxed));
        let name = format!("{folder}/id:{id:06},time:{time},execs:{runs}");
        Ok(fs::write(self.options.output.join(name), &self.text)?)
    }
}
