//! The mutator inside another fuzzer, which holds plain bytes and asks for one input at a time.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use xxhash_rust::xxh3::xxh3_64;

use crate::candidates::{Candidates, Find};
use crate::context::Hints;
use crate::index::Parent;
use crate::input::Input;
use crate::mutator::Mutator;
use crate::op::Op;
use crate::random::Rng;
use crate::template::Template;
use crate::trim::Trim;
use crate::tuning::guest::*;
use crate::tuning::{USUAL_COST, stall_level, trim};

pub struct Guest {
    pub mutator: Mutator,
    /// Trees by the hash of their bytes, and the memory that they hold.
    trees: (FxHashMap<u64, Arc<Input>>, usize),
    learned: FxHashSet<u64>,
    /// Which operator made each recent output, at a place given by its hash.
    makers: Vec<Option<(u32, Op)>>,
    /// The candidates of one parent, and how many of them have been handed out.
    parent: Parent,
    candidates: Candidates,
    handed_out: usize,
    work_at_last_find: f64,
    attempts: u32,
}

impl Guest {
    pub fn new(mutator: Mutator) -> Guest {
        Guest {
            mutator,
            trees: Default::default(),
            learned: FxHashSet::default(),
            makers: vec![None; OUTPUTS_REMEMBERED],
            parent: Parent::default(),
            candidates: Candidates::default(),
            handed_out: 0,
            work_at_last_find: 0.0,
            attempts: 0,
        }
    }

    /// Whether these are the bytes that were handed out last.
    pub fn is_last_output(&self, bytes: &[u8]) -> bool {
        self.handed_out.checked_sub(1).is_some_and(|last| self.candidates.batch.get(last) == bytes)
    }

    /// The bytes with their tree. It is parsed only if it is neither cached nor the last output.
    pub fn input(&mut self, bytes: &[u8]) -> Arc<Input> {
        if self.is_last_output(bytes) {
            let Find { input, .. } =
                self.candidates.unpack(self.handed_out - 1, &self.parent.input);
            if input.has_tree() {
                return Arc::new(input);
            }
        }
        let hash = xxh3_64(bytes);
        match self.trees.0.get(&hash) {
            Some(input) => input.clone(),
            None => self.remember(Arc::new(self.mutator.parse(bytes))),
        }
    }

    /// Caches an input's tree, so that its bytes need no parse.
    pub fn remember(&mut self, input: Arc<Input>) -> Arc<Input> {
        if self.trees.1 > CACHED_BYTES {
            self.trees = Default::default();
        }
        self.trees.1 += input.size();
        self.trees.0.insert(xxh3_64(input.bytes()), input.clone());
        input
    }

    /// Learns from an input that the host has kept, and credits the operator that made it. It does
    /// so once for each input, however often it is told.
    pub fn learn(&mut self, bytes: &[u8]) -> Arc<Input> {
        let (hash, mut input) = (xxh3_64(bytes), self.input(bytes));
        if self.learned.len() >= OUTPUTS_REMEMBERED {
            self.learned.clear();
        }
        if !self.learned.insert(hash) {
            return input;
        }
        if input.has_tree() && !input.is_fully_derived() {
            input = Arc::new(self.mutator.parse(bytes));
        }
        self.mutator.learn(&input, true);
        let (place, check) = place_of(hash);
        if let Some((_, op)) = self.makers[place].take_if(|(known, _)| *known == check) {
            self.mutator.bandit[op].reward += 1.0;
            self.mutator.bandit[op].finds += 1;
        }
        self.work_at_last_find = self.mutator.bandit.total_work();
        self.remember(input)
    }

    /// A new input of at most `max_len` bytes that meets the constraints, or `None` if a few
    /// attempts give none. It is mostly a change of `parent`; but an operator that made several
    /// candidates has them all handed out first.
    pub fn mutate(
        &mut self,
        parent: Option<&[u8]>,
        max_len: usize,
        rng: &mut Rng,
    ) -> Option<&[u8]> {
        if !self.skip_to_one_within(max_len) {
            self.begin(parent);
            let hints = self.hints(max_len);
            for _ in 0..ATTEMPTS {
                self.attempt(&hints, rng);
                if self.skip_to_one_within(max_len) {
                    break;
                }
            }
        }
        self.hand_out()
    }

    /// `parent` with a subtree of `donor` in it, on the terms of `mutate`.
    pub fn cross(
        &mut self,
        parent: &[u8],
        donor: &[u8],
        max_len: usize,
        rng: &mut Rng,
    ) -> Option<&[u8]> {
        if !self.skip_to_one_within(max_len) {
            let (donor, hints) = (self.input(donor), self.hints(max_len));
            self.begin(Some(parent));
            for _ in 0..ATTEMPTS {
                self.mutator.cross(&self.parent, &donor, &hints, rng, &mut self.candidates);
                if self.skip_to_one_within(max_len) {
                    break;
                }
            }
        }
        self.hand_out()
    }

    /// Starts on trimming an input that the host has kept.
    pub fn trim(&mut self, bytes: &[u8]) -> Trim {
        let input = Input::clone(&self.input(bytes));
        let template = Template::hole(0..input.text.len(), &[]);
        Trim::new(Find { input, template }, trim::RUNS)
    }

    fn begin(&mut self, parent: Option<&[u8]>) {
        match parent {
            Some(bytes) if self.parent.hash.is_some() && self.parent.input.bytes() == bytes => {}
            Some(bytes) => {
                let input = self.input(bytes);
                self.parent = Parent::new(self.mutator.grammar(), input);
            }
            None => self.parent = Parent::default(),
        }
        self.candidates.clear();
        self.handed_out = 0;
    }

    fn hints(&self, max_len: usize) -> Hints {
        let stall = stall_level(self.mutator.bandit.total_work() - self.work_at_last_find);
        Hints { stall, max_len, ..Hints::default() }
    }

    fn attempt(&mut self, hints: &Hints, rng: &mut Rng) {
        self.attempts = (self.attempts + 1) % ATTEMPTS_AN_UPDATE;
        if self.attempts == 0 {
            self.mutator.bandit.update();
        }
        let op = self.mutator.bandit.pull(self.parent.offers(), rng).unwrap_or(Op::FRESH);
        let (probe, meter) = (&mut |_: &[u8]| Vec::new(), &mut |modelled| modelled);
        self.mutator.mutate(op, &self.parent, hints, (rng, probe, meter), &mut self.candidates);
    }

    fn skip_to_one_within(&mut self, max_len: usize) -> bool {
        let batch = &self.candidates.batch;
        while self.handed_out < batch.len() && batch.get(self.handed_out).len() > max_len {
            self.handed_out += 1;
        }
        self.handed_out < batch.len()
    }

    fn hand_out(&mut self) -> Option<&[u8]> {
        let op = self.candidates.list.get(self.handed_out)?.op;
        let bytes = self.candidates.batch.get(self.handed_out);
        self.handed_out += 1;
        let (place, check) = place_of(xxh3_64(bytes));
        self.makers[place] = Some((check, op));
        self.mutator.bandit[op].runs += 1;
        self.mutator.bandit.charge(op, USUAL_COST + RUN_WORK_A_BYTE * bytes.len() as f64);
        Some(bytes)
    }
}

fn place_of(hash: u64) -> (usize, u32) {
    (hash as usize % OUTPUTS_REMEMBERED, (hash >> u32::BITS) as u32)
}
