//! Which tokens can begin and follow each rule: the FIRST and FOLLOW sets.

use std::collections::BTreeSet;

use vennfuzz_language::Grammar;
use vennfuzz_language::grammar::{LexemeId, RuleId, Symbol, components};

pub(crate) type Tokens = BTreeSet<LexemeId>;

pub(crate) struct Neighbours<'a> {
    grammar: &'a Grammar,
    nullable: Vec<bool>,
    first: Vec<Tokens>,
    follow: Vec<Tokens>,
}

impl<'a> Neighbours<'a> {
    pub fn new(grammar: &'a Grammar) -> Self {
        let count = grammar.rules.len();
        let empty = || (vec![Tokens::new(); count], vec![Vec::new(); count]);
        let mut this =
            Neighbours { grammar, nullable: grammar.nullable(), first: vec![], follow: vec![] };
        let (mut own, mut takes) = empty();
        for (rule, symbols) in this.alternatives() {
            for symbol in &symbols[..this.opening(symbols)] {
                match *symbol {
                    Symbol::Rule(child) => takes[rule.index()].push(child.index()),
                    Symbol::Lexeme(token) => _ = own[rule.index()].insert(token),
                }
            }
        }
        this.first = closed(own, &takes);
        let (mut own, mut takes) = empty();
        this.each_place(|symbol, rule, after, last| {
            if let Symbol::Rule(child) = symbol {
                own[child.index()].extend(after);
                takes[child.index()].extend(last.then_some(rule.index()));
            }
        });
        this.follow = closed(own, &takes);
        this
    }

    fn alternatives(&self) -> impl Iterator<Item = (RuleId, &'a [Symbol])> + use<'a> {
        let (grammar, reached) = (self.grammar, self.grammar.reachable());
        let rules = grammar.rule_ids().filter(move |rule| reached[rule.index()]);
        rules.flat_map(|id| {
            grammar.rules[id.index()].alternatives.iter().map(move |a| (id, &*a.symbols))
        })
    }

    /// Visits each symbol with its rule, the tokens that can come next in its alternative, and
    /// whether it can be the last there.
    fn each_place(&self, mut visit: impl FnMut(Symbol, RuleId, &Tokens, bool)) {
        for (rule, symbols) in self.alternatives() {
            let (mut after, mut last) = (Tokens::new(), true);
            for &symbol in symbols.iter().rev() {
                visit(symbol, rule, &after, last);
                let (first, empty) = self.first(&[symbol]);
                if !empty {
                    (after, last) = (Tokens::new(), false);
                }
                after.extend(first);
            }
        }
    }

    fn may_be_empty(&self, symbol: &Symbol) -> bool {
        match *symbol {
            Symbol::Rule(rule) => self.nullable[rule.index()],
            Symbol::Lexeme(token) => self.grammar[token].dfa.accepts_empty(),
        }
    }

    /// How many of the symbols can hold the first token.
    fn opening(&self, symbols: &[Symbol]) -> usize {
        symbols.iter().position(|one| !self.may_be_empty(one)).map_or(symbols.len(), |at| at + 1)
    }

    /// The tokens that the symbols can begin with, and whether they can be empty.
    pub fn first(&self, symbols: &[Symbol]) -> (Tokens, bool) {
        let mut tokens = Tokens::new();
        for symbol in &symbols[..self.opening(symbols)] {
            match *symbol {
                Symbol::Rule(rule) => tokens.extend(&self.first[rule.index()]),
                Symbol::Lexeme(token) => _ = tokens.insert(token),
            }
        }
        (tokens, symbols.iter().all(|one| self.may_be_empty(one)))
    }

    /// The tokens that can come first if `rule` ends with these symbols.
    pub fn next(&self, symbols: &[Symbol], rule: RuleId) -> Tokens {
        let (mut tokens, empty) = self.first(symbols);
        tokens.extend(self.follow[rule.index()].iter().filter(|_| empty));
        tokens
    }

    /// Sets of tokens among which a parser may have to choose: those at the start of the input,
    /// and those after each token.
    pub fn choices(&self) -> Vec<Tokens> {
        let mut choices = vec![Tokens::new(); self.grammar.lexemes.len()];
        self.each_place(|symbol, rule, after, last| {
            if let Symbol::Lexeme(token) = symbol {
                let beyond = self.follow[rule.index()].iter().filter(|_| last);
                choices[token.index()].extend(after.iter().chain(beyond));
            }
        });
        choices.push(self.first[self.grammar.start.index()].clone());
        choices
    }

    /// The tokens that may be wanted at a place where `token` is.
    pub fn rivals_of(&self, token: LexemeId) -> Tokens {
        self.choices().into_iter().filter(|choice| choice.contains(&token)).flatten().collect()
    }
}

/// Each set, with all of those that it `takes` from, however indirectly.
fn closed(mut sets: Vec<Tokens>, takes: &[Vec<usize>]) -> Vec<Tokens> {
    for group in components(sets.len(), |at| takes[at].iter().copied()) {
        let sources = group.iter().chain(group.iter().flat_map(|&at| &takes[at]));
        let all: Tokens = sources.flat_map(|&at| &sets[at]).copied().collect();
        group.iter().for_each(|&at| sets[at].clone_from(&all));
    }
    sets
}
