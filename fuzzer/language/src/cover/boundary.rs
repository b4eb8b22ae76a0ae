//! Places the boundary values of a grammar's lexemes in inputs.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::draft::{Built, Draft};
use super::graph::{Child, Measured};
use super::values::boundary_values;
use crate::grammar::{Grammar, LexemeId, Symbol, Tree};

/// A covering input stays short: it takes no longer value than this.
const SHORT: usize = 24;
/// Constraints cut a lexeme into pieces. This many of them add their own boundary values.
const MOST_PIECES: usize = 4;
/// With length bounds a value may not fit at one place and fit at another. This many are tried.
const MOST_PLACES: usize = 8;

/// The values of one lexeme of the user's grammar that no input has yet.
#[derive(Default)]
struct Pool {
    values: Vec<Vec<u8>>,
    /// Each piece of the lexeme, with the choice and place where it makes the shortest input.
    places: Vec<(LexemeId, usize, usize)>,
}

pub struct Boundaries<'a> {
    plan: &'a Measured<'a>,
    pools: BTreeMap<LexemeId, Pool>,
    pub total: usize,
    pub placed: usize,
}

impl<'a> Boundaries<'a> {
    /// `feasible` lists the choices that some input makes, those of shorter inputs first.
    pub fn new(plan: &'a Measured, source: &Grammar, feasible: &[usize]) -> Self {
        let (mut pools, mut met) = (BTreeMap::<LexemeId, Pool>::new(), FxHashSet::default());
        for &choice in feasible {
            for (place, &child) in plan.graph.choices[choice].children.iter().enumerate() {
                if let Child::Lexeme(piece) = child
                    && let Some(origin) = plan.grammar[piece].origin
                    && source[origin].literal.is_none()
                    && met.insert(piece)
                {
                    pools.entry(origin).or_default().places.push((piece, choice, place));
                }
            }
        }
        for (&origin, Pool { values, places }) in &mut pools {
            let pieces = || places.iter().map(|&(piece, ..)| &plan.grammar[piece].dfa);
            let cut = pieces().filter(|&dfa| *dfa != source[origin].dfa).take(MOST_PIECES);
            let mut met = FxHashSet::default();
            let all =
                [&source[origin].dfa].into_iter().chain(cut).flat_map(|dfa| boundary_values(dfa));
            values.extend(all.filter(|value| {
                value.len() as u64 <= plan.max
                    && pieces().any(|dfa| dfa.accepts(value))
                    && met.insert(value.clone())
            }));
        }
        let total = pools.values().map(|pool| pool.values.len()).sum();
        Boundaries { plan, pools, total, placed: 0 }
    }

    /// Counts the values that an input already has, by its derivation in the user's grammar.
    pub fn credit(&mut self, text: &[u8], tree: &Tree) {
        for node in &tree.nodes {
            if let Symbol::Lexeme(id) = node.symbol
                && let Some(pool) = self.pools.get_mut(&id)
                && let Some(at) = pool.values.iter().position(|own| *own == text[node.span()])
            {
                pool.values.remove(at);
                self.placed += 1;
            }
        }
    }

    /// Gives each lexeme of an input the next short value that fits there.
    pub fn fill(&mut self, input: &mut Built) {
        let mut length: usize = input.leaves.iter().map(|(_, text)| text.len()).sum();
        for (piece, text) in &mut input.leaves {
            let lexeme = &self.plan.grammar[*piece];
            let Some(pool) = lexeme.origin.and_then(|origin| self.pools.get_mut(&origin)) else {
                continue;
            };
            let rest = length - text.len();
            let fits = |value: &Vec<u8>| {
                (self.plan.min..=self.plan.max).contains(&((rest + value.len()) as u64))
                    && value.len() <= SHORT
                    && lexeme.dfa.accepts(value)
            };
            if let Some(at) = pool.values.iter().position(fits) {
                *text = pool.values.remove(at);
                (length, self.placed) = (rest + text.len(), self.placed + 1);
            }
        }
    }

    /// A draft for each value that is left and has a place, taking the lexemes in turn.
    pub fn drafts(&self) -> impl Iterator<Item = Draft<'a>> + '_ {
        let rounds = self.pools.values().map(|pool| pool.values.len()).max().unwrap_or(0);
        let turns =
            (0..rounds).flat_map(|round| self.pools.values().map(move |pool| (round, pool)));
        turns.filter_map(|(round, pool)| {
            let value = pool.values.get(round)?;
            let places = pool.places.iter().filter(|at| self.plan.grammar[at.0].dfa.accepts(value));
            places.take(MOST_PLACES).find_map(|&(_, choice, place)| {
                Draft::through(self.plan, choice, Some((place, value)))
            })
        })
    }
}
