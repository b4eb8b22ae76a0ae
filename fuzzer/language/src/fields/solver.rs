//! Parses under a grammar's fields, makes them right, and makes one wrong.

use std::sync::Arc;

use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::bind::{Bound, Instance};
use super::distinct::part_repeats;
use super::limits::FIELD_STEPS;
use super::parser::{Demands, Outcome};
use super::prepared::Prepared;
use super::rewrite::{Reach, recompute};
use super::splice::{Subtree, apply, splice};
use super::wrong::{Wrong, wrong_fields};
use crate::error::Result;
use crate::grammar::field::{Field, Kind};
use crate::grammar::{Grammar, Tree};
use crate::limits::Limits;

/// Texts that are drawn anew may repeat in their turn, or come to once their fields are computed.
const ROUNDS: usize = 8;
/// How many of the last sizes that a failed parse read, and of the first, are suspected.
const SUSPECTS: (usize, usize) = (6, 2);
/// The steps for one guess at what is wrong: so many, and so many for each byte.
const GUESS_STEPS: (u64, u64) = (1 << 20, 1 << 11);
/// The steps for all guesses together, which are also about the bytes that one may keep.
const ALL_GUESS_STEPS: (u64, u64) = (1 << 26, 1 << 8);
/// A wrong length is first sought among those up to this, since each one that is tried has a cost.
const USUAL_LENGTH: u32 = 1 << 15;
/// The tries to find a field that can be made wrong alone.
const SPOIL_TRIES: usize = 8;

/// Why an input is not in a language with fields.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Fault {
    Field(Wrong),
    /// It is not even in the grammar of placeholders.
    Syntax,
    /// No derivation with right fields gets past this offset, and to say more would be slow.
    Stuck(usize),
}

/// Works on one grammar with fields: the user's or a derived one. Trees are of that grammar.
#[derive(Debug)]
pub struct Solver {
    pub(super) prepared: Prepared,
}

impl Solver {
    /// `None` if the grammar has no fields.
    pub fn new(grammar: &Grammar, limits: &Limits) -> Option<Solver> {
        Some(Solver { prepared: Prepared::new(grammar, limits)? })
    }

    /// A derivation in which every field holds, if there is one.
    pub fn parse(&self, input: &[u8]) -> Result<Option<Tree>> {
        Ok(self.prepared.trees(input, Demands::ALL)?.pop())
    }

    /// `None` if the input is valid.
    pub fn fault(&self, input: &[u8]) -> Result<Option<Fault>> {
        let strict = self.strict(input)?;
        if !strict.trees.is_empty() {
            return Ok(None);
        }
        let guess = self.guess(input, &strict)?;
        let wrong = guess.trees.first().and_then(|tree| self.wrong(input, tree).into_iter().next());
        Ok(Some(match wrong {
            Some(wrong) => Fault::Field(wrong),
            None if guess.gave_up => Fault::Stuck(strict.reached),
            None => Fault::Syntax,
        }))
    }

    /// The input with its fields recomputed. `None` if its structure cannot be made out.
    pub fn mend(&self, input: &[u8]) -> Result<Option<Vec<u8>>> {
        let strict = self.strict(input)?;
        if !strict.trees.is_empty() {
            return Ok(Some(input.to_vec()));
        }
        let Some(mut tree) = self.guess(input, &strict)?.trees.pop() else { return Ok(None) };
        let mut text = input.to_vec();
        let fixed = self.fix(&mut text, &mut tree, &mut ChaCha8Rng::seed_from_u64(0));
        // A new token can run into its neighbours.
        let scans = || Ok(self.prepared.grammar.lexer.is_none() || self.parse(&text)?.is_some());
        Ok((fixed && scans()?).then_some(text))
    }

    /// Recomputes every field, and leaves those that are right as they are. The tree stays a
    /// derivation of the text, so the constraints of a product still hold. If that cannot be done
    /// the answer is false, and some fields may be wrong.
    pub fn fix(&self, text: &mut Vec<u8>, tree: &mut Tree, rng: &mut impl Rng) -> bool {
        self.rewrite(text, tree, Reach::Wrong, rng).is_ok()
    }

    /// Makes one field of a right derivation wrong, and recomputes those that depend on it. Gives
    /// its name, or changes nothing. Another derivation may still make the text valid.
    pub fn spoil(
        &self,
        text: &mut Vec<u8>,
        tree: &mut Tree,
        rng: &mut impl Rng,
    ) -> Option<Arc<str>> {
        let bound = self.prepared.bind(text, tree);
        let (spoiled, name) = (0..SPOIL_TRIES).find_map(|_| {
            let at = (0..bound.instances.len()).choose(rng)?;
            let edit = self.miswrite(&bound, &bound.instances[at], (text, tree), rng)?;
            let (mut text, mut tree) = (text.clone(), tree.clone());
            apply(&mut text, &mut tree, vec![edit]);
            self.rewrite(&mut text, &mut tree, Reach::WrongBut(at), rng).ok()?;
            let [only] = <[Wrong; 1]>::try_from(self.wrong(&text, &tree)).ok()?;
            Some(((text, tree), only.name))
        })?;
        (*text, *tree) = spoiled;
        Some(name)
    }

    /// The fields of a derivation that do not hold, with likely causes before their effects.
    pub fn wrong(&self, text: &[u8], tree: &Tree) -> Vec<Wrong> {
        wrong_fields(&self.prepared.grammar, &self.prepared.bind(text, tree), text, tree)
    }

    /// Fails with the name of a field that could not be made right.
    pub(super) fn rewrite(
        &self,
        text: &mut Vec<u8>,
        tree: &mut Tree,
        reach: Reach,
        rng: &mut impl Rng,
    ) -> std::result::Result<(), Arc<str>> {
        let prepared = &self.prepared;
        let distinct =
            |field: &&Field| matches!(field.kind, Kind::Unique { .. } | Kind::Order { .. });
        let distinct = prepared.fields.list.iter().find(distinct).filter(|_| reach == Reach::Wrong);
        let blame = |tree: &Tree, node: usize| {
            let field =
                tree.nodes[node].symbol.rule().and_then(|rule| prepared.grammar.field(rule));
            field.map_or_else(Arc::default, |field| field.name.clone())
        };
        let mut computed = false;
        for _ in 0..ROUNDS {
            let bound = prepared.bind(text, tree);
            let parted = distinct.map(|_| part_repeats(prepared, &bound, (text, tree), rng));
            let mut edits = parted.transpose().map_err(|at| blame(tree, at))?.unwrap_or_default();
            if std::mem::replace(&mut computed, edits.is_empty()) && computed {
                return Ok(());
            } else if computed {
                let found = recompute(prepared, &bound, (text, tree), reach, rng);
                edits = found.map_err(|at| blame(tree, at))?;
            }
            let done = computed && (distinct.is_none() || edits.is_empty());
            apply(text, tree, edits);
            if done {
                return Ok(());
            }
        }
        Err(distinct.map_or_else(Arc::default, |field| field.name.clone()))
    }

    fn strict(&self, input: &[u8]) -> Result<Outcome> {
        let Prepared { grammar, limits, .. } = &self.prepared;
        let outcome = self.prepared.run(input, grammar.start, Demands::ALL, u64::MAX)?;
        if outcome.gave_up { Err(limits.refusal(FIELD_STEPS)) } else { Ok(outcome) }
    }

    /// Reads an invalid input with fewer and fewer demands, so that few fields come out wrong.
    fn guess(&self, input: &[u8], strict: &Outcome) -> Result<Outcome> {
        let mut read = strict.sizes_read.clone();
        read.sort_unstable();
        read.dedup();
        let last = read.split_off(read.len().saturating_sub(SUSPECTS.0));
        let suspects = || last.iter().rev().chain(read.iter().take(SUSPECTS.1));
        let but_one = |demands: Demands, most: u32| {
            suspects().map(move |&at| Demands { except: Some((at, most)), ..demands })
        };
        let list = &self.prepared.fields.list;
        let mixed = list.iter().any(|f| f.kind.is_size()) && list.iter().any(|f| !f.kind.is_size());
        let long = input.len() > USUAL_LENGTH as usize;
        let guesses = (mixed.then_some(Demands::SIZES).into_iter())
            .chain(but_one(Demands::ALL, USUAL_LENGTH))
            .chain(but_one(Demands::SIZES, USUAL_LENGTH).filter(|_| mixed))
            .chain(but_one(Demands::ALL, u32::MAX).filter(|_| long))
            .chain(but_one(Demands::SIZES, u32::MAX).filter(|_| mixed && long))
            .chain([Demands::NONE]);
        let [each, mut left] =
            [GUESS_STEPS, ALL_GUESS_STEPS].map(|(base, rate)| base + rate * input.len() as u64);
        let mut outcome = Outcome::default();
        for demands in guesses {
            let start = self.prepared.grammar.start;
            outcome = self.prepared.run(input, start, demands, each.min(left))?;
            left = left.saturating_sub(outcome.steps);
            if !outcome.trees.is_empty() {
                break;
            }
        }
        Ok(outcome)
    }

    /// An edit that is likely to make a field wrong, in a way that a parser might mishandle.
    fn miswrite(
        &self,
        bound: &Bound,
        instance: &Instance,
        (text, tree): (&[u8], &Tree),
        rng: &mut impl Rng,
    ) -> Option<(usize, Subtree)> {
        let (prepared, node) = (&self.prepared, tree.nodes[instance.node]);
        let rule = node.symbol.rule()?;
        let part = |node: usize| splice(text, tree, node, std::iter::empty());
        let new = match instance.field.kind {
            Kind::Computed(_, number) => {
                let (encoding, value) =
                    (number.encoding, number.encoding.decode(&text[node.span()])?);
                let most = *encoding.values().end();
                let bit = 1 << rng.random_range(0..encoding.width().map_or(32, |bytes| 8 * bytes));
                let choices =
                    [value + 1, value - 1, value + 1, value - 1, 0, 2 * value, value ^ bit];
                let extremes = [most, most / 2, most / 2 + 1, most.min(u32::MAX.into())];
                let choices = if rng.random_ratio(1, 4) { &extremes[..] } else { &choices[..] };
                prepared.derive(rule, encoding.encode(*choices.choose(rng)?)?)?
            }
            Kind::Same | Kind::Earlier { .. } => prepared.draw(rule, 2, rng)?,
            Kind::Unique { .. } => {
                let other =
                    bound.targets(instance).filter(|&at| at != instance.node).choose(rng)?;
                prepared.derive(rule, part(other).text)?
            }
            Kind::Order { .. } => {
                let choice = bound.targets(instance).choose(rng)? - 1;
                return Some((choice, prepared.draw(tree.nodes[choice].symbol.rule()?, 2, rng)?));
            }
            Kind::HexRange { .. } => return None,
        };
        Some((instance.node, new))
    }
}
