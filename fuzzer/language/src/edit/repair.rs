//! The valid inputs within some edits of a broken one: listed, counted and sampled.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use num_bigint::BigUint;
use num_traits::Zero;
use rand::Rng;
use rustc_hash::FxHashSet;

use super::Result;
use super::draft::Draft;
use super::editor::Editor;
use super::nearby::{Bounds, Nearby};
use super::script::{self, Edit, Step};
use crate::edit::fill::{Budget, Distinct, Forest, Lattice, Letter, Network, Ranking};
use crate::error::Error;
use crate::limits::Limits;
use crate::parse::EDIT_DISTANCE;

/// At most this many repairs at one distance are ordered by likelihood.
const RANKED: usize = 20_000;

/// Up to this many, a page gives other distances a turn before the variants of a wide class.
const PAGE: usize = 1000;

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repair {
    pub text: Vec<u8>,
    /// The least number of units to insert, delete or replace.
    pub distance: u32,
    pub edits: Vec<Edit>,
}

/// Which repairs to list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    /// Up to so many, with one for all that differ only in the choice from a wide class.
    Digest(usize),
    /// So many, or all if there are fewer.
    First(usize),
}

/// The chart for one distance.
struct Level {
    distance: u32,
    lattice: Lattice,
    forest: Forest,
}

pub struct Repairs<'a> {
    draft: Draft<'a>,
    bounds: Bounds,
    least: u32,
    most: u32,
    /// The one used last.
    level: Option<Level>,
}

/// The repairs as a numbered set.
pub struct Census<'a> {
    draft: &'a Draft<'a>,
    distinct: Distinct,
}

/// Hashes of what has been listed. Two of a million collide about once in 40 million times.
#[derive(Default)]
pub(super) struct Seen(FxHashSet<u64>);

impl Seen {
    fn hash(value: impl Hash) -> u64 {
        BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
    }

    pub fn insert(&mut self, value: impl Hash) -> bool {
        self.0.insert(Seen::hash(value))
    }
}

/// What is known after ranking the repairs at one distance.
#[derive(Default)]
struct Ranked {
    answers: Seen,
    texts: Seen,
    listed: usize,
    /// Whether there may be others at this distance, and whether those are all mere variants.
    more: bool,
    exhausted: bool,
}

impl Editor {
    /// The repairs within `distance`, which is by default the least that has any.
    /// `None` if there is none.
    pub fn repairs<'a>(
        &'a self,
        input: &'a [u8],
        distance: Option<u32>,
    ) -> Result<Option<Repairs<'a>>> {
        let allowed = self.limits.get(EDIT_DISTANCE).min(u32::MAX.into()) as u32;
        let most = distance.unwrap_or(allowed);
        self.limits.check(EDIT_DISTANCE, most as usize)?;
        if self.grammar.is_empty() {
            return Ok(None);
        }
        let (draft, budget) =
            (Draft::new(self, &self.grammar, input, None)?, &mut Budget::new(&self.limits));
        let bounds = Bounds::new(&draft, most, budget)?;
        let mut repairs = Repairs { least: bounds.least(), draft, bounds, most, level: None };
        for least in repairs.least..=most {
            if repairs.has_any(least, budget)? {
                return Ok(Some(Repairs { least, most: distance.unwrap_or(least), ..repairs }));
            }
        }
        distance.map(|_| None).ok_or_else(|| self.limits.refusal(EDIT_DISTANCE))
    }
}

impl Repairs<'_> {
    /// The distance of the nearest repair.
    pub fn least(&self) -> u32 {
        self.least
    }

    /// The distance that the repairs are within.
    pub fn most(&self) -> u32 {
        self.most
    }

    fn go_to(&mut self, distance: u32, budget: &mut Budget) -> Result<()> {
        if self.level.as_ref().is_none_or(|level| level.distance != distance) {
            self.level = None;
            budget.release();
            let draft = &self.draft;
            let plan = Nearby { units: &draft.units, bounds: &self.bounds, distance };
            let lattice =
                Lattice::new(&draft.units, &plan, &draft.guard(distance as usize), budget)?;
            let forest = draft.editor.order.fill(&draft.network, &lattice, budget)?;
            self.level = Some(Level { distance, lattice, forest });
        }
        Ok(())
    }

    fn chart(&self) -> (&Network, &Lattice, &Forest) {
        let level = self.level.as_ref().expect("a level is chosen first");
        (&self.draft.network, &level.lattice, &level.forest)
    }

    fn has_any(&mut self, distance: u32, budget: &mut Budget) -> Result<bool> {
        self.go_to(distance, budget)?;
        let candidates = !self.chart().2.roots.is_empty();
        if !candidates || !self.draft.editor.screens() {
            return Ok(candidates);
        }
        let mut ranked = self.ranked::<Error>(distance, 1, budget, &mut |_| Ok(()))?;
        if ranked.listed == 0 {
            self.others::<Error>(distance, &mut ranked, (1, PAGE), budget, &mut |_| Ok(()))?;
        }
        Ok(ranked.listed > 0)
    }

    /// Lists repairs, nearest first and then likeliest first, and says how many it listed.
    pub fn list<E: From<Error>>(
        &mut self,
        listing: Listing,
        emit: &mut dyn FnMut(Repair) -> Result<(), E>,
    ) -> Result<usize, E> {
        let (Listing::Digest(wanted) | Listing::First(wanted)) = listing;
        let (mut left, budget) = (wanted, &mut Budget::new(&self.draft.editor.limits));
        let mut held = Vec::new();
        for distance in self.least..=self.most {
            if left == 0 {
                break;
            } else if wanted > PAGE {
                let mut ranked = self.ranked(distance, left, budget, emit)?;
                self.others(distance, &mut ranked, (left, usize::MAX), budget, emit)?;
                left -= ranked.listed;
                continue;
            }
            let mut page = Vec::new();
            let ranked = self.ranked::<Error>(distance, left, budget, &mut |one| {
                page.push(one);
                Ok(())
            })?;
            left -= page.len();
            held.push((distance, page, ranked));
        }
        let pads = listing == Listing::First(wanted) || left == wanted;
        for (distance, page, mut ranked) in held {
            let listed = page.len();
            page.into_iter().try_for_each(&mut *emit)?;
            if pads {
                self.others(distance, &mut ranked, (listed + left, usize::MAX), budget, emit)?;
                left -= ranked.listed - listed;
            }
        }
        Ok(wanted - left)
    }

    /// Lists up to `wanted` repairs at one distance by likelihood.
    fn ranked<E: From<Error>>(
        &mut self,
        distance: u32,
        wanted: usize,
        budget: &mut Budget,
        emit: &mut dyn FnMut(Repair) -> Result<(), E>,
    ) -> Result<Ranked, E> {
        self.go_to(distance, budget)?;
        let mut ranking =
            Ranking::new(self.chart(), distance, |l| self.draft.preference(l), budget)?;
        let mut ranked = Ranked::default();
        while ranked.listed < wanted.min(RANKED) && !ranked.exhausted {
            let Some(answer) = ranking.next(budget)? else {
                ranked.exhausted = true;
                continue;
            };
            ranked.answers.insert(&answer);
            self.offer(&answer, distance, &mut ranked, budget, emit)?;
        }
        ranked.more = ranking.abridged || !ranked.exhausted;
        Ok(ranked)
    }

    /// Goes on with the repairs that were not ranked, until `wanted` are listed or `tries` failed.
    fn others<E: From<Error>>(
        &mut self,
        distance: u32,
        ranked: &mut Ranked,
        (wanted, tries): (usize, usize),
        budget: &mut Budget,
        emit: &mut dyn FnMut(Repair) -> Result<(), E>,
    ) -> Result<(), E> {
        if !ranked.more || ranked.listed >= wanted {
            return Ok(());
        }
        self.go_to(distance, budget)?;
        budget.release();
        let distinct = Distinct::new(self.chart(), budget)?;
        for answer in distinct.into_list(distance).take(tries) {
            if !ranked.answers.0.contains(&Seen::hash(&answer)) {
                self.offer(&answer, distance, ranked, budget, emit)?;
            }
            if ranked.listed == wanted {
                break;
            }
        }
        Ok(())
    }

    /// Emits an answer, unless it is nearer than `distance`, is a repeat or fails the screening.
    fn offer<E: From<Error>>(
        &self,
        answer: &[Letter],
        distance: u32,
        ranked: &mut Ranked,
        budget: &mut Budget,
        emit: &mut dyn FnMut(Repair) -> Result<(), E>,
    ) -> Result<(), E> {
        let repeats = self.draft.editor.unit == super::Unit::Token;
        match finish(&self.draft, answer, distance)? {
            Some(repair) if !repeats || ranked.texts.insert(&repair.text) => {
                ranked.listed += 1;
                emit(repair)
            }
            _ => Ok(budget.spend(50 * answer.len())?),
        }
    }

    /// Numbers the repairs without listing them. This has `limits` of its own, so that a caller
    /// can try it briefly.
    pub fn census(&mut self, limits: &Limits) -> Result<Census<'_>> {
        let budget = &mut Budget::new(limits);
        self.go_to(self.most, budget)?;
        Ok(Census { draft: &self.draft, distinct: Distinct::new(self.chart(), budget)? })
    }
}

fn finish(draft: &Draft, answer: &[Letter], distance: u32) -> Result<Option<Repair>> {
    let answer = draft.units_of(answer);
    let steps = script::steps(&draft.units, &answer, distance as usize);
    if steps.iter().filter(|&&step| step != Step::Keep).count() < distance as usize {
        return Ok(None);
    }
    Ok(draft.written(&answer, &steps)?.map(|(text, edits)| Repair { text, distance, edits }))
}

impl Census<'_> {
    /// How many there are at each distance. Where the editor [screens](Editor::screens) its
    /// answers, these are the candidates: sequences of units that the grammar allows.
    pub fn by_distance(&self) -> BTreeMap<u32, BigUint> {
        self.distinct.by_distance()
    }

    pub fn count(&self) -> &BigUint {
        self.distinct.count()
    }

    /// Each repair is equally likely.
    pub fn sample(&self, rng: &mut impl Rng) -> Result<Repair> {
        let (count, budget) = (self.count(), &mut Budget::new(&self.draft.editor.limits));
        let mut bytes = vec![0; count.bits().div_ceil(8) as usize];
        while !count.is_zero() {
            rng.fill_bytes(&mut bytes);
            let rank = BigUint::from_bytes_le(&bytes) >> (8 * bytes.len() as u64 - count.bits());
            if rank < *count {
                let (answer, distance) = self.distinct.unrank(rank);
                match finish(self.draft, &answer, distance)? {
                    Some(repair) => return Ok(repair),
                    None => budget.spend(200 * (1 + answer.len()))?,
                }
            }
        }
        unreachable!("a census is taken only where there are repairs")
    }
}
