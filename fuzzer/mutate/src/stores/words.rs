//! Words that the target may know: dictionary entries, its own strings, and what it compared.

use std::rc::Rc;

use crate::random::Rng;
use rand::RngExt;
use rustc_hash::FxHashMap;
use vennfuzz_language::grammar::Symbol;

use crate::grammar::CompiledGrammar;
use crate::index::Role;
use crate::token::{content, fit, looks_like_a_name};
use rand::seq::IndexedRandom;

use crate::tuning::word::*;

/// How likely a word is to mean something to the target.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tier {
    /// From a dictionary or a comparison.
    Told,
    /// A whole string of the binary with no space in it, or a number at a boundary.
    Whole,
    /// Any other string of the binary, or a part of one.
    Prose,
}

/// How far the words have been tried in one role, and with what luck.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Sweep {
    next: [u32; 3],
    pub tries: u32,
    pub finds: u32,
}

/// The words that fit one lexeme, by tier, among the first `looked_at`.
#[derive(Default)]
struct Fitting {
    tiers: [Vec<u32>; 3],
    looked_at: usize,
}

#[derive(Default)]
pub struct Words {
    all: Vec<(Rc<[u8]>, Tier)>,
    known: FxHashMap<Rc<[u8]>, (u32, Tier)>,
    fitting: FxHashMap<Symbol, Fitting>,
    pub sweeps: FxHashMap<Role, Sweep>,
    /// The tokens with which each role has met a comparison.
    met: FxHashMap<Role, Vec<Rc<[u8]>>>,
    /// Those that came from comparisons, which a resumed campaign would have to find again.
    pub learned: Vec<Vec<u8>>,
}

impl Words {
    pub fn new(dictionary: &[Vec<u8>], strings: &[Vec<u8>]) -> Words {
        let mut words = Words::default();
        dictionary.iter().for_each(|word| words.add(word, Tier::Told));
        boundary_numbers().for_each(|number| words.add(number.as_bytes(), Tier::Whole));
        let (prose, whole): (Vec<_>, Vec<_>) =
            strings.iter().partition(|text| text.contains(&b' '));
        whole
            .iter()
            .filter(|word| word.len() <= LONGEST_WHOLE)
            .for_each(|word| words.add(word, Tier::Whole));
        for text in prose.into_iter().chain(whole) {
            let parts = text.split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
            parts
                .filter(|part| part.len() <= LONGEST_PROSE)
                .for_each(|part| words.add(part, Tier::Prose));
            if text.len() <= LONGEST_PROSE {
                words.add(text, Tier::Prose);
            }
        }
        words
    }

    fn add(&mut self, word: &[u8], tier: Tier) {
        let is_news = self.known.get(word).is_none_or(|&(_, known)| tier < known);
        if is_news && (1..=LONGEST_WORD).contains(&word.len()) && (self.all.len() < MOST_WORDS) {
            let word: Rc<[u8]> = word.into();
            // It keeps its first place, among its neighbours in the binary.
            self.known.entry(word.clone()).or_insert((self.all.len() as u32, tier)).1 = tier;
            self.all.push((word, tier));
        }
    }

    pub fn add_name(&mut self, name: &[u8]) {
        self.add(name, Tier::Told);
    }

    /// Adds a word that the target compared something with.
    pub fn learn(&mut self, word: &[u8]) {
        let before = self.all.len();
        if self.learned.len() < MOST_LEARNED {
            self.add(word, Tier::Told);
        }
        self.learned.extend((self.all.len() > before).then(|| word.to_vec()));
    }

    pub fn note_met(&mut self, role: Role, token: &[u8]) {
        let tokens = self.met.entry(role).or_default();
        if tokens.len() < MOST_MET && tokens.iter().all(|known| **known != *token) {
            tokens.push(token.into());
        }
    }

    pub fn met_in(&self, role: Role, rng: &mut Rng) -> Option<Rc<[u8]>> {
        self.met.get(&role)?.choose(rng).cloned()
    }

    pub fn contains(&self, word: &[u8]) -> bool {
        self.known.get(word).is_some_and(|&(_, tier)| tier < Tier::Prose)
    }

    /// Whether it is a word of the target's that could name something.
    pub fn is_name(&self, word: &[u8]) -> bool {
        let word = &word[content(word)];
        looks_like_a_name(word) && self.contains(word)
    }

    /// All such words in blocks, the likeliest first. Blocks of the two tiers take turns, since a
    /// heap may hold a target's names or only noise.
    pub fn names(&self, block: usize) -> Vec<Vec<Rc<[u8]>>> {
        let blocks = |tier: Tier| {
            let is_wanted =
                |word: &&Rc<[u8]>| self.known[*word].1 == tier && looks_like_a_name(word);
            let of_tier = self.all.iter().filter(|(_, own)| *own == tier).map(|(word, _)| word);
            let mut names: Vec<_> = of_tier.filter(is_wanted).cloned().collect();
            // Names that the binary has too keep its order, and come before those that it lacks.
            names.sort_by_key(|word| self.known[word].0);
            names.chunks(block).map(<[_]>::to_vec).enumerate().collect::<Vec<_>>()
        };
        let mut all = [Tier::Told, Tier::Whole].map(blocks).concat();
        all.sort_by_key(|&(number, _)| number);
        all.into_iter().map(|(_, names)| names).take(MOST_NAMES / block).collect()
    }

    pub fn any(&self, rng: &mut Rng) -> Option<Rc<[u8]>> {
        let tries = [(); BEST_OF].map(|()| self.all.choose(rng));
        tries.into_iter().flatten().min_by_key(|(_, tier)| *tier).map(|(word, _)| word.clone())
    }

    /// A word within `reach` of `word` in the binary. Names in one table stand together there.
    pub fn neighbour(&self, word: &[u8], reach: usize, rng: &mut Rng) -> Option<Rc<[u8]>> {
        let at = self.known.get(word)?.0 as usize;
        let near = &self.all[at.saturating_sub(reach)..self.all.len().min(at + reach + 1)];
        near.choose(rng).map(|(word, _)| word.clone())
    }

    /// The next word that fits a lexeme. In each role, every word of a tier has its turn before
    /// any has a second.
    pub fn next(
        &mut self,
        grammar: &CompiledGrammar,
        lexeme: Symbol,
        role: Role,
        rng: &mut Rng,
    ) -> Option<Rc<[u8]>> {
        let fitting = self.fitting.entry(lexeme).or_default();
        let (dfa, shortest) = (grammar.open(lexeme)?, &grammar.facts(lexeme).shortest);
        for (number, (word, tier)) in self.all.iter().enumerate().skip(fitting.looked_at) {
            if fit(dfa, shortest, word).is_some() {
                fitting.tiers[*tier as usize].push(number as u32);
            }
        }
        fitting.looked_at = self.all.len();
        let sizes = fitting.tiers.each_ref().map(Vec::len);
        let weights = [0, 1, 2].map(|tier| sizes[tier] * TIER_WEIGHTS[tier]);
        let goal = rng.random_range(0..weights.iter().sum::<usize>().max(1));
        let tier = (0..3).find(|&tier| goal < weights[..=tier].iter().sum())?;
        let sweep = self
            .sweeps
            .entry(role)
            .or_insert_with(|| Sweep { next: rng.random(), ..Sweep::default() });
        sweep.tries = sweep.tries.saturating_add(1);
        sweep.next[tier] = ((u64::from(sweep.next[tier]) + STRIDE) % sizes[tier] as u64) as u32;
        Some(self.all[fitting.tiers[tier][sweep.next[tier] as usize] as usize].0.clone())
    }
}

/// Numbers at which sizes, signs and floats change their behaviour.
pub fn boundary_numbers() -> impl Iterator<Item = String> {
    let powers =
        [4, 7, 8, 10, 15, 16, 24, 31, 32, 53, 63, 64].into_iter().map(|bits| 1i128 << bits);
    let integers =
        (0..=10).chain([100, 1000, 1_000_000]).chain(powers.flat_map(|power| [power - 1, power]));
    let signed = integers.flat_map(|n| {
        [n.to_string()].into_iter().chain((n > 0 && n & (n - 1) == 0).then(|| (-n).to_string()))
    });
    let others = [
        "0.0",
        "0.5",
        "1.0",
        "1.5",
        "1e10",
        "1e100",
        "1e308",
        "1e309",
        "1e-324",
        "0xff",
        "0x7fffffffffffffff",
        "0xffffffffffffffff",
    ];
    signed.chain(others.map(str::to_owned))
}
