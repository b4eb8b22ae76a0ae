//! Which bytes can begin each symbol, and which can come just after each lexeme.

use fixedbitset::FixedBitSet;

use crate::automata::{DEAD, Dfa, State};
use crate::grammar::{Grammar, LexemeId, Symbol, components};

/// A set of bytes, which may also hold [`END`].
pub(super) type Bytes = FixedBitSet;

/// The end of the input.
pub(super) const END: usize = 256;

fn none() -> Bytes {
    Bytes::with_capacity(END + 1)
}

/// The bytes that lead on from a state.
pub(super) fn leaving(dfa: &Dfa, from: State) -> Bytes {
    let mut set = none();
    set.extend((0..=255).filter(|&byte| dfa.step(from, byte) != DEAD).map(usize::from));
    set
}

#[derive(Debug)]
pub(super) struct Neighbours {
    /// For each lexeme and then each rule.
    first: Vec<Bytes>,
    nullable: Vec<bool>,
    /// For each lexeme.
    follow: Vec<Bytes>,
}

impl Neighbours {
    pub fn new(grammar: &Grammar) -> Neighbours {
        let lexemes = grammar.lexemes.len();
        let index = |symbol| number(symbol, lexemes);
        let empty = grammar.lexemes.iter().map(|lexeme| lexeme.dfa.accepts_empty());
        let nullable: Vec<bool> = empty.chain(grammar.nullable()).collect();
        let alternatives = || {
            let rules = grammar.rules.iter().zip(lexemes..);
            rules.flat_map(|(rule, at)| rule.alternatives.iter().map(move |a| (at, &a.symbols)))
        };

        let mut first: Vec<Bytes> =
            grammar.lexemes.iter().map(|l| leaving(&l.dfa, l.dfa.start())).collect();
        first.resize(nullable.len(), none());
        let mut includes = vec![Vec::new(); nullable.len()];
        for (rule, symbols) in alternatives() {
            let solid = symbols.iter().position(|&symbol| !nullable[index(symbol)]);
            let front = &symbols[..solid.map_or(symbols.len(), |at| at + 1)];
            includes[rule].extend(front.iter().map(|&symbol| index(symbol)));
        }
        close(&mut first, &includes);

        let (mut follow, mut after) = (vec![none(); nullable.len()], none());
        follow[index(Symbol::Rule(grammar.start))].insert(END);
        includes.iter_mut().for_each(Vec::clear);
        for (rule, symbols) in alternatives() {
            let mut at_end = true;
            after.clear();
            for at in symbols.iter().rev().map(|&symbol| index(symbol)) {
                follow[at].union_with(&after);
                includes[at].extend(at_end.then_some(rule));
                if !nullable[at] {
                    after.clear();
                    at_end = false;
                }
                after.union_with(&first[at]);
            }
        }
        close(&mut follow, &includes);
        follow.truncate(lexemes);
        Neighbours { first, nullable, follow }
    }

    /// For products that may start at any rule.
    pub fn ending_anywhere(mut self) -> Neighbours {
        self.follow.iter_mut().for_each(|set| set.insert(END));
        self
    }

    pub fn follow(&self, lexeme: LexemeId) -> &Bytes {
        &self.follow[lexeme.index()]
    }

    /// The bytes that can begin these symbols. `None` if they can be empty.
    pub fn first(&self, symbols: &[Symbol]) -> Option<Bytes> {
        let mut first = none();
        for &symbol in symbols {
            let at = number(symbol, self.follow.len());
            first.union_with(&self.first[at]);
            if !self.nullable[at] {
                return Some(first);
            }
        }
        None
    }
}

/// Lexemes and rules share one numbering, lexemes first.
fn number(symbol: Symbol, lexemes: usize) -> usize {
    match symbol {
        Symbol::Lexeme(id) => id.index(),
        Symbol::Rule(id) => lexemes + id.index(),
    }
}

/// Grows each set until it holds those that it includes.
fn close(sets: &mut [Bytes], includes: &[Vec<usize>]) {
    let mut all = none();
    for component in components(sets.len(), |at| includes[at].iter().copied()) {
        all.clear();
        let sources = component.iter().flat_map(|&at| includes[at].iter().copied().chain([at]));
        sources.for_each(|source| all.union_with(&sets[source]));
        component.iter().for_each(|&at| sets[at].union_with(&all));
    }
}
