//! Which bytes can begin each symbol, and which can come just after each lexeme.

use crate::automata::{DEAD, Dfa, State};
use crate::grammar::{Grammar, LexemeId, Symbol, components};

/// A set of bytes, which may also hold the end of the input.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Follow([u64; 5]);

impl Follow {
    pub const END: usize = 256;

    /// The bytes that lead on from a state.
    pub fn leaving(dfa: &Dfa, from: State) -> Follow {
        let mut set = Follow::default();
        let onward = (0..=255).filter(|&byte| dfa.step(from, byte) != DEAD);
        onward.for_each(|byte| set.insert(byte as usize));
        set
    }

    pub fn has(&self, member: usize) -> bool {
        self.0[member / 64] >> (member % 64) & 1 == 1
    }

    pub fn insert(&mut self, member: usize) {
        self.0[member / 64] |= 1 << (member % 64);
    }

    pub fn meets(&self, other: &Follow) -> bool {
        self.0.iter().zip(&other.0).any(|(a, b)| a & b != 0)
    }

    fn union(mut self, other: Follow) -> Follow {
        self.0.iter_mut().zip(other.0).for_each(|(word, more)| *word |= more);
        self
    }
}

#[derive(Debug)]
pub(super) struct Neighbours {
    /// For each lexeme and then each rule.
    first: Vec<Follow>,
    nullable: Vec<bool>,
    /// For each lexeme.
    follow: Vec<Follow>,
}

impl Neighbours {
    pub fn new(grammar: &Grammar) -> Neighbours {
        neighbours(grammar)
    }

    /// For products that may start at any rule.
    pub fn ending_anywhere(mut self) -> Neighbours {
        self.follow.iter_mut().for_each(|set| set.insert(Follow::END));
        self
    }

    pub fn follow(&self, lexeme: LexemeId) -> Follow {
        self.follow[lexeme.index()]
    }

    /// The bytes that can begin these symbols. `None` if they can be empty.
    pub fn first(&self, symbols: &[Symbol]) -> Option<Follow> {
        let mut first = Follow::default();
        for &symbol in symbols {
            let at = number(symbol, self.follow.len());
            first = first.union(self.first[at]);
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

fn neighbours(grammar: &Grammar) -> Neighbours {
    let lexemes = grammar.lexemes.len();
    let index = |symbol| number(symbol, lexemes);
    let nullable: Vec<bool> =
        grammar.lexemes.iter().map(|l| l.dfa.accepts_empty()).chain(grammar.nullable()).collect();
    let alternatives = || {
        grammar
            .rule_ids()
            .flat_map(|rule| grammar[rule].alternatives.iter().map(move |a| (rule, &a.symbols)))
    };

    let mut first = vec![Follow::default(); nullable.len()];
    for (set, lexeme) in first.iter_mut().zip(&grammar.lexemes) {
        *set = Follow::leaving(&lexeme.dfa, lexeme.dfa.start());
    }
    let mut includes = vec![Vec::new(); nullable.len()];
    for (rule, symbols) in alternatives() {
        let reach = symbols
            .iter()
            .position(|&symbol| !nullable[index(symbol)])
            .map_or(symbols.len(), |at| at + 1);
        includes[index(Symbol::Rule(rule))]
            .extend(symbols[..reach].iter().map(|&symbol| index(symbol)));
    }
    close(&mut first, &includes);

    let mut follow = vec![Follow::default(); nullable.len()];
    follow[index(Symbol::Rule(grammar.start))].insert(Follow::END);
    includes.iter_mut().for_each(Vec::clear);
    for (rule, symbols) in alternatives() {
        let (mut after, mut at_end) = (Follow::default(), true);
        for at in symbols.iter().rev().map(|&symbol| index(symbol)) {
            follow[at] = follow[at].union(after);
            includes[at].extend(at_end.then_some(index(Symbol::Rule(rule))));
            after = if nullable[at] { after.union(first[at]) } else { first[at] };
            at_end &= nullable[at];
        }
    }
    close(&mut follow, &includes);
    follow.truncate(lexemes);
    Neighbours { first, nullable, follow }
}

/// Grows each set until it holds those that it includes.
fn close(sets: &mut [Follow], includes: &[Vec<usize>]) {
    for component in components(sets.len(), |at| includes[at].iter().copied()) {
        let sources = component.iter().flat_map(|&at| includes[at].iter().copied().chain([at]));
        let all = sources.fold(Follow::default(), |all, source| all.union(sets[source]));
        component.iter().for_each(|&at| sets[at] = all);
    }
}
