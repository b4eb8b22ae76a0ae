//! The count table: for each symbol, the total weight of its derivations of each size.
//!
//! Sizes are stored as the *excess* over the symbol's least size, so a table is as wide as the
//! growth wanted, however large the smallest input. Filling takes (symbols in alternatives) × width²
//! steps. Weights are floats that are clamped and never rounded to zero, so zero means impossible.

use std::ops::Range;
use std::sync::Arc;

use super::chance::{clamp, from_log};
use super::lexeme::{Walk, Walks};
use super::limits::{TABLE_CELLS, spend};
use crate::error::Result;
use crate::grammar::{Cheapest, Grammar, RuleId, Symbol, components};
use crate::limits::Limits;
use crate::product::Origins;

/// What a derivation's size counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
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
    pub pins: Arc<[Pin]>,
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
    /// Its least size in lexemes.
    smallest: u64,
    pub pin: Option<u32>,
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
    size: u64,
}

#[derive(Debug)]
pub(super) enum Text {
    Literal(Arc<[u8]>),
    Open(Arc<Walk>),
    Pinned(u32),
}

/// A rule whose weights are given, and whose text is drawn from other tables.
#[derive(Debug)]
pub(super) struct Pin {
    pub rule: RuleId,
    /// Its least size in lexemes, as far as this table is concerned, and its fewest bytes.
    pub smallest: u64,
    pub shortest: usize,
    /// The logarithm of its weight at each excess.
    pub logs: Vec<f64>,
    pub ways: Vec<Way>,
}

/// The strings of a pinned rule that take one branch of its regex.
#[derive(Debug)]
pub(super) struct Way {
    pub branch: Arc<Branch>,
    pub symbol: Symbol,
    /// The logarithm of its weight; where sizes are bytes, of a factor on the branch's weights.
    pub log: f64,
    pub shortest: usize,
}

#[derive(Debug)]
pub(super) struct Branch {
    pub table: Table,
    pub origins: Origins,
}

impl Way {
    /// Where sizes are bytes, the logarithm of the weight of its strings of some length.
    pub fn log_weight(&self, length: usize) -> f64 {
        let table = &self.branch.table;
        let excess = length.checked_sub(self.shortest).filter(|&excess| excess < table.width);
        excess.map_or(f64::NEG_INFINITY, |excess| self.log + table.log_weight(self.symbol, excess))
    }
}

/// How a row follows from others.
#[derive(Clone, Copy)]
enum Recipe {
    Given,
    Sum { rule: usize },
    Convolution { left: u32, right: u32 },
}

impl Table {
    /// The table of a plain grammar in which every rule derives something. Its last lexemes stand
    /// for the `pins`.
    pub fn new(
        grammar: &Grammar,
        pins: &Arc<[Pin]>,
        (unit, width, tilt): (Unit, usize, f64),
        walks: &mut Walks,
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
            pins: pins.clone(),
            rows: Vec::new(),
            thresholds: Vec::new(),
        };
        let mut recipes = vec![Recipe::Given];
        table.add_lexemes(grammar, walks, &mut recipes, &mut cells, limits)?;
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

    /// The logarithm of the weight of a symbol's derivations with some excess, with no tilt.
    pub fn log_weight(&self, symbol: Symbol, excess: usize) -> f64 {
        let (row, mass, _) = self.about(symbol);
        self.row(row)[excess].ln() + mass.ln() - excess as f64 * self.tilt.ln()
    }

    /// A symbol's least size in lexemes.
    pub fn smallest(&self, symbol: Symbol) -> u64 {
        match symbol {
            Symbol::Rule(id) => self.rules[id.index()].smallest,
            Symbol::Lexeme(id) => self.lexemes[id.index()].size,
        }
    }

    /// The factor by which a symbol's weights fall with each step, at the end. 1 if they end early.
    pub fn decay(&self, symbol: Symbol) -> f64 {
        let (weights, quarter) = (self.row(self.about(symbol).0), self.width / 4);
        let sum = |from: usize| weights[from * quarter..][..quarter].iter().sum::<f64>();
        let ratio = sum(2) / sum(3);
        if ratio.is_normal() { ratio.powf(1.0 / quarter as f64) } else { 1.0 }
    }

    /// The factor for each unit of size that makes up for that fall, if samples are to grow.
    pub fn level(&self, symbol: Symbol, grows: bool) -> f64 {
        if grows { (self.tilt * self.decay(symbol)).clamp(1.0, 4.0) } else { 1.0 }
    }

    /// The most bytes that any branch of a pinned rule needs.
    pub fn longest_pin(&self) -> usize {
        self.pins.iter().flat_map(|pin| &pin.ways).map(|way| way.shortest).max().unwrap_or(0)
    }

    /// For each lexeme, whether `start` reaches it only by way of a pin.
    pub fn only_in_pins(&self, start: Symbol) -> Vec<bool> {
        let mut only = vec![!self.pins.is_empty(); self.lexemes.len()];
        let (mut seen, mut pending) = (vec![false; self.rules.len()], vec![start]);
        while let Some(symbol) = pending.pop() {
            match symbol {
                Symbol::Lexeme(id) => only[id.index()] = false,
                Symbol::Rule(id) if std::mem::replace(&mut seen[id.index()], true) => {}
                Symbol::Rule(id) => {
                    let parts =
                        self.options_of(id.index()).iter().flat_map(|one| self.parts_of(one));
                    pending.extend(parts.map(|part| part.symbol));
                }
            }
        }
        only
    }

    fn add_lexemes(
        &mut self,
        grammar: &Grammar,
        walks: &mut Walks,
        recipes: &mut Vec<Recipe>,
        cells: &mut usize,
        limits: &Limits,
    ) -> Result<()> {
        for lexeme in &grammar.lexemes[..grammar.lexemes.len() - self.pins.len()] {
            let (dfa, size) = (&lexeme.dfa, u64::from(!lexeme.is_gap()));
            if let (Some(text), None) = (&lexeme.literal, &lexeme.whole) {
                let (shortest, text) = (text.len(), Text::Literal(text.clone()));
                self.lexemes.push(Terminal { text, row: FIXED, mass: 1.0, shortest, size });
                continue;
            }
            let shape = match self.unit {
                Unit::Lexemes => (Walk::natural_width(dfa), 1.0),
                Unit::Bytes => {
                    (dfa.longest().map_or(self.width, |most| self.width.min(most + 1)), self.tilt)
                }
            };
            let walk = walks.of(dfa, lexeme.whole.as_ref().unwrap_or(dfa), shape, cells, limits)?;
            let varies =
                self.unit == Unit::Bytes && walk.lengths()[1..].iter().any(|&chance| chance > 0.0);
            let row = if varies { push(recipes, Recipe::Given) } else { FIXED };
            let (mass, shortest) = (walk.mass(), walk.shortest);
            self.lexemes.push(Terminal { row, mass, shortest, size, text: Text::Open(walk) });
        }
        for (&Pin { rule, smallest: size, shortest, .. }, number) in self.pins.iter().zip(0..) {
            self.rules[rule.index()].pin = Some(number);
            let (text, row) = (Text::Pinned(number), push(recipes, Recipe::Given));
            self.lexemes.push(Terminal { text, row, mass: 1.0, shortest, size });
        }
        Ok(())
    }

    fn add_rules(
        &mut self,
        grammar: &Grammar,
        recipes: &mut Vec<Recipe>,
        limits: &Limits,
    ) -> Result<()> {
        let cheapest = |cost: fn(&Terminal) -> u64| -> Vec<Cheapest> {
            let mut costs = self.lexemes.iter().map(cost);
            grammar
                .cheapest(|_| costs.next())
                .into_iter()
                .map(|one| one.expect("trimmed"))
                .collect()
        };
        let (shortest, smallest) = (cheapest(|one| one.shortest as u64), cheapest(|one| one.size));
        for (rule, (shortest, smallest)) in
            self.rules.iter_mut().zip(shortest.iter().zip(&smallest))
        {
            // A few rules can double their way to a shortest string that no memory holds.
            limits.check(TABLE_CELLS, shortest.cost.max(smallest.cost) as usize)?;
            (rule.shortest, rule.shortest_option) = (shortest.cost as usize, shortest.alternative);
            rule.smallest = smallest.cost;
        }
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
                            let sizes = alternative.symbols.iter().map(|&one| self.smallest(one));
                            sizes.sum::<u64>() - smallest[rule].cost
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
            let row = &mut self.rows[lexeme.row as usize * self.width..][..self.width];
            match &lexeme.text {
                Text::Literal(_) => {}
                Text::Open(walk) => row[..walk.lengths().len()].copy_from_slice(walk.lengths()),
                &Text::Pinned(pin) => {
                    for (excess, cell) in row.iter_mut().enumerate() {
                        *cell = from_log(
                            self.pins[pin as usize].logs[excess] + excess as f64 * self.tilt.ln(),
                        );
                    }
                }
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
