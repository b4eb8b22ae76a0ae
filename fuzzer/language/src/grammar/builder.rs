//! Builds the user's grammar. Every reader goes through this.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Alternative, Grammar, Lexeme, LexemeId, Rule, RuleId, Symbol};
use crate::automata::{Dfa, regex};
use crate::error::Result;
use crate::limits::{Limit, Limits};

pub const REPETITIONS: Limit =
    Limit { flag: "max-repeat", counts: "copies made for counted repetitions", default: 100_000 };

#[derive(Debug, Clone, Default)]
pub struct Builder {
    rules: Vec<Rule>,
    lexemes: Vec<Lexeme>,
    by_name: FxHashMap<Arc<str>, RuleId>,
    literals: FxHashMap<Vec<u8>, LexemeId>,
    patterns: FxHashMap<Arc<str>, LexemeId>,
    repeats: FxHashMap<(Symbol, u32, Option<u32>), RuleId>,
    helpers_named: FxHashMap<String, u32>,
    copies: usize,
}

impl Builder {
    /// The rule called `name`. It is created, with no alternatives, at its first mention.
    pub fn rule(&mut self, name: &str) -> RuleId {
        self.find(name).unwrap_or_else(|| self.add_rule(name.into(), false))
    }

    pub fn find(&self, name: &str) -> Option<RuleId> {
        self.by_name.get(name).copied()
    }

    /// A new rule that the user did not write, such as a group inside the rule `owner`.
    pub fn helper(&mut self, owner: &str) -> RuleId {
        let number = self.helpers_named.entry(owner.to_owned()).or_default();
        *number += 1;
        let name = format!("{owner}#{number}");
        self.add_rule(name.into(), true)
    }

    fn add_rule(&mut self, name: Arc<str>, helper: bool) -> RuleId {
        let id = RuleId(self.rules.len() as u32);
        if !helper {
            self.by_name.insert(name.clone(), id);
        }
        self.rules.push(Rule { name, alternatives: Vec::new(), origin: Some(id), helper });
        id
    }

    /// Adds an alternative. Weights are relative within a rule, finite and not negative.
    pub fn add(&mut self, rule: RuleId, symbols: Vec<Symbol>, weight: f64) {
        let alternatives = &mut self.rules[rule.index()].alternatives;
        alternatives.push(Alternative { symbols, weight, origin: alternatives.len() as u32 });
    }

    /// Forgets a rule's alternatives, so that it can be defined anew.
    pub fn clear(&mut self, rule: RuleId) {
        self.rules[rule.index()].alternatives.clear();
    }

    pub fn literal(&mut self, text: &[u8]) -> Symbol {
        let known = self.literals.get(text).copied();
        let id = known.unwrap_or_else(|| self.lexeme(Lexeme::new(Dfa::literal(text))));
        self.literals.insert(text.to_vec(), id);
        Symbol::Lexeme(id)
    }

    pub fn regex(&mut self, pattern: &str, limits: &Limits) -> Result<Symbol> {
        if let Some(&id) = self.patterns.get(pattern) {
            return Ok(Symbol::Lexeme(id));
        }
        let unnamed = Lexeme::new(regex::matching(pattern, limits)?);
        let name = Some(format!("/{pattern}/").into());
        let id = self.lexeme(Lexeme { name, pattern: Some(pattern.into()), ..unnamed });
        self.patterns.insert(pattern.into(), id);
        Ok(Symbol::Lexeme(id))
    }

    /// Adds a lexeme, even if an equal one exists.
    pub fn lexeme(&mut self, lexeme: Lexeme) -> LexemeId {
        let id = LexemeId(self.lexemes.len() as u32);
        self.lexemes.push(Lexeme { origin: Some(id), ..lexeme });
        id
    }

    /// From `min` to `max` copies of `item`, with one derivation for each number of copies.
    pub fn repeat(
        &mut self,
        item: Symbol,
        min: u32,
        max: Option<u32>,
        limits: &Limits,
    ) -> Result<Symbol> {
        if let Some(&rule) = self.repeats.get(&(item, min, max)) {
            return Ok(Symbol::Rule(rule));
        }
        self.copies += (max.unwrap_or(min).max(min) as usize).saturating_sub(1);
        limits.check(REPETITIONS, self.copies)?;
        let owner = item.rule().map_or("text".into(), |rule| self.rules[rule.index()].name.clone());
        let rule = self.helper(&owner);
        self.repeats.insert((item, min, max), rule);
        match max {
            Some(max) if max < min => {}
            None if min <= 1 => {
                self.add(rule, vec![item; min as usize], 1.0);
                self.add(rule, vec![item, Symbol::Rule(rule)], 1.0);
            }
            _ if min > 0 => {
                let mut symbols = vec![item; min as usize];
                if max != Some(min) {
                    symbols.push(self.repeat(item, 0, max.map(|max| max - min), limits)?);
                }
                self.add(rule, symbols, 1.0);
            }
            _ => {
                let mut at = rule;
                self.add(at, Vec::new(), 1.0);
                for left in (0..max.unwrap_or(0)).rev() {
                    let rest = (left > 0).then(|| self.helper(&owner));
                    self.add(at, [item].into_iter().chain(rest.map(Symbol::Rule)).collect(), 1.0);
                    if let Some(rest) = rest {
                        self.add(rest, Vec::new(), 1.0);
                        at = rest;
                    }
                }
            }
        }
        Ok(Symbol::Rule(rule))
    }

    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    pub fn lexemes(&self) -> &[Lexeme] {
        &self.lexemes
    }

    /// A plain grammar, with each rule's weights scaled to sum to 1.
    pub fn finish(mut self, start: RuleId) -> Grammar {
        for Rule { alternatives, .. } in &mut self.rules {
            let total: f64 = alternatives.iter().map(|alternative| alternative.weight).sum();
            let even = 1.0 / alternatives.len() as f64;
            for alternative in alternatives {
                alternative.weight = if total > 0.0 { alternative.weight / total } else { even };
            }
        }
        Grammar {
            rules: self.rules,
            lexemes: self.lexemes,
            start,
            lexer: None,
            fields: None,
            mix: None,
        }
    }
}

impl From<Grammar> for Builder {
    /// Reopens a user's grammar to extend it. Ids stay as they are; lexer and fields are left behind.
    fn from(grammar: Grammar) -> Builder {
        let mut builder = Builder::default();
        for id in grammar.rule_ids() {
            let name = &grammar[id].name;
            if !grammar[id].helper {
                builder.by_name.insert(name.clone(), id);
            } else if let Some((owner, _)) = name.rsplit_once('#') {
                *builder.helpers_named.entry(owner.to_owned()).or_default() += 1;
            }
        }
        for id in grammar.lexeme_ids() {
            if let Some(text) = &grammar[id].literal {
                builder.literals.entry(text.to_vec()).or_insert(id);
            }
        }
        Builder { rules: grammar.rules, lexemes: grammar.lexemes, ..builder }
    }
}
