//! Draws text alone, faster than with its derivation. Each alternative becomes a short script, in
//! which rules with no choice are written out and neighbouring literals are joined.

use std::ops::Range;

use rand::Rng;

use super::draw::SHORTEST;
use super::table::{FIXED, Part, Table, Text};
use crate::grammar::Symbol;

/// Literals up to this long are copied as one block and cut back, which needs no branch on length.
const BLOCK: usize = 16;
/// Bounds on writing out rules, which could otherwise double a script at each level.
const DEEPEST: usize = 6;
const MOST_WRITTEN_OUT: usize = 48;

#[derive(Debug, Default)]
pub(super) struct Scripts {
    /// For each option of the table, its steps.
    of_option: Vec<Range<u32>>,
    steps: Vec<Step>,
    literals: Vec<u8>,
    /// While compiling: where the literal text that is in no step yet begins.
    pending: usize,
}

/// Some literal text, and then a part that has choices to make, if any is left.
#[derive(Debug)]
struct Step {
    literal: Range<u32>,
    part: Option<Part>,
}

impl Scripts {
    pub fn new(table: &Table) -> Scripts {
        let mut scripts = Scripts::default();
        for option in &table.options {
            let (first, mut allowance) = (scripts.steps.len() as u32, MOST_WRITTEN_OUT);
            for &part in table.parts_of(option) {
                scripts.add(table, part, 0, &mut allowance);
            }
            if scripts.pending < scripts.literals.len() {
                scripts.end_step(None);
            }
            scripts.of_option.push(first..scripts.steps.len() as u32);
        }
        scripts.literals.extend([0; BLOCK]);
        scripts
    }

    fn add(&mut self, table: &Table, part: Part, depth: usize, allowance: &mut usize) {
        let rule = match part.symbol {
            Symbol::Lexeme(id) => match &table.lexemes[id.index()].text {
                Text::Literal(text) if text.len() <= 4 * BLOCK => {
                    return self.literals.extend_from_slice(text);
                }
                _ => return self.end_step(Some(part)),
            },
            Symbol::Rule(id) => &table.rules[id.index()],
        };
        let inner = table.parts_of(&table.options[rule.options.start as usize]);
        let is_forced = rule.options.len() == 1 && depth < DEEPEST && inner.len() <= *allowance;
        // The rule's share is chosen at the child that varies, so no choice may come before that.
        let is_literal = |child: &Part| matches!(child.symbol, Symbol::Lexeme(id) if matches!(table.lexemes[id.index()].text, Text::Literal(_)));
        let keeps_order = part.row == FIXED
            || part.rest == FIXED
            || inner.iter().take_while(|child| child.row == FIXED).all(is_literal);
        if !is_forced || !keeps_order || inner.iter().filter(|part| part.row != FIXED).count() > 1 {
            return self.end_step(Some(part));
        }
        *allowance -= inner.len();
        for &child in inner {
            // The one child that varies in size takes the rule's share.
            let child =
                if child.row == FIXED { child } else { Part { symbol: child.symbol, ..part } };
            self.add(table, child, depth + 1, allowance);
        }
    }

    fn end_step(&mut self, part: Option<Part>) {
        self.steps.push(Step { literal: self.pending as u32..self.literals.len() as u32, part });
        self.pending = self.literals.len();
    }

    /// Appends the text that [`Table::draw`] would.
    pub fn draw(
        &self,
        table: &Table,
        mut symbol: Symbol,
        mut excess: u32,
        mut slack: usize,
        rng: &mut impl Rng,
        text: &mut Vec<u8>,
    ) {
        // The steps still to come in each open alternative, and the excess that they share.
        let mut stack = Vec::with_capacity(32);
        let (mut steps, mut left) = (0..0, 0);
        loop {
            match symbol {
                Symbol::Lexeme(id) => {
                    table.spell(&table.lexemes[id.index()], excess, &mut slack, rng, text)
                }
                Symbol::Rule(id) => {
                    let (alternative, shared) = table.choose(id.index(), excess, &mut slack, rng);
                    if !steps.is_empty() {
                        stack.push((steps, left));
                    }
                    let option = table.rules[id.index()].options.start + alternative;
                    (steps, left) = (self.of_option[option as usize].clone(), shared);
                }
            }
            let part = loop {
                let Some(step) = steps.next().map(|at| &self.steps[at as usize]) else {
                    let Some(outer) = stack.pop() else { return };
                    (steps, left) = outer;
                    continue;
                };
                let (literal, length) =
                    (&self.literals[step.literal.start as usize..], step.literal.len());
                if length <= BLOCK {
                    text.extend_from_slice(&literal[..BLOCK]);
                    text.truncate(text.len() - BLOCK + length);
                } else {
                    text.extend_from_slice(&literal[..length]);
                }
                if let Some(part) = &step.part {
                    break part;
                }
            };
            (symbol, excess) = (part.symbol, left);
            if left != SHORTEST {
                excess = table.share(part, left, rng);
                left -= excess;
            }
        }
    }
}
