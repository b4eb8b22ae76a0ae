//! Writes the product out as a plain grammar, with alternatives as long as the user's again.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::automaton::Automaton;
use super::product::{Product, Split};
use super::solid::{Kind, Solid};
use crate::automata::Dfa;
use crate::error::Result;
use crate::grammar::{Alternative, Grammar, Lexeme, LexemeId, Rule, RuleId, Symbol};

struct Emitter<'b, 't, 'a> {
    source: &'b Grammar,
    solid: &'b Solid,
    automaton: &'b mut Automaton<'t, 'a>,
    product: &'b Product,
    /// The hollow rules come first, so that their indices hold.
    rules: Vec<Rule>,
    lexemes: Vec<Lexeme>,
    symbols: Vec<Option<Symbol>>,
    tokens: FxHashMap<(u32, u32, u32), LexemeId>,
    unwritten: Vec<(u32, RuleId)>,
}

pub(super) fn grammar(
    source: &Grammar,
    solid: &Solid,
    automaton: &mut Automaton,
    product: &Product,
) -> Result<Grammar> {
    let gaps = (0..automaton.gaps.len() as u32).map(|gap| Dfa::literal(&automaton.gaps[gap]));
    let mut emitter = Emitter {
        lexemes: gaps.map(Lexeme::new).collect(),
        rules: solid.hollows.clone(),
        symbols: vec![None; product.spans.len()],
        tokens: FxHashMap::default(),
        unwritten: Vec::new(),
        source,
        solid,
        automaton,
        product,
    };
    let mut choices = Vec::new();
    if !solid.hollows[0].alternatives.is_empty() {
        choices.push(vec![Symbol::Rule(RuleId(0))]);
    }
    for &(before, span) in &product.wholes {
        choices.push(gap(before).into_iter().chain([emitter.symbol(span)?]).collect());
    }
    while let Some((span, rule)) = emitter.unwritten.pop() {
        let mut splits = product.spans[span as usize].splits.clone();
        splits.sort_by_key(|split| split.pair);
        let alternatives = splits.into_iter().map(|split| emitter.alternative(span, split));
        emitter.rules[rule.index()].alternatives = alternatives.collect::<Result<_>>()?;
    }

    let Emitter { mut rules, lexemes, .. } = emitter;
    let start = match choices.iter().map(Vec::as_slice).collect::<Vec<_>>()[..] {
        [] => RuleId(0),
        [&[Symbol::Rule(only)]] => only,
        _ => {
            let choice = |symbols| Alternative { symbols, weight: 1.0, origin: 0 };
            let alternatives = choices.into_iter().map(choice).collect();
            let name = source[source.start].name.clone();
            rules.push(Rule { name, alternatives, origin: None, helper: true });
            RuleId(rules.len() as u32 - 1)
        }
    };
    Ok(source.derived(rules, lexemes, start).trimmed())
}

/// Gaps are the first lexemes, and gap 0 is empty.
fn gap(number: u32) -> Option<Symbol> {
    (number > 0).then_some(Symbol::Lexeme(LexemeId(number)))
}

impl Emitter<'_, '_, '_> {
    fn alternative(&mut self, mut span: u32, mut split: Split) -> Result<Alternative> {
        let pairs = |span: u32| &self.solid.nodes[self.product.spans[span as usize].node as usize];
        let origin = pairs(span).pairs[split.pair as usize].origin;
        let mut alternative = Alternative { symbols: Vec::new(), weight: 1.0, origin };
        let hollow = |&rule: &u32| Symbol::Rule(RuleId(rule));
        loop {
            let node = self.product.spans[span as usize].node;
            let pair = &self.solid.nodes[node as usize].pairs[split.pair as usize];
            alternative.weight *= pair.weight;
            alternative.symbols.extend(pair.before.iter().map(hollow));
            span = split.head;
            if let Some((between, tail)) = split.tail {
                alternative.symbols.push(self.symbol(split.head)?);
                alternative.symbols.extend(gap(between));
                span = tail;
            }
            // A rest with no choice in it is written in place.
            let last = &self.product.spans[span as usize];
            match (self.solid.nodes[last.node as usize].kind, &last.splits[..]) {
                (Kind::Rest(_), &[only]) => split = only,
                _ => {
                    alternative.symbols.push(self.symbol(span)?);
                    alternative.symbols.extend(pair.after.iter().map(hollow));
                    return Ok(alternative);
                }
            }
        }
    }

    fn symbol(&mut self, number: u32) -> Result<Symbol> {
        if let Some(symbol) = self.symbols[number as usize] {
            return Ok(symbol);
        }
        let span = &self.product.spans[number as usize];
        let mut add = |like: RuleId, whole: bool| {
            let (like, id) = (&self.source[like], RuleId(self.rules.len() as u32));
            self.rules.push(Rule {
                name: like.name.clone(),
                alternatives: Vec::new(),
                origin: like.origin.filter(|_| whole),
                helper: like.helper || !whole,
            });
            self.unwritten.push((number, id));
            Symbol::Rule(id)
        };
        let symbol = match self.solid.nodes[span.node as usize].kind {
            Kind::Rule(rule) => add(rule, true),
            Kind::Rest(rule) => add(rule, false),
            Kind::Token(token) => {
                let (pieces, fan) = span.pieces.clone().expect("a token's span has text");
                Symbol::Lexeme(self.token(token, pieces, fan)?)
            }
        };
        self.symbols[number as usize] = Some(symbol);
        Ok(symbol)
    }

    fn token(&mut self, token: u32, pieces: Vec<u32>, fan: u32) -> Result<LexemeId> {
        let all = self.automaton.fans[fan].1.iter().map(|arc| arc.piece).collect();
        let texts = &mut self.automaton.texts;
        let (text, whole) = (texts.text(pieces)?, texts.text(all)?);
        Ok(*self.tokens.entry((token, text, whole)).or_insert_with(|| {
            let (mut lexeme, dfa) = (self.source[LexemeId(token)].clone(), &texts.dfas[text]);
            if *dfa != lexeme.dfa {
                lexeme.literal = dfa.only_string().map(Arc::from);
                lexeme.dfa = dfa.clone();
                lexeme.pattern = None;
            }
            lexeme.whole = (text != whole).then(|| texts.dfas[whole].clone());
            self.lexemes.push(lexeme);
            LexemeId(self.lexemes.len() as u32 - 1)
        }))
    }
}
