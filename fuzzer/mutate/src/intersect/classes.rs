//! Classes: alternations of texts, each intersected with one rule of the constrained grammar.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use vennfuzz_language::Lengths;
use vennfuzz_language::automata::regex::matching;
use vennfuzz_language::exact::Prepared;
use vennfuzz_language::grammar::Symbol;

use super::regex::{Members, write_alternatives};
use crate::grammar::CompiledGrammar;
use crate::tuning::intersect::{CACHED_CLASSES, PRODUCT_BUDGET, WORK_A_CLASS_BYTE};

/// Which class of a rule.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    /// One of a few samples of the values, or of the subtrees with rare edges. With the logarithm of
    /// how many there were, so that it is made again when they have doubled.
    Values(usize, u32),
    Features(usize, u32),
    /// A block of the kinds of value or of the words, which stays as it is. With its length, since
    /// the last block grows.
    Kinds(usize, usize),
    Words(usize),
    /// The results of one library's functions, by a hash of them.
    MadeBy(u64),
    /// A block of the words, with the controls of a trial.
    Swept(usize),
}

pub struct Classes {
    prepared: Prepared,
    cache: FxHashMap<(Symbol, Kind), Members>,
    /// The work of all intersections so far, by a model.
    pub work: f64,
}

impl Classes {
    pub fn new(grammar: &CompiledGrammar) -> Classes {
        Classes { prepared: Prepared::new(&grammar.plain), cache: FxHashMap::default(), work: 0.0 }
    }

    /// The texts that `symbol` derives, each with any gap that it needs there. Nothing is left if
    /// the automaton or the product is over its budget.
    pub fn intersect(
        &mut self,
        grammar: &CompiledGrammar,
        symbol: Symbol,
        texts: &[Rc<[u8]>],
    ) -> Members {
        let has_gaps = grammar.product.source.lexer.is_some() && symbol.rule().is_some();
        let gap = if has_gaps { "[ \\n]?" } else { "" };
        let mut pattern = format!("(?s-u){gap}");
        write_alternatives(texts, &mut pattern);
        pattern.push_str(gap);
        self.work += WORK_A_CLASS_BYTE * pattern.len() as f64;
        let product = matching(&pattern, &grammar.limits).and_then(|dfa| {
            self.prepared.restrict(symbol, &dfa, Lengths::default(), PRODUCT_BUDGET)
        });
        let (Ok(product), false) = (product, texts.is_empty()) else { return Members::new() };
        // An ambiguous product has several ranks for one string, so only so many are read.
        let ranks = (0..).take(texts.len() * texts.len().max(16));
        let spell = |rank: u64| {
            let mut text = Vec::new();
            product.unrank(&rank.into(), &mut text).then(|| Rc::from(text))
        };
        let mut members: Members = ranks.map_while(spell).collect();
        members.sort();
        members.dedup();
        members
    }

    /// A class that is made from `texts` the first time, and again if `renew` is set.
    pub fn cached(
        &mut self,
        grammar: &CompiledGrammar,
        key: (Symbol, Kind),
        renew: bool,
        texts: impl FnOnce() -> Members,
    ) -> Members {
        if let Some(members) = self.cache.get(&key).filter(|_| !renew) {
            return members.clone();
        }
        if self.cache.len() >= CACHED_CLASSES {
            self.cache.clear();
        }
        let members = self.intersect(grammar, key.0, &texts());
        self.cache.insert(key, members.clone());
        members
    }
}
