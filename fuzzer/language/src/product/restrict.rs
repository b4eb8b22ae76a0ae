//! Many small products of one grammar, each costing only what it reaches.

use super::bar_hillel::product_from;
use super::follow::{Bytes, Neighbours, leaving};
use super::watcher::{Text, Watcher};
use crate::automata::{ByteClasses, Dfa, State};
use crate::error::Result;
use crate::grammar::{Alternative, Grammar, LexemeId, Node, Rule, RuleId, Symbol};
use crate::limits::Limits;

#[derive(Debug)]
pub(crate) struct Restricter {
    /// Each symbol and alternative is its own origin. After the rules comes one for each lexeme.
    grammar: Grammar,
    neighbours: Neighbours,
    /// For each rule and alternative, the bytes that it can begin with, unless it can be empty.
    first: Vec<Vec<Option<Bytes>>>,
}

impl Restricter {
    pub fn new(plain: &Grammar) -> Restricter {
        let mut grammar = Grammar { fields: None, mix: None, ..plain.clone() };
        for (rule, id) in grammar.rules.iter_mut().zip(plain.rule_ids()) {
            rule.origin = Some(id);
            rule.alternatives.iter_mut().zip(0..).for_each(|(one, number)| one.origin = number);
        }
        for id in plain.lexeme_ids() {
            grammar.lexemes[id.index()].origin = Some(id);
            let only = Alternative { symbols: vec![Symbol::Lexeme(id)], weight: 1.0, origin: 0 };
            let name = plain[plain.start].name.clone();
            grammar.rules.push(Rule { name, alternatives: vec![only], origin: None, helper: true });
        }
        let neighbours = Neighbours::new(&grammar).ending_anywhere();
        let of =
            |rule: &Rule| rule.alternatives.iter().map(|a| neighbours.first(&a.symbols)).collect();
        Restricter { first: grammar.rules.iter().map(of).collect(), grammar, neighbours }
    }

    /// The trimmed grammar of the strings of `symbol` that `dfa` accepts. Its origins point into
    /// the grammar that was given to [`Restricter::new`].
    pub fn product(&self, symbol: Symbol, dfa: &Dfa, limits: &Limits) -> Result<Grammar> {
        let Grammar { rules, lexemes, .. } = &self.grammar;
        let start = match symbol {
            Symbol::Rule(rule) => rule,
            Symbol::Lexeme(id) => RuleId((rules.len() - lexemes.len() + id.index()) as u32),
        };
        let watcher = Lookahead {
            text: Text::new(&self.neighbours, dfa),
            dfa,
            loops: dfa.longest().is_none(),
            first: &self.first,
            onward: vec![None; dfa.states()],
        };
        product_from(&self.grammar, start, watcher, limits)
    }
}

/// Where the symbols and alternatives of a [`Restricter`]'s product came from.
#[derive(Debug)]
pub(crate) struct Origins {
    /// `None` for a rule that the product split off.
    rules: Vec<Option<(RuleId, Box<[u32]>)>>,
    lexemes: Vec<LexemeId>,
}

impl Origins {
    pub fn of(product: &Grammar) -> Origins {
        let of = |rule: &Rule| {
            Some((rule.origin?, rule.alternatives.iter().map(|a| a.origin).collect()))
        };
        Origins {
            rules: product.rules.iter().map(of).collect(),
            lexemes: product
                .lexemes
                .iter()
                .map(|one| one.origin.expect("each is its own"))
                .collect(),
        }
    }

    pub fn rule(&self, rule: RuleId) -> Option<RuleId> {
        self.rules[rule.index()].as_ref().map(|origin| origin.0)
    }

    /// Gives the product's symbols the origins that they had in the grammar that was restricted.
    pub fn restore(&self, product: &mut Grammar, plain: &Grammar) {
        product
            .rules
            .iter_mut()
            .for_each(|rule| rule.origin = rule.origin.and_then(|id| plain[id].origin));
        for (lexeme, &id) in product.lexemes.iter_mut().zip(&self.lexemes) {
            lexeme.origin = plain[id].origin;
        }
    }

    /// Turns the derivation from `first` on into one of the grammar that was restricted.
    pub fn rename(&self, nodes: &mut Vec<Node>, first: usize) {
        let origin = |node: &Node| match node.symbol {
            Symbol::Lexeme(id) => Some((Symbol::Lexeme(self.lexemes[id.index()]), 0)),
            Symbol::Rule(id) => (self.rules[id.index()].as_ref()).map(|(rule, alternatives)| {
                (Symbol::Rule(*rule), alternatives[node.alternative as usize])
            }),
        };
        let old = nodes.split_off(first);
        let mut kept_before = vec![0];
        for (at, node) in old.iter().enumerate() {
            kept_before.push(kept_before[at] + u32::from(origin(node).is_some()));
        }
        nodes.extend(old.iter().enumerate().filter_map(|(at, node)| {
            let (symbol, alternative) = origin(node)?;
            let size = kept_before[at + node.size as usize] - kept_before[at];
            Some(Node { symbol, alternative, size, ..*node })
        }));
    }
}

/// Like [`Text`], but it enters no alternative whose first byte the automaton would refuse.
struct Lookahead<'a> {
    text: Text<'a>,
    dfa: &'a Dfa,
    /// Without loops, too few states are alike for merging them to pay.
    loops: bool,
    first: &'a [Vec<Option<Bytes>>],
    onward: Vec<Option<Bytes>>,
}

impl Watcher for Lookahead<'_> {
    fn classes(&self) -> &ByteClasses {
        self.text.classes()
    }

    fn start(&mut self) -> State {
        self.text.start()
    }

    fn step(&mut self, at: State, byte: u8) -> Option<State> {
        self.text.step(at, byte)
    }

    fn accepts(&self, at: State) -> bool {
        self.text.accepts(at)
    }

    fn is_idle(&self, at: State) -> bool {
        self.text.is_idle(at)
    }

    fn settle(&mut self, lexeme: LexemeId, at: State) -> Option<State> {
        if self.loops { self.text.settle(lexeme, at) } else { Some(at) }
    }

    fn may_begin(&mut self, rule: RuleId, alternative: u32, at: State) -> bool {
        let onward = self.onward[at as usize].get_or_insert_with(|| leaving(self.dfa, at));
        self.first[rule.index()][alternative as usize]
            .as_ref()
            .is_none_or(|first| !first.is_disjoint(onward))
    }
}
