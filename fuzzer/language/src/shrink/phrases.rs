//! A grammar's short texts: of each rule, and around one rule inside another.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};

use super::cuts::is_word;
use crate::cover::values::plainest;
use crate::fields::Solver;
use crate::grammar::{Cheapest, Grammar, Lexeme, LexemeId, RuleId, Symbol};
use crate::limits::Limits;
use crate::product::Product;

/// A sequence of tokens.
pub type Phrase = Vec<Arc<[u8]>>;

/// A derivation with more nodes than this is no replacement for anything.
const MOST_NODES: usize = 4096;
/// How many of a rule's short strings are tried in all, and how many of one length.
const MOST_OPTIONS: usize = 8;
const MOST_OF_A_LENGTH: usize = 3;

pub fn length(phrase: &Phrase) -> usize {
    phrase.iter().map(|token| token.len()).sum()
}

/// The shortest text of each symbol of one grammar.
#[derive(Debug)]
struct Shortest {
    grammar: Grammar,
    lexemes: Vec<OnceLock<Option<Arc<[u8]>>>>,
    rules: Vec<Option<Cheapest>>,
}

/// Twice the length, and one more for a word, which may need a space beside it.
fn cost(lexeme: &Lexeme) -> Option<u64> {
    let text = lexeme.literal.as_deref().map(<[u8]>::to_vec).or_else(|| lexeme.dfa.shortest())?;
    Some(2 * text.len() as u64 + u64::from(text.len() > 1 && text.iter().all(|&b| is_word(b))))
}

impl Shortest {
    fn new(grammar: &Grammar) -> Shortest {
        let lexemes = vec![OnceLock::new(); grammar.lexemes.len()];
        Shortest { grammar: grammar.clone(), lexemes, rules: grammar.cheapest(cost) }
    }

    fn token(&self, id: LexemeId) -> Option<Arc<[u8]>> {
        let Lexeme { literal, dfa, .. } = &self.grammar[id];
        let find = || literal.clone().or_else(|| plainest(dfa).map(Arc::from));
        self.lexemes[id.index()].get_or_init(find).clone()
    }

    fn phrase(&self, symbols: &[Symbol]) -> Option<Phrase> {
        let mut pending: Vec<Symbol> = symbols.iter().rev().copied().collect();
        let mut phrase = Phrase::new();
        for _ in 0..MOST_NODES {
            match pending.pop() {
                None => return Some(phrase),
                Some(Symbol::Lexeme(id)) if self.grammar[id].is_gap() => {}
                Some(Symbol::Lexeme(id)) => {
                    phrase.extend(Some(self.token(id)?).filter(|token| !token.is_empty()));
                }
                Some(Symbol::Rule(id)) => {
                    let chosen = self.rules[id.index()]?.alternative as usize;
                    pending.extend(self.grammar[id].alternatives[chosen].symbols.iter().rev());
                }
            }
        }
        None
    }
}

/// The last step of the cheapest way down to a rule: a rule, an alternative and a place in it.
type Descent = FxHashMap<RuleId, (RuleId, usize, usize)>;

#[derive(Debug)]
pub struct Phrases {
    /// Puts computed fields right after a change.
    pub solver: Option<Solver>,
    source: Shortest,
    lexeme_costs: Vec<Option<u64>>,
    /// The source's shortest strings may all break a constraint. The product's never do.
    constrained: Shortest,
    options: Vec<OnceLock<Vec<Phrase>>>,
    descents: Vec<OnceLock<Descent>>,
}

impl Phrases {
    pub fn new(product: &Product) -> Phrases {
        let source = &product.source;
        Phrases {
            solver: Solver::new(source, &Limits::default()),
            source: Shortest::new(source),
            lexeme_costs: source.lexemes.iter().map(cost).collect(),
            constrained: Shortest::new(&product.grammar),
            options: vec![OnceLock::new(); source.rules.len() + source.lexemes.len()],
            descents: vec![OnceLock::new(); source.rules.len()],
        }
    }

    pub fn is_nullable(&self, rule: RuleId) -> bool {
        self.source.rules[rule.index()].is_some_and(|cheapest| cheapest.cost == 0)
    }

    /// A symbol's short strings, shorter first: the shortest of each alternative. The 52 names of
    /// one letter would otherwise crowd out everything else.
    pub fn options(&self, symbol: Symbol) -> &[Phrase] {
        let index = match symbol {
            Symbol::Rule(rule) => rule.index(),
            Symbol::Lexeme(lexeme) => self.descents.len() + lexeme.index(),
        };
        self.options[index].get_or_init(|| {
            let mut found = self.by_alternative(symbol);
            found.extend(self.under_constraints(symbol));
            found.sort_by_key(length);
            let mut met = FxHashSet::default();
            found.retain(|phrase| met.insert(phrase.concat()));
            let by_length = found.chunk_by(|a, b| length(a) == length(b));
            let varied = by_length.flat_map(|alike| alike.iter().take(MOST_OF_A_LENGTH));
            varied.take(MOST_OPTIONS).cloned().collect()
        })
    }

    /// Looks through alternatives that are one rule and perhaps some empty ones.
    fn by_alternative(&self, symbol: Symbol) -> Vec<Phrase> {
        let mut found = Vec::from_iter(self.source.phrase(&[symbol]));
        let mut pending = Vec::from_iter(symbol.rule());
        let mut met = FxHashSet::from_iter(symbol.rule());
        while let Some(rule) = pending.pop().filter(|_| found.len() < MOST_NODES) {
            for alternative in &self.source.grammar[rule].alternatives {
                found.extend(self.source.phrase(&alternative.symbols));
                let mut solid = alternative.symbols.iter().filter(|&&s| self.cost(s) != Some(0));
                if let (Some(&Symbol::Rule(only)), None) = (solid.next(), solid.next())
                    && met.insert(only)
                {
                    pending.push(only);
                }
            }
        }
        found
    }

    fn under_constraints(&self, symbol: Symbol) -> Vec<Phrase> {
        let product = &self.constrained.grammar;
        let rules =
            product.rule_ids().filter(|&id| product[id].origin.map(Symbol::Rule) == Some(symbol));
        let lexemes = product
            .lexeme_ids()
            .filter(|&id| product[id].origin.map(Symbol::Lexeme) == Some(symbol));
        let parts = rules.map(Symbol::Rule).chain(lexemes.map(Symbol::Lexeme));
        parts.take(MOST_OPTIONS).filter_map(|part| self.constrained.phrase(&[part])).collect()
    }

    fn cost(&self, symbol: Symbol) -> Option<u64> {
        match symbol {
            Symbol::Rule(rule) => Some(self.source.rules[rule.index()]?.cost),
            Symbol::Lexeme(lexeme) => self.lexeme_costs[lexeme.index()],
        }
    }

    /// The shortest `u` and `v` such that `outer` derives `u inner v`.
    pub fn context(&self, outer: RuleId, mut inner: RuleId) -> Option<(Phrase, Phrase)> {
        let descent = self.descents[outer.index()].get_or_init(|| self.descend(outer));
        let (mut before, mut after) = (Vec::new(), Vec::new());
        while inner != outer {
            let &(parent, alternative, place) = descent.get(&inner)?;
            let symbols = &self.source.grammar[parent].alternatives[alternative].symbols;
            before.extend(symbols[..place].iter().rev());
            after.extend(&symbols[place + 1..]);
            inner = parent;
        }
        before.reverse();
        Some((self.source.phrase(&before)?, self.source.phrase(&after)?))
    }

    /// Dijkstra's algorithm, where a step down costs what its siblings do.
    fn descend(&self, top: RuleId) -> Descent {
        let mut descent = Descent::default();
        let mut ready = BinaryHeap::from([Reverse((0u64, top, (top, 0, 0)))]);
        while let Some(Reverse((so_far, rule, step))) = ready.pop() {
            if descent.contains_key(&rule) {
                continue;
            }
            descent.insert(rule, step);
            for (number, alternative) in self.source.grammar[rule].alternatives.iter().enumerate() {
                let costs = alternative.symbols.iter().map(|&symbol| self.cost(symbol));
                let Some(costs) = costs.collect::<Option<Vec<u64>>>() else { continue };
                let whole = costs.iter().fold(so_far, |sum, &cost| sum.saturating_add(cost));
                for (place, symbol) in alternative.symbols.iter().enumerate() {
                    if let Some(child) = symbol.rule().filter(|c| !descent.contains_key(c)) {
                        ready.push(Reverse((whole - costs[place], child, (rule, number, place))));
                    }
                }
            }
        }
        descent
    }
}
