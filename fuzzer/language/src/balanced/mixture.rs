//! Chooses among the branches of the regexes, and draws from the one chosen.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::chance::choose;
use super::fair::Tables;
use super::sized::{self, Sampler, Wanted};
use super::variants;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::automata::branches::Branches;
use crate::error::Result;
use crate::grammar::{Grammar, LexemeId, Node, RuleId, Symbol};
use crate::limits::Limits;
use crate::product::{Lengths, Origins};

/// Draws from a plain grammar under the balanced measure.
#[derive(Debug)]
pub struct Balanced {
    /// `None` if no string is within the bounds.
    whole: Option<Sampler>,
    /// If there are any, whole inputs are drawn from these.
    branches: Vec<Branch>,
    /// For each lexeme, whether only pinned rules use it.
    pinned: Vec<bool>,
}

/// The inputs that take one way through the branches of the regexes.
#[derive(Debug)]
struct Branch {
    share: f64,
    sampler: Sampler,
    origins: Origins,
}

impl Balanced {
    /// Symbols keep their numbers if `grammar` is trimmed, as a product is.
    pub fn new(grammar: &Grammar, lengths: Lengths, limits: &Limits) -> Result<Balanced> {
        let all_used = grammar.productive().iter().all(|&productive| productive)
            && grammar.lexemes.iter().all(|lexeme| !lexeme.dfa.is_empty());
        let trimmed = (!all_used).then(|| grammar.trimmed());
        let (grammar, mix) = (trimmed.as_ref().unwrap_or(grammar), grammar.mix.as_deref());
        let tables = &mut Tables::new(mix, lengths.min > 0, limits);
        let whole = Sampler::new(grammar, lengths, tables)?;
        let starts_alike =
            |source: &Grammar| source[source.start].name == grammar[grammar.start].name;
        let mix = mix.filter(|mix| whole.is_some() && starts_alike(&mix.source));
        let regexes = Branches::new(mix.iter().flat_map(|mix| &mix.whole).map(String::as_str))?;
        let mut parts = Vec::new();
        if !regexes.is_empty() {
            for part in variants::cut(grammar, &regexes, limits)? {
                parts.extend(Sampler::new(&part.grammar, lengths, tables)?.map(|one| (part, one)));
            }
        }
        let shares = variants::shares(parts.iter().map(|(part, _)| part));
        let branches = (parts.into_iter().zip(shares)).map(|((part, sampler), share)| Branch {
            share,
            sampler,
            origins: part.origins,
        });
        let pinned =
            whole.as_ref().map_or(Vec::new(), |whole| whole.table.only_in_pins(whole.start));
        Ok(Balanced { whole, branches: branches.collect(), pinned })
    }

    /// Whether no string is within the bounds.
    pub fn is_empty(&self) -> bool {
        self.whole.is_none()
    }

    /// Every sample's length is within this.
    pub fn lengths(&self) -> RangeInclusive<usize> {
        let all = self.whole.iter().chain(self.branches.iter().map(|branch| &branch.sampler));
        let ends = all.map(|sampler| sampler.lengths.clone().into_inner());
        let (least, most) = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        least..=most
    }

    /// Appends one sample. If there are no strings, it appends nothing.
    #[inline]
    pub fn sample(&self, rng: &mut impl Rng, text: &mut Vec<u8>) {
        if let Some(sampler) = self.branch(rng).map(|one| &one.sampler).or(self.whole.as_ref()) {
            sampler.sample(rng, text, None);
        }
    }

    /// Like [`Balanced::sample`], and appends its derivation in preorder to `nodes`.
    pub fn sample_tree(&self, rng: &mut impl Rng, text: &mut Vec<u8>, nodes: &mut Vec<Node>) {
        let first = nodes.len();
        if let Some(Branch { sampler, origins, .. }) = self.branch(rng) {
            sampler.sample(rng, text, Some(nodes));
            origins.rename(nodes, first);
        } else if let Some(whole) = &self.whole {
            whole.sample(rng, text, Some(nodes));
        }
    }

    #[inline]
    fn branch(&self, rng: &mut impl Rng) -> Option<&Branch> {
        self.branches.first()?;
        choose(self.branches.iter().map(|branch| (branch, branch.share)), rng)
    }

    /// The length of a symbol's shortest string. The language must not be empty.
    #[inline]
    pub fn shortest(&self, symbol: Symbol) -> usize {
        self.whole.as_ref().map_or(0, |whole| whole.table.about(symbol).2)
    }

    /// Appends a string of `symbol` whose length is within `room`, and its derivation. Its size is
    /// at most `growth` lexemes above the least that fits, a pinned rule counting as it would
    /// unconstrained. Returns false, having drawn nothing, if the table has no such string.
    /// A lower bound on `room` needs a lower bound on the language.
    pub fn draw(
        &self,
        symbol: Symbol,
        room: Lengths,
        growth: usize,
        rng: &mut impl Rng,
        text: &mut Vec<u8>,
        nodes: &mut Vec<Node>,
    ) -> bool {
        let (Some(whole), first) = (&self.whole, nodes.len()) else { return false };
        let wanted = Wanted { symbol, room, growth };
        if symbol == whole.start
            && let Some(Branch { sampler, origins, .. }) = self.branch(rng)
            && sampler.draw(Wanted { symbol: sampler.start, ..wanted }, rng, (text, nodes))
        {
            origins.rename(nodes, first);
            return true;
        }
        whole.draw(wanted, rng, (text, nodes))
    }

    /// How likely a lexeme's strings are in the lexeme that it was cut from: 1 if it is uncut, or
    /// was cut only by `--where`.
    pub fn mass(&self, lexeme: LexemeId) -> f64 {
        let mass = |whole: &Sampler| match self.pinned[lexeme.index()] {
            true => 1.0,
            false => whole.table.lexemes[lexeme.index()].mass,
        };
        self.whole.as_ref().map_or(0.0, mass)
    }
}

/// A few short texts that a rule of the user's derives in a spelled grammar, for a message.
pub fn examples(spelled: &Grammar, rule: RuleId, limits: &Limits) -> Vec<Vec<u8>> {
    let (rng, mut texts) = (&mut ChaCha8Rng::seed_from_u64(0), BTreeSet::new());
    for start in spelled.rule_ids().filter(|&copy| spelled[copy].origin == Some(rule)).take(2) {
        let copy = Grammar { start, ..spelled.clone() }.trimmed();
        let lengths = Lengths { min: 0, max: sized::shortest(&copy).map(|least| least + 8) };
        let Ok(balanced) = Balanced::new(&copy, lengths, limits) else { continue };
        for _ in 0..8 {
            let mut text = Vec::new();
            balanced.sample(rng, &mut text);
            texts.extend((text.len() <= 80).then_some((text.len(), text)));
        }
    }
    let step = texts.len().div_ceil(3).max(1);
    texts.into_iter().step_by(step).map(|(_, text)| text).collect()
}
