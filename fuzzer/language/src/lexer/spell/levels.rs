//! Gives each level of indentation its own copy of the rules that hold line breaks.
//!
//! No context-free grammar can match indentation at every depth, so blocks are generated to a
//! fixed one. Each copy has its own NEWLINE, INDENT and DEDENT, which say how far the next line is
//! indented. Rules without them, such as expressions, are shared.

use crate::error::Result;
use crate::grammar::{Alternative, Grammar, LexemeId, Rule, RuleId, Symbol};
use crate::intern::Interner;
use crate::lexicon::Indentation;
use crate::limits::PRODUCT_SIZE;
use crate::limits::{Limit, Limits};

pub const INDENT_DEPTH: Limit = Limit {
    flag: "max-indent-depth",
    counts: "levels of indentation in a generated input",
    default: 6,
};

/// Brackets are counted only to know when they are all closed again.
const MOST_BRACKETS: i64 = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shift {
    /// NEWLINE.
    Stay,
    In,
    Out,
}

const SHIFTS: [Shift; 3] = [Shift::Stay, Shift::In, Shift::Out];

/// The numbers of the copies of the three tokens.
#[derive(Debug, Clone, Copy)]
pub(super) struct Levels {
    tokens: Indentation,
    first: u32,
    deepest: i64,
}

/// Levels of indentation, and open brackets.
type Depth = (i64, i64);

impl Levels {
    pub fn new(grammar: &Grammar, tokens: Indentation, limits: &Limits) -> Result<Levels> {
        let deepest = limits.get(INDENT_DEPTH) as usize;
        limits.check(PRODUCT_SIZE, deepest.saturating_mul(grammar.rules.len()))?;
        Ok(Levels { tokens, first: grammar.lexemes.len() as u32, deepest: deepest as i64 })
    }

    fn shift(&self, token: LexemeId) -> Option<Shift> {
        let Indentation { newline, indent, dedent } = self.tokens;
        [newline, indent, dedent].iter().position(|&one| one == token).map(|at| SHIFTS[at])
    }

    fn rise(&self, token: LexemeId) -> i64 {
        i64::from(token == self.tokens.indent) - i64::from(token == self.tokens.dedent)
    }

    /// What `token` becomes at `level`, which it may change. `None` if that is out of range.
    pub fn copy(&self, token: LexemeId, level: &mut i64) -> Option<LexemeId> {
        let Some(shift) = self.shift(token) else { return Some(token) };
        *level += self.rise(token);
        let within = (0..=self.deepest).contains(level);
        within.then(|| LexemeId(self.first + 3 * *level as u32 + shift as u32))
    }

    /// Which token this is a copy of, and the level after it.
    pub fn meaning(&self, token: u32) -> Option<(Shift, u32)> {
        token.checked_sub(self.first).map(|number| (SHIFTS[number as usize % 3], number / 3))
    }

    /// The trimmed grammar of copies. `grammar` is trimmed, and `opens` counts each token's brackets.
    pub fn apply(&self, grammar: &Grammar, opens: &[i32]) -> Grammar {
        let (nets, laid_out) = self.survey(grammar, opens);
        let net = |symbol: Symbol| match symbol {
            Symbol::Rule(rule) => nets[rule.index()].unwrap_or_default(),
            Symbol::Lexeme(token) => (self.rise(token), opens[token.index()].into()),
        };
        let mut copies = Interner::starting_with((grammar.start, (0, 0)));
        let mut rules = Vec::new();
        while rules.len() < copies.len() {
            let (rule, start) = copies[rules.len() as u32];
            let mut copy = |alternative: &Alternative| {
                let (mut at, mut symbols) = (start, Vec::new());
                for &symbol in &alternative.symbols {
                    symbols.push(match symbol {
                        Symbol::Rule(child) => {
                            let depth = if laid_out[child.index()] { at } else { (0, 0) };
                            let within = (0..=self.deepest).contains(&depth.0)
                                && (0..=MOST_BRACKETS).contains(&depth.1);
                            Symbol::Rule(RuleId(within.then(|| copies.number((child, depth)))?))
                        }
                        Symbol::Lexeme(token) if at.1 > 0 && self.shift(token).is_some() => {
                            return None;
                        }
                        Symbol::Lexeme(token) => Symbol::Lexeme(self.copy(token, &mut { at.0 })?),
                    });
                    at = (at.0 + net(symbol).0, at.1 + net(symbol).1);
                }
                let agrees = Some((at.0 - start.0, at.1 - start.1)) == nets[rule.index()];
                agrees.then_some(Alternative { symbols, ..*alternative })
            };
            let alternatives = grammar[rule].alternatives.iter().filter_map(&mut copy).collect();
            rules.push(Rule { alternatives, name: grammar[rule].name.clone(), ..grammar[rule] });
        }
        let mut copied = Grammar { rules, start: RuleId(0), ..grammar.clone() };
        let Indentation { newline, indent, dedent } = self.tokens;
        for _ in 0..=self.deepest {
            copied.lexemes.extend([newline, indent, dedent].map(|token| grammar[token].clone()));
        }
        copied.trimmed()
    }

    /// For each rule: what one of its derivations adds to the depth, and whether any holds layout.
    fn survey(&self, grammar: &Grammar, opens: &[i32]) -> (Vec<Option<Depth>>, Vec<bool>) {
        let mut nets: Vec<Option<Depth>> = vec![None; grammar.rules.len()];
        let mut laid_out = vec![false; grammar.rules.len()];
        for component in grammar.rule_components() {
            let alternatives = component.iter().flat_map(|&rule| &grammar.rules[rule].alternatives);
            let holds = alternatives.flat_map(|one| &one.symbols).any(|symbol| match *symbol {
                Symbol::Rule(rule) => laid_out[rule.index()],
                Symbol::Lexeme(token) => self.shift(token).is_some(),
            });
            component.iter().for_each(|&rule| laid_out[rule] = holds);
            let (mut open, mut before) = (component, usize::MAX);
            while open.len() < before {
                before = open.len();
                open.retain(|&rule| {
                    let sum = |one: &Alternative| {
                        one.symbols.iter().try_fold((0, 0), |sum: Depth, symbol| {
                            let more = match *symbol {
                                Symbol::Rule(rule) => nets[rule.index()]?,
                                Symbol::Lexeme(id) => (self.rise(id), opens[id.index()].into()),
                            };
                            // Rules that double at each step must not overflow.
                            let add = |a: i64, b: i64| (a + b).clamp(-(1 << 30), 1 << 30);
                            Some((add(sum.0, more.0), add(sum.1, more.1)))
                        })
                    };
                    let sums = grammar.rules[rule].alternatives.iter().filter_map(sum);
                    nets[rule] =
                        sums.min_by_key(|&(levels, brackets)| levels.abs() + brackets.abs());
                    nets[rule].is_none()
                });
            }
        }
        (nets, laid_out)
    }
}
