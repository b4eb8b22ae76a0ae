//! Chooses a size, and then a derivation of that size, from one grammar.

use std::ops::RangeInclusive;
use std::sync::OnceLock;

use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::chance::{choose, clamp, fraction};
use super::fair::{Tables, is_recursive};
use super::limits::SAMPLE_BYTES;
use super::long::Long;
use super::script::Scripts;
use super::table::{Table, Unit};
use crate::error::{Error, Result};
use crate::grammar::{Grammar, Node, Symbol};
use crate::product::Lengths;

/// Up to this many bytes, sizes are counted in bytes, so that a tight bound skews nothing.
const TIGHT: usize = 32;
/// Where the bounds allow more growth than this, in units of size, it is not used.
const MOST_GROWTH: usize = 2048;
/// The width of the table that long samples are put together from.
const CHUNK: RangeInclusive<usize> = 64..=256;
/// How often a long draw is tried.
const LONG_TRIES: u64 = 8;

/// An upper bound on length for a user who gave none.
pub fn suggested_max_len(grammar: &Grammar, min_len: usize) -> usize {
    shortest(grammar).unwrap_or(0).max(min_len).saturating_add(100).max(200)
}

pub(super) fn shortest(grammar: &Grammar) -> Option<usize> {
    grammar.shortest()[grammar.start.index()].map(|shortest| shortest.cost as usize)
}

#[derive(Debug)]
pub(super) struct Sampler {
    pub table: Table,
    pub start: Symbol,
    pub lengths: RangeInclusive<usize>,
    sizes: Sizes,
    /// What makes up for the way that weights fall with size, for each excess.
    levelling: Vec<f64>,
    /// Made when text is first drawn without its derivation.
    scripts: OnceLock<Scripts>,
}

/// A subtree to draw.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub symbol: Symbol,
    pub room: Lengths,
    pub growth: usize,
}

#[derive(Debug)]
enum Sizes {
    /// The running total of the chance of each excess of the start.
    Tabled(Vec<f64>),
    /// Lengths past the table, with a seed that is known to draw one of them.
    Long(Long, u64),
}

impl Sampler {
    /// For a plain, trimmed grammar. `None` if no string is within the bounds.
    pub fn new(
        grammar: &Grammar,
        lengths: Lengths,
        tables: &mut Tables,
    ) -> Result<Option<Sampler>> {
        let start = Symbol::Rule(grammar.start);
        let Some(shortest) = shortest(grammar) else { return Ok(None) };
        let longest =
            grammar.longest()[grammar.start.index()].map_or(usize::MAX, |longest| longest as usize);
        let (least, most) =
            (lengths.min.max(shortest), lengths.max.map_or(longest, |max| max.min(longest)));
        if least > most {
            return Ok(None);
        }
        let aim = lengths.max.unwrap_or_else(|| suggested_max_len(grammar, least)).min(most);
        let (skipped, affordable) = (least - shortest, affordable_width(grammar));
        let model = tables.model().unwrap_or(grammar);
        let recursive = is_recursive(model);
        if skipped > affordable
            && let Some(long) = Sampler::long(grammar, least..=aim, recursive, tables)?
        {
            return Ok(Some(long));
        }
        let tight = most <= TIGHT && most < longest;
        let unit = if skipped > 0 || tight { Unit::Bytes } else { Unit::Lexemes };
        let growth = match unit {
            Unit::Lexemes => growth_in_lexemes(model, lengths).min(affordable),
            Unit::Bytes => (aim - shortest).min(skipped.saturating_add(affordable)),
        };
        let mut width = growth.saturating_add(1);
        let table = loop {
            let table = tables.table(grammar, unit, width)?;
            if table.row(table.about(start).0)[skipped..].iter().any(|&weight| weight > 0.0) {
                break table;
            }
            // Lengths can lie far apart.
            if width > most - shortest {
                return Ok(None);
            }
            width = (2 * width).min((most - shortest).saturating_add(1));
        };
        let (weights, levelling) =
            (table.row(table.about(start).0), levelling(&table, start, recursive, skipped));
        let mut total = 0.0;
        let sizes = (0..width).map(|excess| {
            if let Some(beyond) = excess.checked_sub(skipped) {
                // The weights of trees also fall with a power of their size.
                let spread = if recursive { (beyond + 1) as f64 } else { 1.0 };
                total += clamp(weights[excess] * levelling[excess]) * spread;
            }
            total
        });
        let end = match unit {
            Unit::Bytes => shortest + width - 1,
            // A rule that is pinned to a long text must not crowd out what comes after it.
            Unit::Lexemes => {
                aim.saturating_add(4 * table.longest_pin().saturating_sub(16)).min(most)
            }
        };
        let sizes = Sizes::Tabled(sizes.collect());
        Ok(Some(Sampler {
            table,
            start,
            lengths: least..=end,
            sizes,
            levelling,
            scripts: OnceLock::new(),
        }))
    }

    /// `None` if a narrow table shows no way to these lengths.
    fn long(
        grammar: &Grammar,
        lengths: RangeInclusive<usize>,
        recursive: bool,
        tables: &mut Tables,
    ) -> Result<Option<Sampler>> {
        let (start, (least, most)) = (Symbol::Rule(grammar.start), lengths.into_inner());
        tables.limits.check(SAMPLE_BYTES, least)?;
        if least > i32::MAX as usize {
            return Err(Error::Unsupported("a sample cannot be longer than 2 GiB".into()));
        }
        let most = most.min(2 * least).min(tables.limits.get(SAMPLE_BYTES) as usize);
        let width = affordable_width(grammar).clamp(*CHUNK.start(), *CHUNK.end());
        let table = tables.table(grammar, Unit::Bytes, width)?;
        let long = Long::new(grammar, &table);
        let mut near = least..=most.min(least + 2 * width);
        let Some(least) = near.find(|&length| long.fits(&table, start, length)) else {
            return Ok(None);
        };
        let works = |&seed: &u64| {
            long.draw(
                &table,
                (start, least),
                &mut ChaCha8Rng::seed_from_u64(seed),
                &mut Vec::new(),
                None,
            )
        };
        let Some(seed) = (0..LONG_TRIES).find(works) else { return Ok(None) };
        let (levelling, sizes) = (levelling(&table, start, recursive, 0), Sizes::Long(long, seed));
        Ok(Some(Sampler {
            table,
            start,
            lengths: least..=most,
            sizes,
            levelling,
            scripts: OnceLock::new(),
        }))
    }

    /// Appends one sample, and its derivation if there are `nodes`.
    #[inline]
    pub fn sample(
        &self,
        rng: &mut impl Rng,
        text: &mut Vec<u8>,
        mut nodes: Option<&mut Vec<Node>>,
    ) {
        let (Sampler { table, start, .. }, (least, most)) =
            (self, self.lengths.clone().into_inner());
        match &self.sizes {
            Sizes::Tabled(sizes) => {
                let goal = sizes[sizes.len() - 1] * fraction(rng);
                let excess = sizes.partition_point(|&sum| sum <= goal) as u32;
                let slack = most - table.about(*start).2;
                match nodes {
                    Some(nodes) => table.draw(*start, excess, slack, rng, text, nodes),
                    None => (self.scripts.get_or_init(|| Scripts::new(table)))
                        .draw(table, *start, excess, slack, rng, text),
                }
            }
            Sizes::Long(long, seed) => {
                for _ in 0..LONG_TRIES {
                    let mut lengths = (least..=rng.random_range(least..=most)).rev();
                    let length = lengths.find(|&length| long.fits(table, *start, length));
                    if long.draw(
                        table,
                        (*start, length.unwrap_or(least)),
                        rng,
                        text,
                        nodes.as_deref_mut(),
                    ) {
                        return;
                    }
                }
                long.draw(
                    table,
                    (*start, least),
                    &mut ChaCha8Rng::seed_from_u64(*seed),
                    text,
                    nodes,
                );
            }
        }
    }

    /// As [`Balanced::draw`](crate::balanced::Balanced::draw).
    pub fn draw(
        &self,
        Wanted { symbol, room, growth }: Wanted,
        rng: &mut impl Rng,
        (text, nodes): (&mut Vec<u8>, &mut Vec<Node>),
    ) -> bool {
        let table = &self.table;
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
        if let (Sizes::Long(long, _), true) = (&self.sizes, least >= table.width) {
            let lengths = (least..=most).map(|excess| shortest + excess);
            let length =
                choose(lengths.map(|at| (at, f64::from(long.fits(table, symbol, at)))), rng);
            return length
                .is_some_and(|length| long.draw(table, (symbol, length), rng, text, Some(nodes)));
        }
        let weights = table.row(row);
        let sizes = (least..=most.min(table.width - 1)).map(|excess| {
            (excess, clamp(weights[excess] * self.levelling[excess]) * (excess - least + 1) as f64)
        });
        let Some(excess) = choose(sizes, rng) else { return false };
        table.draw(symbol, excess as u32, slack, rng, text, nodes);
        true
    }
}

/// Without recursion only lexemes could grow, and they should stay short.
fn levelling(table: &Table, start: Symbol, recursive: bool, skipped: usize) -> Vec<f64> {
    let level = table.level(start, recursive) / table.tilt;
    let at = |excess| clamp(level.powi(excess as i32 - skipped as i32).max(1e-150));
    (0..table.width).map(at).collect()
}

/// About how many lexemes fill the bytes that the bounds allow beyond the shortest string.
fn growth_in_lexemes(grammar: &Grammar, lengths: Lengths) -> usize {
    let aim = lengths.max.unwrap_or_else(|| suggested_max_len(grammar, lengths.min));
    let bytes = aim - shortest(grammar).unwrap_or(0);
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
    let forms = longest.unwrap_or(0).max(16).min(bytes.saturating_add(4));
    ((bytes as f64 * count / total) as usize).max(forms)
}

/// The widest table that fills in a fraction of a second.
fn affordable_width(grammar: &Grammar) -> usize {
    let alternatives: usize = grammar.rules.iter().map(|rule| rule.alternatives.len()).sum();
    ((4e8 / alternatives as f64).sqrt() as usize)
        .min(8_000_000 / alternatives)
        .clamp(32, MOST_GROWTH)
}
