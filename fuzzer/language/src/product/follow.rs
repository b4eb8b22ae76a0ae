//! Which classes of bytes can come just after each lexeme.

use crate::automata::{ByteClasses, DEAD};
use crate::grammar::{Grammar, Symbol, components};

/// A set of byte classes, which may also hold the end of the input.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Follow([u64; 5]);

impl Follow {
    pub const END: usize = 256;

    pub fn has(&self, class: usize) -> bool {
        self.0[class / 64] >> (class % 64) & 1 == 1
    }

    fn insert(&mut self, class: usize) {
        self.0[class / 64] |= 1 << (class % 64);
    }

    fn union(mut self, other: Follow) -> Follow {
        self.0.iter_mut().zip(other.0).for_each(|(word, more)| *word |= more);
        self
    }
}

pub(super) fn follow_sets(grammar: &Grammar, classes: &ByteClasses) -> Vec<Follow> {
    // Lexemes and rules share one numbering, lexemes first.
    let lexemes = grammar.lexemes.len();
    let index = |symbol: Symbol| match symbol {
        Symbol::Lexeme(id) => id.index(),
        Symbol::Rule(id) => lexemes + id.index(),
    };
    let nullable: Vec<bool> =
        grammar.lexemes.iter().map(|l| l.dfa.accepts_empty()).chain(grammar.nullable()).collect();
    let alternatives = || {
        grammar
            .rule_ids()
            .flat_map(|rule| grammar[rule].alternatives.iter().map(move |a| (rule, &a.symbols)))
    };

    let mut first = vec![Follow::default(); nullable.len()];
    for (set, lexeme) in first.iter_mut().zip(&grammar.lexemes) {
        let opening = (0..=255).filter(|&byte| lexeme.dfa.step(lexeme.dfa.start(), byte) != DEAD);
        opening.for_each(|byte| set.insert(classes.of(byte)));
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
    follow
}

/// Grows each set until it holds those that it includes.
fn close(sets: &mut [Follow], includes: &[Vec<usize>]) {
    for component in components(sets.len(), |at| includes[at].iter().copied()) {
        let sources = component.iter().flat_map(|&at| includes[at].iter().copied().chain([at]));
        let all = sources.fold(Follow::default(), |all, source| all.union(sets[source]));
        component.iter().for_each(|&at| sets[at] = all);
    }
}
