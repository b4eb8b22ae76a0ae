//! The balanced measure: varied structure and size, following the grammar's weights.
//!
//! Choosing top down repeats a few short strings, and choosing uniformly repeats a few shapes. So
//! this chooses a size first, counting each lexeme as 1, and then a derivation of that size by its
//! weight. Length bounds are kept while drawing: no draw is ever thrown away.

mod draw;
mod lexeme;
mod script;
mod table;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;
use std::sync::OnceLock;

use draw::fraction;
use rand::Rng;
use script::Scripts;
use table::{Table, Unit};

use crate::error::Result;
use crate::grammar::{Grammar, Node, Symbol};
use crate::limits::{Limit, Limits};
use crate::product::Lengths;

pub const TABLE_CELLS: Limit = Limit {
    flag: "max-balanced-cells",
    counts: "cells in the balanced measure's table",
    default: 60_000_000,
};
pub const LIMITS: &[Limit] = &[TABLE_CELLS];

/// Up to this many bytes, sizes are counted in bytes, so that a tight bound skews nothing.
const TIGHT: usize = 32;
/// Where the bounds allow more growth than this, in units of size, it is not used.
const MOST_GROWTH: usize = 2048;

/// An upper bound on length for a user who gave none.
pub fn suggested_max_len(grammar: &Grammar, min_len: usize) -> usize {
    let shortest =
        grammar.shortest()[grammar.start.index()].map_or(0, |shortest| shortest.cost as usize);
    shortest.max(min_len).saturating_add(100).max(200)
}

/// Draws from a plain grammar under the balanced measure.
#[derive(Debug)]
pub struct Balanced {
    /// `None` if no string is within the bounds.
    table: Option<Table>,
    /// Made when text is first drawn without its derivation.
    scripts: OnceLock<Scripts>,
    start: Symbol,
    lengths: RangeInclusive<usize>,
    /// The running total of the chance of each excess of the start.
    sizes: Vec<f64>,
    /// What makes up for the way that weights fall with size, for each excess.
    levelling: Vec<f64>,
}

impl Balanced {
    /// Symbols keep their numbers if `grammar` is trimmed, as a product is.
    pub fn new(grammar: &Grammar, lengths: Lengths, limits: &Limits) -> Result<Balanced> {
        let all_used = grammar.productive().iter().all(|&productive| productive)
            && grammar.lexemes.iter().all(|lexeme| !lexeme.dfa.is_empty());
        let trimmed = (!all_used).then(|| grammar.trimmed());
        let grammar = trimmed.as_ref().unwrap_or(grammar);
        let start = Symbol::Rule(grammar.start);
        let mut balanced = Balanced {
            table: None,
            scripts: OnceLock::new(),
            start,
            lengths: 0..=0,
            sizes: Vec::new(),
            levelling: Vec::new(),
        };
        let Some(shortest) = grammar.shortest()[grammar.start.index()] else { return Ok(balanced) };
        let longest =
            grammar.longest()[grammar.start.index()].map_or(usize::MAX, |longest| longest as usize);
        let (shortest, most) =
            (shortest.cost as usize, lengths.max.map_or(longest, |max| max.min(longest)));
        let least = lengths.min.max(shortest);
        if least > most {
            return Ok(balanced);
        }
        let aim = lengths.max.unwrap_or_else(|| suggested_max_len(grammar, least));
        let recursive = is_recursive(grammar);
        let unit = if least > shortest || (most <= TIGHT && most < longest) {
            Unit::Bytes
        } else {
            Unit::Lexemes
        };
        let skipped = least - shortest;
        let mut width = match unit {
            Unit::Lexemes => {
                growth_in_lexemes(grammar, aim - shortest).min(affordable_width(grammar))
            }
            Unit::Bytes => {
                (aim.min(most) - shortest).min(skipped.saturating_add(affordable_width(grammar)))
            }
        }
        .saturating_add(1);
        let table = loop {
            let table = tilted_table(grammar, unit, width, limits)?;
            if table.row(table.about(start).0)[skipped..].iter().any(|&weight| weight > 0.0) {
                break table;
            }
            // Lengths can lie far apart.
            if width > most - shortest {
                return Ok(balanced);
            }
            width = (2 * width).min((most - shortest).saturating_add(1));
        };
        let weights = table.row(table.about(start).0);
        // Without recursion only lexemes could grow, and they should stay short.
        let level = if recursive { (table.tilt * decay(weights)).clamp(1.0, 4.0) } else { 1.0 }
            / table.tilt;
        balanced.levelling = (0..width)
            .map(|excess| clamp(level.powi(excess as i32 - skipped as i32).max(1e-150)))
            .collect();
        let mut total = 0.0;
        balanced.sizes = (0..width)
            .map(|excess| {
                if let Some(beyond) = excess.checked_sub(skipped) {
                    // The weights of trees also fall with a power of their size.
                    let spread = if recursive { (beyond + 1) as f64 } else { 1.0 };
                    total += clamp(weights[excess] * balanced.levelling[excess]) * spread;
                }
                total
            })
            .collect();
        balanced.lengths =
            least..=if unit == Unit::Bytes { shortest + width - 1 } else { aim.min(most) };
        Ok(Balanced { table: Some(table), ..balanced })
    }

    /// Whether no string is within the bounds.
    pub fn is_empty(&self) -> bool {
        self.table.is_none()
    }

    /// Every sample's length is within this.
    pub fn lengths(&self) -> RangeInclusive<usize> {
        self.lengths.clone()
    }

    /// Appends one sample. If there are no strings, it appends nothing.
    pub fn sample(&self, rng: &mut impl Rng, text: &mut Vec<u8>) {
        if let Some((table, excess, slack)) = self.choose_size(rng) {
            self.scripts
                .get_or_init(|| Scripts::new(table))
                .draw(table, self.start, excess, slack, rng, text);
        }
    }

    /// Like [`Balanced::sample`], and appends its derivation in preorder to `nodes`.
    pub fn sample_tree(&self, rng: &mut impl Rng, text: &mut Vec<u8>, nodes: &mut Vec<Node>) {
        if let Some((table, excess, slack)) = self.choose_size(rng) {
            table.draw(self.start, excess, slack, rng, text, nodes);
        }
    }

    /// The table, the excess of a whole sample, and the bytes that it has to spare.
    #[inline]
    fn choose_size(&self, rng: &mut impl Rng) -> Option<(&Table, u32, usize)> {
        let (table, goal) = (self.table.as_ref()?, self.sizes.last()? * fraction(rng));
        let excess = self.sizes.partition_point(|&sum| sum <= goal);
        Some((table, excess as u32, self.lengths.end() - table.about(self.start).2))
    }

    /// The length of a symbol's shortest string. The language must not be empty.
    #[inline]
    pub fn shortest(&self, symbol: Symbol) -> usize {
        self.table.as_ref().map_or(0, |table| table.about(symbol).2)
    }

    /// Appends a string of `symbol` whose length is within `room`, and its derivation. Its size is
    /// at most `growth` lexemes above the least that fits. Returns false, having drawn nothing, if
    /// the table has no such string. A lower bound on `room` needs a lower bound on the language.
    pub fn draw(
        &self,
        symbol: Symbol,
        room: Lengths,
        growth: usize,
        rng: &mut impl Rng,
        text: &mut Vec<u8>,
        nodes: &mut Vec<Node>,
    ) -> bool {
        let Some(table) = &self.table else { return false };
        let (row, _, shortest) = table.about(symbol);
        let Some(slack) = room.max.unwrap_or(usize::MAX).checked_sub(shortest) else {
            return false;
        };
        let least = room.min.saturating_sub(shortest);
        let most = match table.unit {
            Unit::Lexemes if least > 0 => return false,
            Unit::Lexemes => growth,
            Unit::Bytes => (least + 4 * growth).min(slack),
        };
        let weights = table.row(row);
        let sizes = (least..=most.min(table.width - 1)).map(|excess| {
            (excess, clamp(weights[excess] * self.levelling[excess]) * (excess - least + 1) as f64)
        });
        let total: f64 = sizes.clone().map(|(_, weight)| weight).sum();
        let Some(excess) = pick(sizes, total * fraction(rng)) else { return false };
        table.draw(symbol, excess as u32, slack, rng, text, nodes);
        true
    }

    /// How likely a lexeme's strings are in the lexeme that it was cut from: 1 if it is uncut.
    pub fn mass(&self, lexeme: crate::grammar::LexemeId) -> f64 {
        self.table.as_ref().map_or(0.0, |table| table.lexemes[lexeme.index()].mass)
    }
}

/// Wide tables are built in stages, each tilted by how fast the weights of the last one fell.
fn tilted_table(grammar: &Grammar, unit: Unit, width: usize, limits: &Limits) -> Result<Table> {
    Table::check_width(grammar, width, limits)?;
    let mut tilt = 1.0;
    for stage in [48, 384].into_iter().filter(|&stage| 2 * stage < width) {
        let table = Table::new(grammar, unit, stage, tilt, limits)?;
        tilt *= decay(table.row(table.about(Symbol::Rule(grammar.start)).0));
    }
    Table::new(grammar, unit, width, tilt, limits)
}

/// The factor by which weights fall with each step, towards the end. 1 if they end early.
fn decay(weights: &[f64]) -> f64 {
    let quarter = weights.len() / 4;
    let sum = |from: usize| weights[from * quarter..][..quarter].iter().sum::<f64>();
    let ratio = sum(2) / sum(3);
    if ratio.is_normal() { ratio.powf(1.0 / quarter as f64) } else { 1.0 }
}

/// About how many lexemes fill `bytes`.
fn growth_in_lexemes(grammar: &Grammar, bytes: usize) -> usize {
    let usual: Vec<usize> =
        grammar.lexemes.iter().map(|l| l.literal.as_ref().map_or(4, |text| text.len())).collect();
    let (mut count, mut total) = (1.0, 1.0);
    for alternative in grammar.rules.iter().flat_map(|rule| &rule.alternatives) {
        for symbol in &alternative.symbols {
            if let Symbol::Lexeme(id) = *symbol {
                count += alternative.weight * f64::from(!grammar[id].is_gap());
                total += alternative.weight * usual[id.index()] as f64;
            }
        }
    }
    // With room for the longest alternative, so that a grammar of few, long forms shows them all.
    let longest =
        grammar.rules.iter().flat_map(|rule| &rule.alternatives).map(|a| a.symbols.len()).max();
    ((bytes as f64 * count / total) as usize).max(longest.unwrap_or(0).max(16).min(bytes + 4))
}

/// The widest table that fills in a fraction of a second.
fn affordable_width(grammar: &Grammar) -> usize {
    let alternatives: usize = grammar.rules.iter().map(|rule| rule.alternatives.len()).sum();
    ((4e8 / alternatives as f64).sqrt() as usize)
        .min(8_000_000 / alternatives)
        .clamp(32, MOST_GROWTH)
}

fn is_recursive(grammar: &Grammar) -> bool {
    grammar.rule_ids().any(|rule| grammar.children(rule).any(|child| child == rule))
        || grammar.rule_components().iter().any(|component| component.len() > 1)
}

/// Keeps a positive weight positive, and the product of two within a float's range.
#[inline]
fn clamp(weight: f64) -> f64 {
    if weight > 0.0 { weight.clamp(1e-150, 1e150) } else { 0.0 }
}

/// The item at which the running total of weights passes `goal`. If rounding or clamping keeps it
/// from doing so, the last item that is possible.
#[inline]
fn pick<T>(weighted: impl Iterator<Item = (T, f64)>, mut goal: f64) -> Option<T> {
    let mut last = None;
    for (item, weight) in weighted.filter(|&(_, weight)| weight > 0.0) {
        goal -= weight;
        if goal < 0.0 {
            return Some(item);
        }
        last = Some(item);
    }
    last
}

fn spend(cells: &mut usize, more: usize, limits: &Limits) -> Result<()> {
    *cells = cells.saturating_add(more);
    limits.check(TABLE_CELLS, *cells)
}
