//! Each string once, shorter first. Lengths are prepared a few at a time, as they are reached.

use num_bigint::BigUint;
use num_traits::Zero;

use super::planned::Planned;
use super::ranks::Pending;
use super::strings::Strings;
use super::walk::Walk;
use crate::error::Result;
use crate::product::Lengths;

/// The strings of a language, each once, shorter first. An error ends it.
pub struct Listing {
    language: Planned,
    /// The lengths after the present stage, if any are left.
    later: Option<Lengths>,
    stage: Stage,
    text: Vec<u8>,
}

enum Stage {
    Between,
    /// The next `successors` strings are the last one with its last byte raised.
    Ranks {
        strings: Strings,
        next: BigUint,
        successors: u8,
        pending: Pending,
    },
    /// The walk is at one length, and `rest` are those after it.
    Walk {
        walk: Box<Walk>,
        rest: std::ops::RangeInclusive<usize>,
    },
}

impl Listing {
    pub(super) fn new(language: Planned, lengths: Lengths) -> Listing {
        Listing { language, later: Some(lengths), stage: Stage::Between, text: Vec::new() }
    }

    /// The next string, without a copy.
    #[inline]
    pub fn advance(&mut self) -> Result<Option<&[u8]>> {
        match self.step() {
            Ok(false) => Ok(None),
            Ok(true) => Ok(Some(match &self.stage {
                Stage::Walk { walk, .. } => walk.text(),
                _ => &self.text,
            })),
            Err(refusal) => {
                (self.later, self.stage) = (None, Stage::Between);
                Err(refusal)
            }
        }
    }

    /// Passes over the first `count` strings by their ranks, before any has been taken. Returns
    /// how many had no ranks: the caller must take and discard those.
    pub fn jump(&mut self, mut count: BigUint) -> Result<BigUint> {
        while !count.is_zero() && matches!(self.stage, Stage::Between) {
            let Some((min, max)) = self.next_lengths(self.language.unambiguous) else {
                return Ok(BigUint::ZERO);
            };
            let strings = Strings::new(self.language.clone(), min, max)?;
            match strings.exact_count() {
                Some(all) if *all <= count => count -= all,
                Some(_) => self.stage = Stage::ranks(strings, std::mem::take(&mut count)),
                None => self.stage = self.walk(min, max)?,
            }
        }
        Ok(count)
    }

    /// How often the present stage has spent its budget for derivatives.
    pub(super) fn refills(&self) -> usize {
        if let Stage::Walk { walk, .. } = &self.stage { walk.refills } else { 0 }
    }

    #[inline]
    fn step(&mut self) -> Result<bool> {
        loop {
            match &mut self.stage {
                Stage::Ranks { successors: successors @ 1.., .. } => {
                    *successors -= 1;
                    *self.text.last_mut().expect("it has successors") += 1;
                    return Ok(true);
                }
                Stage::Ranks { strings, next, successors, pending }
                    if Some(&*next) < strings.exact_count() =>
                {
                    self.text.clear();
                    *successors = strings.spell(next, pending, &mut self.text);
                    *next += u32::from(*successors) + 1;
                    return Ok(true);
                }
                Stage::Walk { walk, rest } => {
                    if walk.advance()? {
                        return Ok(true);
                    }
                    match rest.next() {
                        Some(length) => walk.restart(length),
                        None => self.stage = Stage::Between,
                    }
                }
                _ => {
                    let Some((min, max)) = self.next_lengths(true) else { return Ok(false) };
                    // The old tables go before the new ones are made.
                    self.stage = Stage::Between;
                    self.stage = self.prepare(min, max)?;
                }
            }
        }
    }

    /// Takes the next length that has strings, and a few more if `several`.
    fn next_lengths(&mut self, several: bool) -> Option<(usize, usize)> {
        let Lengths { min, max } = self.language.narrow(self.later.take()?)?;
        let more = if several { (min / 8).max(7) } else { 0 };
        let last = min.saturating_add(more).min(max.unwrap_or(usize::MAX));
        self.later = last.checked_add(1).map(|min| Lengths { min, max });
        Some((min, last))
    }

    fn prepare(&self, min: usize, max: usize) -> Result<Stage> {
        match self.language.unambiguous {
            true => Ok(Stage::ranks(Strings::new(self.language.clone(), min, max)?, BigUint::ZERO)),
            false => self.walk(min, max),
        }
    }

    fn walk(&self, min: usize, max: usize) -> Result<Stage> {
        Ok(Stage::Walk { walk: Walk::new(self.language.stacks(max)?).into(), rest: min..=max })
    }
}

impl Stage {
    fn ranks(strings: Strings, next: BigUint) -> Stage {
        Stage::Ranks { strings, next, successors: 0, pending: Pending::default() }
    }
}

impl Iterator for Listing {
    type Item = Result<Vec<u8>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.advance().map(|text| text.map(<[u8]>::to_vec)).transpose()
    }
}
