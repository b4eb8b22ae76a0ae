//! Values: the texts that can fill a hole and let the run go on to its end.
//!
//! Subtrees of kept inputs and words of the target are each tried in a *carrier*, the shortest kept
//! input that has a place for their rule and runs to its end.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::rc::Rc;
use std::sync::Arc;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use vennfuzz_language::grammar::Symbol;

use super::regex::Members;
use super::spans::{Span, spans};
use crate::input::Input;
use crate::mutator::Mutator;
use crate::random::Rng;
use crate::stores::words::boundary_numbers;
use crate::token::content;
use crate::tuning::intersect::value::*;

struct Value {
    text: Rc<[u8]>,
    /// How many finds it has been in.
    finds: u32,
}

/// A text that waits for its trial.
struct Untried {
    /// The rules that derive it, and the lowest of them that does more than name another.
    symbols: Vec<Symbol>,
    construct: (Symbol, u32),
    words: Vec<u64>,
}

/// What is known of the values of one symbol.
#[derive(Default)]
struct Pool {
    values: Vec<usize>,
    /// The symbols below it that have derived the same text.
    kin: Vec<Symbol>,
    /// Subtrees of discoverers, whether or not they can stand alone.
    features: Members,
    carrier: Option<(Arc<Input>, usize)>,
    waiting: Members,
    /// How many blocks of words have been tried here: the boundary numbers, and the target's names.
    words_tried: usize,
}

#[derive(Default)]
pub struct Values {
    all: Vec<Value>,
    by_text: FxHashMap<Rc<[u8]>, usize>,
    pools: BTreeMap<Symbol, Pool>,
    untried: FxHashMap<Rc<[u8]>, Untried>,
    seen: FxHashSet<u64>,
    /// The symbols that have derived a whole input.
    wholes: FxHashSet<Symbol>,
    /// How many values there are with each coverage, construct and word.
    alike: FxHashMap<u64, u32>,
    /// The values that were the first with some word or construct: there is likely one of each type.
    pub kinds: Members,
}

/// Texts to try in one place of a carrier.
pub struct Trial {
    pub carrier: Arc<Input>,
    pub node: usize,
    pub texts: Members,
    pub of_words: bool,
}

impl Values {
    /// Takes the subtrees of a discoverer.
    pub fn add(&mut self, input: &Arc<Input>, runs_to_end: bool, mutator: &Mutator, rng: &mut Rng) {
        if self.seen.len() > MOST_SEEN {
            self.seen.clear();
        }
        self.wholes.extend(input.whole_symbols());
        let all = spans(input, mutator.grammar());
        for span in all.sample(rng, SPANS_AN_INPUT) {
            let (nodes, text) = (&input.tree.nodes, span.text(input));
            let symbols: Vec<Symbol> = span.nodes.clone().map(|at| nodes[at].symbol).collect();
            let is_new = self.seen.insert(FxBuildHasher.hash_one((symbols[0], text)));
            for (number, at) in span.nodes.clone().enumerate() {
                let pool = self.pools.entry(nodes[at].symbol).or_default();
                let strangers: Vec<_> =
                    symbols[number + 1..].iter().filter(|kin| !pool.kin.contains(kin)).collect();
                pool.kin.extend(strangers);
                let around = |input: &Input, at| input.text.len() - input.text_of(at).len();
                let is_shorter =
                    |(old, place): &(Arc<Input>, usize)| around(input, at) < around(old, *place);
                if runs_to_end && pool.carrier.as_ref().is_none_or(is_shorter) {
                    pool.carrier = Some((input.clone(), at));
                }
                if is_new
                    && text.len() <= LONGEST_FEATURE
                    && (runs_to_end || DEAD_FEATURE.comes_up(rng))
                {
                    match pool.features.len() < FEATURES_A_RULE {
                        true => pool.features.push(text.into()),
                        false => pool.features[rng.random_range(0..FEATURES_A_RULE)] = text.into(),
                    }
                }
            }
            self.credit(text);
            // A statement is no value, and studying its input has told whether it runs.
            let is_part = !self.wholes.contains(&symbols[0]);
            if is_new && is_part && text.len() <= LONGEST_VALUE && !self.by_text.contains_key(text)
            {
                self.enqueue(input, span, symbols, mutator);
            }
        }
    }

    fn enqueue(&mut self, input: &Input, span: &Span, symbols: Vec<Symbol>, mutator: &Mutator) {
        let (nodes, lowest) = (&input.tree.nodes, span.nodes.end - 1);
        let pool = self.pools.entry(symbols[0]).or_default();
        if pool.waiting.len() >= MOST_WAITING || self.all.len() >= MOST_VALUES {
            return;
        }
        let tokens = input
            .tree
            .subtree(lowest)
            .filter(|&at| mutator.grammar().open(nodes[at].symbol).is_some());
        let names = tokens
            .map(|at| input.text_of(at))
            .filter(|word| content(word).len() == word.len() && mutator.words().is_name(word));
        let words = names.map(|word| FxBuildHasher.hash_one(word)).collect();
        let text: Rc<[u8]> = span.text(input).into();
        let construct = (nodes[lowest].symbol, nodes[lowest].alternative);
        if self.untried.insert(text.clone(), Untried { symbols, construct, words }).is_none() {
            pool.waiting.push(text);
        }
    }

    /// Notes that a text was in a find.
    pub fn credit(&mut self, text: &[u8]) {
        if let Some(&value) = self.by_text.get(text.trim_ascii()) {
            self.all[value].finds += 1;
        }
    }

    /// What to try next, if enough is waiting: words first, in the rules with the most values.
    pub fn next_trial(&mut self, word_blocks: &[Members], mutator: &Mutator) -> Option<Trial> {
        let holds_names = |pool: &Pool| pool.kin.iter().any(|&kin| mutator.holds_names(kin));
        let mut by_size: Vec<&mut Pool> =
            self.pools.values_mut().filter(|pool| pool.carrier.is_some()).collect();
        by_size.sort_by_key(|pool| std::cmp::Reverse(pool.values.len()));
        let for_words = by_size
            .iter()
            .position(|pool| pool.values.len() >= VALUES_BEFORE_WORDS && holds_names(pool));
        let has_had_words = by_size.iter().any(|pool| pool.words_tried > word_blocks.len());
        let begun = by_size.iter().position(|pool| pool.words_tried > 0);
        let (pool, texts, of_words) = match begun.or(for_words).filter(|_| !has_had_words) {
            Some(at) => {
                let pool = by_size.swap_remove(at);
                pool.words_tried += 1;
                let numbers =
                    || boundary_numbers().map(|number| number.as_bytes().into()).collect();
                let block = pool.words_tried.checked_sub(2).map(|block| word_blocks[block].clone());
                let of_words = block.is_some();
                (pool, block.unwrap_or_else(numbers), of_words)
            }
            None => {
                let pool = by_size.into_iter().max_by_key(|pool| pool.waiting.len())?;
                (pool.waiting.len() >= SMALLEST_TRIAL).then_some(())?;
                pool.waiting.sort_by_key(|text| std::cmp::Reverse(text.len()));
                let texts =
                    pool.waiting.split_off(pool.waiting.len().saturating_sub(LARGEST_TRIAL));
                (pool, texts, false)
            }
        };
        let (carrier, node) = pool.carrier.clone()?;
        Some(Trial { carrier, node, texts, of_words })
    }

    /// Takes the texts of a trial that ran to the end, each with a hash of its coverage.
    pub fn settle(&mut self, trial: &Trial, mut passed: Vec<(Rc<[u8]>, u64)>, mutator: &Mutator) {
        let symbol = trial.carrier.tree.nodes[trial.node].symbol;
        if trial.of_words && passed.len() > trial.texts.len() / 2 {
            // Where any word will do, those that the target knows are the few that it treats otherwise.
            let mut sizes: FxHashMap<u64, usize> = FxHashMap::default();
            passed.iter().for_each(|(_, coverage)| *sizes.entry(*coverage).or_default() += 1);
            passed.retain(|(_, coverage)| sizes[coverage] * UNUSUAL_WORD <= trial.texts.len());
        }
        for (text, coverage) in passed {
            let text: Rc<[u8]> = text.trim_ascii().into();
            let is_word = !self.untried.contains_key(&text);
            let untried =
                self.untried.remove(&text).filter(|_| !trial.of_words).unwrap_or_else(|| {
                    let takes_it = |kin: &&Symbol| {
                        mutator.grammar().open(**kin).is_some_and(|dfa| dfa.accepts(&text))
                    };
                    let lexemes = self.pools[&symbol].kin.iter().filter(takes_it).copied();
                    let words = trial
                        .of_words
                        .then(|| FxBuildHasher.hash_one(&*text))
                        .into_iter()
                        .collect();
                    Untried {
                        symbols: lexemes.chain([symbol]).collect(),
                        construct: (symbol, 0),
                        words,
                    }
                });
            let mut earlier = |key: u64| {
                let count = self.alike.entry(key).or_default();
                std::mem::replace(count, *count + 1)
            };
            let (construct, words) = (untried.construct, &untried.words);
            // What several names make together is seldom of a type that none makes alone.
            let is_kind = match words[..] {
                [] => earlier(FxBuildHasher.hash_one(construct)) == 0,
                [word] => earlier(FxBuildHasher.hash_one((construct, word))) == 0,
                _ => false,
            };
            if self.by_text.contains_key(&text)
                || !(is_kind || is_word || earlier(coverage) < VALUES_A_COVERAGE)
            {
                continue;
            }
            self.kinds.extend((is_kind && self.kinds.len() < MOST_KINDS).then(|| text.clone()));
            for &symbol in &untried.symbols {
                self.pools.entry(symbol).or_default().values.push(self.all.len());
            }
            self.by_text.insert(text.clone(), self.all.len());
            self.all.push(Value { text, finds: if is_kind { KIND_FINDS } else { 0 } });
        }
        trial.texts.iter().for_each(|text| drop(self.untried.remove(text)));
    }

    /// How many values a symbol and its kin have.
    pub fn count(&self, symbol: Symbol) -> usize {
        let Some(pool) = self.pools.get(&symbol) else { return 0 };
        pool.kin.iter().map(|kin| self.pools[kin].values.len()).fold(pool.values.len(), usize::max)
    }

    /// A value that a symbol is likely to derive, and rather a short one that has been in finds.
    pub fn sample(&self, symbol: Symbol, rng: &mut Rng) -> Option<Rc<[u8]>> {
        let own = self.pools.get(&symbol)?;
        let kin =
            own.kin.choose(rng).map(|kin| &self.pools[kin]).filter(|kin| !kin.values.is_empty());
        let pool = kin.filter(|_| own.values.is_empty() || OF_KIN.comes_up(rng)).unwrap_or(own);
        let few: Vec<&Value> =
            (0..BEST_OF).filter_map(|_| Some(&self.all[*pool.values.choose(rng)?])).collect();
        let weight =
            |value: &&Value| f64::from(value.finds + 1).sqrt() / (value.text.len() + SHORT) as f64;
        Some(few.choose_weighted(rng, weight).ok()?.text.clone())
    }

    pub fn features(&self, symbol: Symbol) -> &[Rc<[u8]>] {
        self.pools.get(&symbol).map_or(&[], |pool| &pool.features)
    }
}
