//! Motifs, `u.*m.*v`, where `m` is a token of an alternative that kept inputs lack, or seldom use.

use rand::RngExt;
use vennfuzz_language::grammar::Symbol;

use crate::context::Context;
use crate::grammar::CompiledGrammar;
use crate::routes::Step;
use crate::tuning::{FAMILIAR, motif};

/// The first token of each alternative that has one, and how often it has been forced.
pub struct Motifs(Vec<(Step, u32)>);

impl Motifs {
    pub fn new(grammar: &CompiledGrammar) -> Motifs {
        let is_token = |&symbol: &Symbol| {
            grammar.lexeme(symbol).is_some_and(|l| l.literal.is_some() && !l.is_gap())
        };
        let motifs = grammar.alternatives().filter_map(|(rule, number, alternative)| {
            let position = alternative.symbols.iter().position(is_token)? as u32;
            Some((Step { rule, alternative: number, position }, 0))
        });
        Motifs(motifs.collect())
    }

    pub fn force(&mut self, c: &mut Context) -> Option<()> {
        let count = self.0.len();
        let few = [(); motif::BEST_OF].map(|()| c.rng.random_range(0..count.max(1)));
        let worn = |&at: &usize| {
            let (step, tries) = self.0[at];
            let uses = u64::from(c.chunks.uses(step.rule, step.alternative));
            uses * motif::TRIES_A_USE + u64::from(tries)
        };
        let chosen = few.into_iter().filter(|&at| at < count).min_by_key(worn)?;
        let (step, tries) = &mut self.0[chosen];
        *tries = tries.saturating_add(1);
        let (rule, symbol) = (Symbol::Rule(step.rule), c.symbols(step)[step.position as usize]);
        let token = c.grammar.lexeme(symbol)?.literal.as_ref()?;
        let site = c.site_towards(rule)?;
        let mut path = if c.node(site).symbol == rule { Vec::new() } else { c.path(site, rule)? };
        path.push(*step);
        let style = if c.rng.random() { FAMILIAR } else { motif::HALF_BORROWED };
        c.around(site, &path, token.len(), style, |c| c.fixed(|c| c.writer().leaf(symbol, token)))
    }
}
