//! Builds length bounds into a grammar.

use rustc_hash::FxHashMap;

use super::edit::{Body, add_lexeme, split_bodies};
use crate::automata::{ByteClasses, Dfa};
use crate::error::Result;
use crate::extent::extent;
use crate::grammar::{Alternative, Grammar, Lexeme, Rule, RuleId, Symbol};
use crate::limits::{Limits, PRODUCT_SIZE};
use crate::product::Lengths;

/// A copy of a symbol takes as much memory as this many alternatives.
const COPY_SIZE: usize = 16;

/// The byte strings whose length is within the bounds.
pub fn of_lengths(lengths: Lengths, limits: &Limits) -> Result<Dfa> {
    let step = |&length: &usize, _| match lengths.max {
        Some(max) => (length < max).then_some(length + 1),
        None => Some(lengths.min.min(length + 1)),
    };
    Dfa::explore(&ByteClasses::by_key(|_| ()), 0, step, |&length| lengths.contains(length), limits)
}

/// The trimmed grammar of a plain grammar's strings within the bounds, with the same derivations.
///
/// A rule is copied for each range of lengths that it must keep to: O(bound) rules and O(bound²)
/// alternatives for each, where a product with an automaton would take a power more.
pub fn within_lengths(grammar: &Grammar, lengths: Lengths, limits: &Limits) -> Result<Grammar> {
    let mut source = grammar.trimmed();
    if lengths == Lengths::default() {
        return Ok(source);
    } else if extent(&source).narrow(lengths).is_none() {
        source.rules[0].alternatives.clear();
        return Ok(source.trimmed());
    }
    split_bodies(&mut source, |body| (1..body.len().saturating_sub(1)).collect());
    let rules = source.shortest().into_iter().zip(source.longest());
    let rules = rules.map(|(min, max)| Lengths {
        min: min.map_or(0, |min| min.cost as usize),
        max: max.map(|max| max as usize),
    });
    let lexemes = source.lexemes.iter().map(|lexeme| Lengths {
        min: lexeme.dfa.shortest().map_or(0, |text| text.len()),
        max: lexeme.dfa.longest(),
    });
    let mut cutter = Cutter {
        rules: rules.collect(),
        lexemes: lexemes.collect(),
        result: source.clone(),
        source: &source,
        copies: FxHashMap::default(),
        pending: Vec::new(),
        size: 0,
        limits,
    };
    let start = cutter.cut(Symbol::Rule(source.start), lengths)?.and_then(Symbol::rule);
    while let Some((rule, lengths, copy)) = cutter.pending.pop() {
        cutter.fill(rule, lengths, copy)?;
    }
    cutter.result.start = start.unwrap_or(source.start);
    Ok(cutter.result.trimmed())
}

struct Cutter<'a> {
    source: &'a Grammar,
    /// The least and greatest length of each rule and lexeme of the source.
    rules: Vec<Lengths>,
    lexemes: Vec<Lengths>,
    result: Grammar,
    copies: FxHashMap<(Symbol, usize, Option<usize>), Symbol>,
    pending: Vec<(RuleId, Lengths, RuleId)>,
    size: usize,
    limits: &'a Limits,
}

impl Cutter<'_> {
    fn own(&self, symbol: Symbol) -> Lengths {
        match symbol {
            Symbol::Rule(rule) => self.rules[rule.index()],
            Symbol::Lexeme(lexeme) => self.lexemes[lexeme.index()],
        }
    }

    fn grow(&mut self, by: usize) -> Result<()> {
        self.size = self.size.saturating_add(by);
        self.limits.check(PRODUCT_SIZE, self.size)
    }

    /// The symbol for those strings of `symbol` that are within the bounds, if any can be.
    fn cut(&mut self, symbol: Symbol, lengths: Lengths) -> Result<Option<Symbol>> {
        let own = self.own(symbol);
        let (min, max) = (lengths.min.max(own.min), lengths.max.into_iter().chain(own.max).min());
        let lengths = Lengths { min, max };
        if lengths == own || !lengths.contains(min) {
            return Ok((lengths == own).then_some(symbol));
        } else if let Some(&known) = self.copies.get(&(symbol, min, max)) {
            return Ok(Some(known));
        }
        self.grow(COPY_SIZE)?;
        let named = |name: &str| match max {
            Some(max) if max == min => format!("{name}_len{min}").into(),
            Some(max) => format!("{name}_len{min}to{max}").into(),
            None => format!("{name}_len{min}up").into(),
        };
        let copy = match symbol {
            Symbol::Rule(rule) => {
                let Rule { name, origin, helper, .. } = &self.source[rule];
                let copy = RuleId(self.result.rules.len() as u32);
                let (name, alternatives) = (named(name), Vec::new());
                self.result.rules.push(Rule {
                    name,
                    alternatives,
                    origin: *origin,
                    helper: *helper,
                });
                self.pending.push((rule, lengths, copy));
                Symbol::Rule(copy)
            }
            Symbol::Lexeme(id) => {
                let whole = &self.source[id];
                let dfa = whole.dfa.and(&of_lengths(lengths, self.limits)?, self.limits)?;
                self.grow(dfa.states() * dfa.classes().count() / 4)?;
                let (name, origin) = (whole.name.clone(), whole.origin);
                add_lexeme(&mut self.result, Lexeme { name, origin, ..Lexeme::new(dfa) })
            }
        };
        self.copies.insert((symbol, min, max), copy);
        Ok(Some(copy))
    }

    fn fill(&mut self, rule: RuleId, lengths: Lengths, copy: RuleId) -> Result<()> {
        for alternative in &self.source[rule].alternatives {
            let bodies: Vec<Body> = match alternative.symbols[..] {
                [left, right] => self.pairs(left, right, lengths)?,
                [only] => Vec::from_iter(self.cut(only, lengths)?.map(|only| vec![only])),
                _ => Vec::from_iter(lengths.contains(0).then(Vec::new)),
            };
            self.grow(bodies.len())?;
            let copies = bodies.into_iter().map(|symbols| Alternative { symbols, ..*alternative });
            self.result.rules[copy.index()].alternatives.extend(copies);
        }
        Ok(())
    }

    /// A pair for each length of its left part, until the length no longer matters.
    fn pairs(&mut self, left: Symbol, right: Symbol, whole: Lengths) -> Result<Vec<Body>> {
        let (own, other) = (self.own(left), self.own(right));
        let first = own.min.max(other.max.map_or(0, |max| whole.min.saturating_sub(max)));
        let last = whole.max.unwrap_or(whole.min.max(first)).min(own.max.unwrap_or(usize::MAX));
        self.grow(last.saturating_sub(first))?;
        let mut bodies = Vec::new();
        for length in first..=last {
            let open = whole.max.is_none() && length == last;
            let head = Lengths { min: length, max: (!open).then_some(length) };
            let tail = Lengths {
                min: whole.min.saturating_sub(length),
                max: whole.max.map(|max| max - length),
            };
            if let Some(tail) = self.cut(right, tail)? {
                bodies.extend(self.cut(left, head)?.map(|head| vec![head, tail]));
            }
        }
        Ok(bodies)
    }
}
