//! A grammar with fields, and the ways to make a derivation of one of its rules.

use std::sync::{Arc, OnceLock};

use rand::Rng;

use super::bind::Bound;
use super::limits::FIELD_STEPS;
use super::parser::{self, Demands, Dots, Outcome, Request};
use super::splice::Subtree;
use crate::balanced::Balanced;
use crate::error::{Error, Result};
use crate::grammar::field::Fields;
use crate::grammar::{Grammar, Node, RuleId, Symbol, Tree};
use crate::limits::Limits;
use crate::product::Lengths;

#[derive(Debug)]
pub(super) struct Prepared {
    pub grammar: Grammar,
    pub fields: Arc<Fields>,
    pub limits: Limits,
    dots: OnceLock<Dots>,
    /// Made when a part is first drawn anew, which most grammars never need.
    balanced: OnceLock<Option<Balanced>>,
}

impl Prepared {
    pub fn new(grammar: &Grammar, limits: &Limits) -> Option<Prepared> {
        Some(Prepared {
            fields: grammar.fields.clone()?,
            grammar: grammar.clone(),
            limits: limits.clone(),
            dots: OnceLock::new(),
            balanced: OnceLock::new(),
        })
    }

    pub fn bind(&self, text: &[u8], tree: &Tree) -> Bound<'_> {
        Bound::new(&self.grammar, &self.fields, text, tree)
    }

    /// Parses within `most_steps`, and within the user's limit.
    pub fn run(
        &self,
        input: &[u8],
        rule: RuleId,
        demands: Demands,
        most_steps: u64,
    ) -> Result<Outcome> {
        if input.len() >= u32::MAX as usize {
            return Err(Error::Unsupported("inputs of 4 GiB or more cannot be parsed".into()));
        }
        let most_steps = most_steps.min(self.limits.get(FIELD_STEPS));
        let dots = self.dots.get_or_init(|| Dots::new(&self.grammar));
        Ok(parser::parse(
            &self.grammar,
            &self.fields,
            dots,
            Request { input, rule, demands, most_steps },
        ))
    }

    /// The derivations of a whole input that meet the demands.
    pub fn trees(&self, input: &[u8], demands: Demands) -> Result<Vec<Tree>> {
        let outcome = self.run(input, self.grammar.start, demands, u64::MAX)?;
        if outcome.gave_up { Err(self.limits.refusal(FIELD_STEPS)) } else { Ok(outcome.trees) }
    }

    /// A derivation of `text` from a rule, whatever the fields inside it. In a product there may
    /// be none, because the constraints do not allow that text there.
    pub fn derive(&self, rule: RuleId, text: Vec<u8>) -> Option<Subtree> {
        let mut only_lexemes = true;
        for (number, alternative) in self.grammar[rule].alternatives.iter().enumerate() {
            match alternative.symbols[..] {
                [symbol @ Symbol::Lexeme(id)] if self.grammar[id].dfa.accepts(&text) => {
                    let end = text.len() as u32;
                    let nodes = vec![Node { symbol, alternative: 0, start: 0, end, size: 1 }];
                    return Some(Subtree { text, nodes }.under(rule, number));
                }
                [Symbol::Lexeme(_)] => {}
                _ => only_lexemes = false,
            }
        }
        let outcome = (!only_lexemes).then(|| self.run(&text, rule, Demands::NONE, u64::MAX))?;
        Some(Subtree { nodes: outcome.ok()?.trees.pop()?.nodes, text })
    }

    /// Like [`Prepared::derive`], but it keeps the derivation that there is if that fits.
    pub fn adopt(&self, rule: RuleId, part: Subtree) -> Option<Subtree> {
        let root = part.nodes.first().map(|node| node.symbol);
        let mut alternatives = self.grammar[rule].alternatives.iter();
        match alternatives.position(|a| a.symbols.len() == 1 && Some(a.symbols[0]) == root) {
            Some(number) => Some(part.under(rule, number)),
            None => self.derive(rule, part.text),
        }
    }

    /// A random derivation from a rule, of at most `growth` lexemes more than its least.
    pub fn draw(&self, rule: RuleId, growth: usize, rng: &mut impl Rng) -> Option<Subtree> {
        /// The bytes that a new part may have above its shortest.
        const ROOM: usize = 64;
        let balanced = self.balanced.get_or_init(|| self.sampler()).as_ref()?;
        let (symbol, mut made) = (Symbol::Rule(rule), Subtree::default());
        let room = Lengths { min: 0, max: Some(balanced.shortest(symbol) + ROOM) };
        balanced.draw(symbol, room, growth, rng, &mut made.text, &mut made.nodes).then_some(made)
    }

    /// `None` unless every symbol derives something, as in a product: only then does the sampler
    /// keep their numbers.
    fn sampler(&self) -> Option<Balanced> {
        let grammar = &self.grammar;
        let whole = grammar.productive().iter().all(|&productive| productive)
            && grammar.lexemes.iter().all(|lexeme| !lexeme.dfa.is_empty());
        whole.then(|| Balanced::new(grammar, Lengths::default(), &self.limits).ok())?
    }
}
