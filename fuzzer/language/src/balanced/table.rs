//! The count table: for each symbol, the total weight of its derivations of each size.
//!
//! Sizes are stored as the *excess* over the symbol's least size, so a table is as wide as the
//! growth wanted, however large the smallest input. Filling takes (symbols in alternatives) × width²
//! steps. Weights are floats that are clamped and never rounded to zero, so zero means impossible.

use std::collections::hash_map::Entry;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::lexeme::Walk;
use super::{TABLE_CELLS, clamp, spend};
use crate::error::Result;
use crate::grammar::{Cheapest, Grammar, Lexeme, Symbol, components};
use crate::limits::Limits;

/// What a derivation's size counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Unit {
    Lexemes,
    Bytes,
}

/// The row of everything whose size is fixed: 1 at no excess.
pub(super) const FIXED: u32 = 0;

#[derive(Debug)]
pub(super) struct Table {
    pub unit: Unit,
    pub width: usize,
    /// Each weight is multiplied by this for each unit of excess, to keep it within a float's range.
    pub tilt: f64,
    pub rules: Vec<Choice>,
    pub options: Vec<Sequence>,
    pub parts: Vec<Part>,
    pub lexemes: Vec<Terminal>,
    rows: Vec<f64>,
    /// For each rule and excess, where each option's share of the 32-bit numbers ends.
    pub thresholds: Vec<u32>,
}

/// A rule.
#[derive(Debug, Clone, Default)]
pub(super) struct Choice {
    pub options: Range<u32>,
    pub thresholds: usize,
    pub row: u32,
    /// For a rule of fixed size, its whole weight; otherwise 1, and the row holds the weights.
    mass: f64,
    /// The length of its shortest string, and the alternative that gives it.
    pub shortest: usize,
    pub shortest_option: u32,
}

/// An alternative.
#[derive(Debug, Clone, Default)]
pub(super) struct Sequence {
    pub parts: Range<u32>,
    /// Its least size, and its fewest bytes, beyond those of its rule.
    pub excess: u32,
    pub extra_bytes: usize,
    row: u32,
    weight: f64,
}

/// A symbol in an alternative.
#[derive(Debug, Clone, Copy)]
pub(super) struct Part {
    pub symbol: Symbol,
    /// The rows of this symbol, of those after it, and of both together.
    pub row: u32,
    pub rest: u32,
    pub both: u32,
}

#[derive(Debug)]
pub(super) struct Terminal {
    pub text: Text,
    pub row: u32,
    pub mass: f64,
    pub shortest: usize,
}

#[derive(Debug)]
pub(super) enum Text {
    Literal(Arc<[u8]>),
    Open(Arc<Walk>),
}

/// How a row follows from others.
#[derive(Clone, Copy)]
enum Recipe {
    Given,
    Sum { rule: usize },
    Convolution { left: u32, right: u32 },
}

impl Table {
    /// The table of a plain, trimmed grammar whose language is not empty.
    pub fn new(
        grammar: &Grammar,
        unit: Unit,
        width: usize,
        tilt: f64,
        limits: &Limits,
    ) -> Result<Table> {
        let mut cells = 0;
        let mut table = Table {
            unit,
            width,
            tilt,
            rules: vec![Choice::default(); grammar.rules.len()],
            options: Vec::new(),
            parts: Vec::new(),
            lexemes: Vec::new(),
            rows: Vec::new(),
            thresholds: Vec::new(),
        };
        let mut recipes = vec![Recipe::Given];
        table.add_lexemes(grammar, &mut recipes, &mut cells, limits)?;
        table.add_rules(grammar, &mut recipes, limits)?;
        spend(&mut cells, (recipes.len() + table.options.len() / 2).saturating_mul(width), limits)?;
        table.fill(&recipes);
        table.add_thresholds();
        Ok(table)
    }

    /// Refuses a width that would take too long.
    pub fn check_width(grammar: &Grammar, width: usize, limits: &Limits) -> Result<()> {
        let symbols: usize =
            grammar.rules.iter().flat_map(|rule| &rule.alternatives).map(|a| a.symbols.len()).sum();
        limits.check(TABLE_CELLS, width.saturating_mul(width).saturating_mul(symbols / 4 + 1) / 512)
    }

    #[inline]
    pub fn row(&self, row: u32) -> &[f64] {
        &self.rows[row as usize * self.width..][..self.width]
    }

    pub fn parts_of(&self, option: &Sequence) -> &[Part] {
        &self.parts[option.parts.start as usize..option.parts.end as usize]
    }

    /// A symbol's row, its weight apart from that row, and the length of its shortest string.
    #[inline]
    pub fn about(&self, symbol: Symbol) -> (u32, f64, usize) {
        match symbol {
            Symbol::Rule(id) => {
                let rule = &self.rules[id.index()];
                (rule.row, rule.mass, rule.shortest)
            }
            Symbol::Lexeme(id) => {
                let lexeme = &self.lexemes[id.index()];
                (lexeme.row, if lexeme.row == FIXED { lexeme.mass } else { 1.0 }, lexeme.shortest)
            }
        }
    }

    fn add_lexemes(
        &mut self,
        grammar: &Grammar,
        recipes: &mut Vec<Recipe>,
        cells: &mut usize,
        limits: &Limits,
    ) -> Result<()> {
        let (mut walks, mut masses) = (FxHashMap::default(), FxHashMap::default());
        for Lexeme { dfa, literal, whole, .. } in &grammar.lexemes {
            if let (Some(text), None) = (literal, whole) {
                let (shortest, text) = (text.len(), Text::Literal(text.clone()));
                self.lexemes.push(Terminal { text, row: FIXED, mass: 1.0, shortest });
                continue;
            }
            let whole = whole.as_ref().unwrap_or(dfa);
            if let Entry::Vacant(unknown) = walks.entry((dfa, whole)) {
                let shape = match self.unit {
                    Unit::Lexemes => (Walk::natural_width(dfa), 1.0),
                    Unit::Bytes => (
                        dfa.longest().map_or(self.width, |most| self.width.min(most + 1)),
                        self.tilt,
                    ),
                };
                unknown.insert(Arc::new(Walk::new(dfa, whole, shape, &mut masses, cells, limits)?));
            }
            let walk = walks[&(dfa, whole)].clone();
            let varies =
                self.unit == Unit::Bytes && walk.lengths()[1..].iter().any(|&chance| chance > 0.0);
            let row = if varies { push(recipes, Recipe::Given) } else { FIXED };
            self.lexemes.push(Terminal {
                row,
                mass: walk.mass(),
                shortest: walk.shortest,
                text: Text::Open(walk),
            });
        }
        Ok(())
    }

    fn add_rules(
        &mut self,
        grammar: &Grammar,
        recipes: &mut Vec<Recipe>,
        limits: &Limits,
    ) -> Result<()> {
        let found = |all: Vec<Option<Cheapest>>| {
            all.into_iter().map(|one| one.expect("trimmed")).collect::<Vec<_>>()
        };
        let shortest = found(grammar.shortest());
        let lexeme_size = |lexeme: &Lexeme| u64::from(!lexeme.is_gap());
        let smallest = found(grammar.cheapest(|lexeme| Some(lexeme_size(lexeme))));
        for (rule, (shortest, smallest)) in
            self.rules.iter_mut().zip(shortest.iter().zip(&smallest))
        {
            // A few rules can double their way to a shortest string that no memory holds.
            limits.check(TABLE_CELLS, shortest.cost.max(smallest.cost) as usize)?;
            (rule.shortest, rule.shortest_option) = (shortest.cost as usize, shortest.alternative);
        }
        let size = |symbol: &Symbol| match *symbol {
            Symbol::Rule(id) => smallest[id.index()].cost,
            Symbol::Lexeme(id) => lexeme_size(&grammar[id]),
        };
        for component in grammar.rule_components() {
            for &rule in &component {
                (self.rules[rule].row, self.rules[rule].mass) =
                    (push(recipes, Recipe::Sum { rule }), 1.0);
            }
            for &rule in &component {
                let first = self.options.len();
                for alternative in &grammar.rules[rule].alternatives {
                    let mut option = self.add_parts(&alternative.symbols, recipes);
                    option.extra_bytes -= self.rules[rule].shortest;
                    let excess = match self.unit {
                        Unit::Bytes => option.extra_bytes as u64,
                        Unit::Lexemes => {
                            alternative.symbols.iter().map(size).sum::<u64>() - smallest[rule].cost
                        }
                    };
                    option.excess = excess.min(self.width as u64) as u32;
                    // A weight of 0 still gives way when a constraint leaves nothing else.
                    let tilted =
                        clamp(alternative.weight.max(1e-30) * self.tilt.powi(option.excess as i32));
                    option.weight = clamp(option.weight * tilted);
                    self.options.push(option);
                }
                let (choice, options) = (&mut self.rules[rule], &self.options[first..]);
                choice.options = first as u32..self.options.len() as u32;
                if component.len() == 1
                    && options.iter().all(|option| option.row == FIXED && option.excess == 0)
                {
                    recipes.pop();
                    (choice.row, choice.mass) =
                        (FIXED, clamp(options.iter().map(|option| option.weight).sum()));
                }
            }
        }
        Ok(())
    }

    /// Only symbols that vary in size take part in convolutions.
    fn add_parts(&mut self, symbols: &[Symbol], recipes: &mut Vec<Recipe>) -> Sequence {
        let first = self.parts.len();
        let mut option = Sequence { weight: 1.0, ..Sequence::default() };
        for &symbol in symbols.iter().rev() {
            let ((row, mass, shortest), rest) = (self.about(symbol), option.row);
            option.row = match (row, rest) {
                (FIXED, only) | (only, FIXED) => only,
                (left, right) => push(recipes, Recipe::Convolution { left, right }),
            };
            option.weight = clamp(option.weight * mass);
            option.extra_bytes += shortest;
            self.parts.push(Part { symbol, row, rest, both: option.row });
        }
        self.parts[first..].reverse();
        Sequence { parts: first as u32..self.parts.len() as u32, ..option }
    }

    fn options_of(&self, rule: usize) -> &[Sequence] {
        &self.options
            [self.rules[rule].options.start as usize..self.rules[rule].options.end as usize]
    }

    fn weight(&self, option: &Sequence, excess: usize) -> f64 {
        excess
            .checked_sub(option.excess as usize)
            .map_or(0.0, |left| option.weight * self.row(option.row)[left])
    }

    fn fill(&mut self, recipes: &[Recipe]) {
        self.rows = vec![0.0; recipes.len() * self.width];
        self.rows[0] = 1.0;
        for lexeme in self.lexemes.iter().filter(|lexeme| lexeme.row != FIXED) {
            if let Text::Open(walk) = &lexeme.text {
                self.rows[lexeme.row as usize * self.width..][..walk.lengths().len()]
                    .copy_from_slice(walk.lengths());
            }
        }
        // The rows that each needs at the same excess. Only empty and unit rules close cycles here.
        let needs = |row: usize| -> Vec<u32> {
            match recipes[row] {
                Recipe::Given => Vec::new(),
                Recipe::Convolution { left, right } => vec![left, right],
                Recipe::Sum { rule } => {
                    self.options_of(rule).iter().filter(|o| o.excess == 0).map(|o| o.row).collect()
                }
            }
        };
        let order = components(recipes.len(), |row| needs(row).into_iter().map(|row| row as usize));
        for excess in 0..self.width {
            for component in &order {
                // Go round a cycle until every possible row is known to be, and the weights settle.
                let mut rounds_left = if component.len() == 1 { 1 } else { 8 };
                while rounds_left > 0 {
                    rounds_left -= 1;
                    for &row in component {
                        let weight = self.evaluate(recipes[row], row, excess);
                        let old =
                            std::mem::replace(&mut self.rows[row * self.width + excess], weight);
                        if component.len() > 1 && old == 0.0 && weight > 0.0 {
                            rounds_left = rounds_left.max(1);
                        }
                    }
                }
            }
        }
    }

    fn evaluate(&self, recipe: Recipe, row: usize, excess: usize) -> f64 {
        clamp(match recipe {
            Recipe::Given => self.rows[row * self.width + excess],
            Recipe::Sum { rule } => {
                self.options_of(rule).iter().map(|option| self.weight(option, excess)).sum()
            }
            Recipe::Convolution { left, right } => {
                convolve(&self.row(left)[..=excess], &self.row(right)[..=excess])
            }
        })
    }

    fn add_thresholds(&mut self) {
        let mut thresholds = Vec::new();
        for rule in 0..self.rules.len() {
            self.rules[rule].thresholds = thresholds.len();
            let options = self.options_of(rule);
            for excess in 0..if self.rules[rule].row == FIXED { 1 } else { self.width } {
                let total: f64 = options.iter().map(|option| self.weight(option, excess)).sum();
                let mut sum = 0.0;
                // The last option's share ends with the numbers, so it needs no threshold.
                thresholds.extend(options[..options.len() - 1].iter().map(|option| {
                    sum += self.weight(option, excess);
                    (sum / total * f64::from(u32::MAX)) as u32
                }));
            }
        }
        self.thresholds = thresholds;
    }
}

fn push(recipes: &mut Vec<Recipe>, recipe: Recipe) -> u32 {
    recipes.push(recipe);
    recipes.len() as u32 - 1
}

/// Several running sums, since floats are not added out of order for us.
fn convolve(left: &[f64], right: &[f64]) -> f64 {
    let ((lefts, left_rest), (right_rest, rights)) =
        (left.as_chunks::<4>(), right.as_rchunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in lefts.iter().zip(rights.iter().rev()) {
        (0..4).for_each(|lane| sums[lane] += a[lane] * b[3 - lane]);
    }
    sums.iter().sum::<f64>()
        + left_rest.iter().zip(right_rest.iter().rev()).map(|(a, b)| a * b).sum::<f64>()
}
