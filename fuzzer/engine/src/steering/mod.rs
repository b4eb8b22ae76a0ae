//! Chooses the next regex from coverage, and draws inputs under it.
//!
//! Each [`Steering::step`] takes one kept input as the parent. A bandit picks families of regexes,
//! each family drafts inputs under its regex, the target runs them, and finds are trimmed and kept.

mod avoid;
mod bandit;
mod bundles;
mod drafts;
mod entry;
mod families;
mod interface;
mod keep;
mod listing;
mod parents;
mod paths;
mod pool;
mod reader;
mod routes;
mod runs;
mod space;
mod step;
mod stones;
mod template;
#[cfg(test)]
mod tests;
mod text;
mod tried;
mod trim;
mod words;
mod writer;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use avoid::{Avoided, Blame};
use bandit::{Bandit, Tally};
use bundles::Bundler;
use entry::{Entry, Role};
pub use families::names as families;
use families::{ARMS, AVOID, BESIDE, FRESH, NEAR_MISS, Notes};
pub use interface::{Options, Progress, Record, Runner, Standing, Verdict};
use listing::Lister;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};
pub use space::DEFAULT_MAX_LEN;
use space::Space;
use vennfuzz_language::Limits;
use vennfuzz_language::product::Product;
use words::{Sweep, Words};

use crate::executor::Cost;

pub struct Steering {
    options: Options,
    limits: Limits,
    space: Space,
    reader: reader::Reader,
    /// The kept inputs, and those of them that have not been parsed yet.
    queue: Vec<Entry>,
    unread: BTreeSet<usize>,
    parents: parents::Parents,
    /// A draft that stands in for its parent for one step.
    stone: Option<stones::Stone>,
    leads: stones::Leads,
    pool: pool::Pool,
    paths: paths::Paths,
    /// For each of the user's rules: how many kept inputs use it, and the last that did.
    rule_uses: Vec<(u64, Option<usize>)>,
    notes: Notes,
    bandit: Bandit,
    bundler: Bundler,
    /// Whether nothing outside the grammar may be run.
    only_valid: bool,
    trimmer: trim::Trimmer,
    lister: Lister,
    avoids: bool,
    avoided: Option<Avoided>,
    avoided_runs: u64,
    /// The work that may be spent without avoiding anything.
    heedless_allowance: f64,
    blame: Blame,
    /// The work of a typical run.
    usual_cost: f64,
    work_at_last_find: f64,
    /// Whether a new hit count alone makes a find.
    keeps_counts: bool,
}

/// What a campaign has learned beyond its queue. Fields that a release lacks are left at their default.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Learned {
    arms: BTreeMap<String, Tally>,
    work: f64,
    words: Vec<Vec<u8>>,
    sweeps: Vec<(Role, Sweep)>,
    avoided: Vec<Vec<u8>>,
    avoided_runs: u64,
    listed: u64,
}

impl Steering {
    /// The language must not be empty.
    pub fn new(product: Arc<Product>, mut options: Options, limits: &Limits) -> Result<Steering> {
        if let Some(unknown) = options
            .without
            .iter()
            .find(|name| !families().iter().any(|family| is_named(family, name)))
        {
            bail!("there is no family `{unknown}`; the families are {}", families().join(", "));
        }
        let wanted = |family: &str| {
            let left_out = options.without.iter().any(|name| is_named(family, name));
            !(options.off || left_out || (options.valid_only && family == NEAR_MISS))
        };
        let space = Space::new(product, limits)?;
        ensure!(!space.balanced.is_empty(), "the language has no input within the length bounds");
        let reader = reader::Reader::new(&space, limits)?;
        let applies = |family: &str| family != "layout" || reader.skipped.is_some();
        // Plain fresh draws are how a campaign starts, and how it notices that a language is small.
        let enabled =
            |arm: usize| arm == FRESH || (wanted(ARMS[arm].family) && applies(ARMS[arm].family));
        let (bandit, avoids) = (Bandit::new(enabled, !options.fixed_shares), wanted(AVOID));
        // A draft that only ran in a bundle must not count towards using up a language.
        let bundles = wanted(ARMS[BESIDE].family) && !options.blind && !space.is_finite();
        let bundler = if bundles { Bundler::default() } else { Bundler::never() };
        let only_valid = !wanted(NEAR_MISS);
        let words = if wanted("word") { Words::new(&options) } else { Words::default() };
        (options.dictionary, options.strings) = Default::default();
        Ok(Steering {
            limits: limits.clone(),
            queue: Vec::new(),
            unread: BTreeSet::new(),
            parents: parents::Parents::default(),
            stone: None,
            leads: stones::Leads::default(),
            pool: pool::Pool::new(&space),
            paths: paths::Paths::default(),
            rule_uses: vec![(0, None); space.product.source.rules.len()],
            notes: Notes::new(&space, words),
            bundler,
            only_valid,
            trimmer: trim::Trimmer::default(),
            lister: Lister::new(0),
            avoided: None,
            avoided_runs: 0,
            heedless_allowance: 0.0,
            blame: Blame::default(),
            usual_cost: if options.blind { 1e6 } else { 2e4 },
            work_at_last_find: 0.0,
            keeps_counts: false,
            options,
            space,
            reader,
            bandit,
            avoids,
        })
    }

    /// The number in the queue of the input to work on next.
    pub fn choose_parent(&mut self, rng: &mut ChaCha8Rng) -> Option<usize> {
        let stray = self.bandit.wants_stray();
        self.parents.choose(stray, rng).or_else(|| self.parents.choose(false, rng))
    }

    /// Takes in the next queue entry, which came from elsewhere: a seed, an earlier run or a peer.
    pub fn adopt(&mut self, input: &[u8], coverage: &[u8], cost: Cost) {
        self.notes.tried.insert(input);
        self.parents.add(coverage, self.work(&cost, None), input.len(), true);
        self.unread.insert(self.queue.len());
        self.queue.push(Entry { text: input.to_vec(), ..Entry::default() });
    }

    /// Whether the user's grammar accepts the input.
    pub fn is_valid(&self, input: &[u8]) -> bool {
        self.reader.is_valid(input)
    }

    /// How each family in use has paid.
    pub fn standings(&self) -> Vec<Standing> {
        let mut standings: Vec<Standing> = Vec::new();
        for (arm, tally) in
            self.bandit.tallies.iter().enumerate().filter(|&(arm, _)| self.bandit.is_enabled(arm))
        {
            let family = ARMS[arm].family;
            let at = standings
                .iter()
                .position(|standing| standing.family == family)
                .unwrap_or_else(|| {
                    standings.push(Standing { family: family.to_owned(), ..Standing::default() });
                    standings.len() - 1
                });
            let standing = &mut standings[at];
            if tally.finds >= standing.finds {
                standing.latest = tally.latest.clone().or(standing.latest.take());
            }
            standing.runs += tally.runs;
            standing.finds += tally.finds;
            standing.new_edges += tally.new_edges;
            standing.share += self.bandit.shares[arm];
        }
        // It only narrows the draws of the others, so their finds are theirs.
        standings.extend(self.avoided.as_ref().map(|avoided| Standing {
            family: AVOID.to_owned(),
            runs: self.avoided_runs,
            latest: Some(avoided.regexes(b"").join("|").replace("(?-u)", "")),
            ..Standing::default()
        }));
        standings
    }

    /// For each rule of the user's grammar, how many kept inputs use it.
    pub fn rule_uses(&self) -> Vec<u64> {
        self.rule_uses.iter().map(|&(uses, _)| uses).collect()
    }

    pub fn learned(&self) -> Learned {
        Learned {
            arms: (0..ARMS.len()).map(arm_name).zip(self.bandit.tallies.iter().cloned()).collect(),
            work: self.bandit.total_work,
            words: self.notes.words.learned.clone(),
            sweeps: self.notes.words.sweeps.iter().map(|(&role, &sweep)| (role, sweep)).collect(),
            avoided: self
                .avoided
                .as_ref()
                .map(|avoided| avoided.motifs.clone())
                .unwrap_or_default(),
            avoided_runs: self.avoided_runs,
            listed: self.lister.listed,
        }
    }

    /// Takes up where an earlier run on the same language left off.
    pub fn restore(&mut self, mut learned: Learned) {
        for (arm, tally) in self.bandit.tallies.iter_mut().enumerate() {
            *tally = learned.arms.remove(&arm_name(arm)).unwrap_or_default();
        }
        (self.bandit.total_work, self.work_at_last_find) = (learned.work, learned.work);
        learned.words.iter().for_each(|word| self.notes.words.learn(word));
        self.notes.words.sweeps.extend(learned.sweeps);
        if self.avoids && !learned.avoided.is_empty() {
            self.avoided = Avoided::new(&self.space, learned.avoided, &self.limits);
        }
        self.avoided_runs = learned.avoided_runs;
        self.lister = Lister::new(learned.listed);
    }
}

fn arm_name(arm: usize) -> String {
    format!("{}: {}", ARMS[arm].family, ARMS[arm].name)
}

/// `near-miss` is easier to type than `near miss`.
fn is_named(family: &str, typed: &str) -> bool {
    family == typed.replace(['-', '_'], " ")
}

#[inline]
fn choose<'a, T>(items: &'a [T], rng: &mut ChaCha8Rng) -> Option<&'a T> {
    items.choose(rng)
}
