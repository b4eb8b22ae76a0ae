//! Draws from a language under each measure.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::language::Language;
use crate::balanced::{Balanced, suggested_max_len};
use crate::error::Result;
use crate::exact::{Ancestral, Derivations, Route, Sampler, Seen, Shuffled, usual_max_len};
use crate::fields::{self, Draws};
use crate::product::Lengths;

/// After this many repeats in a row, a measure has little that is new left to give.
const STALL: usize = 1000;

/// What is likely in a sample.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// Each distinct string within the bounds is equally likely.
    #[default]
    Uniform,
    /// Varied structure and size, following the grammar's weights.
    Balanced,
    /// Each parse tree is equally likely.
    Derivations,
    /// Plain top-down choice by the grammar's weights.
    Ancestral,
}

impl Language {
    /// Endless independent draws, which the `seed` fixes. An empty language gives none.
    ///
    /// An infinite language is given an upper bound, which [`Samples::max_len`] tells.
    pub fn samples(&self, measure: Measure, seed: u64) -> Result<Samples<'_>> {
        Samples::new(self, measure, None, seed)
    }

    /// `wanted` different strings, or all of them if there are fewer.
    ///
    /// ```
    /// use vennfuzz_language::{Constraints, Grammar, Language, Measure, Part};
    ///
    /// let bits = Grammar::from_alternatives(&[("s", &[Part::Regex("[01]{3}")])])?;
    /// let language = Language::new(bits, &Constraints::default())?;
    /// assert_eq!(language.distinct_samples(Measure::Uniform, 100, 1)?.count(), 8);
    /// # Ok::<(), vennfuzz_language::Error>(())
    /// ```
    pub fn distinct_samples(
        &self,
        measure: Measure,
        wanted: u64,
        seed: u64,
    ) -> Result<Samples<'_>> {
        Samples::new(self, measure, Some(wanted), seed)
    }
}

/// Random strings of a [`Language`]. An error ends them.
pub struct Samples<'a> {
    language: &'a Language,
    source: Source,
    rng: ChaCha8Rng,
    text: Vec<u8>,
    max_len: Option<usize>,
    route: Option<Route>,
    /// For distinct samples, how many are wanted.
    wanted: Option<u64>,
    given: u64,
    /// What has been given, where the source could repeat it.
    seen: Option<Seen>,
    uniform_after: Option<u64>,
    /// Makes the fields right, if the source draws placeholders.
    draws: Option<Box<Draws>>,
    notes: Vec<&'static str>,
}

enum Source {
    Nothing,
    Uniform(Box<Sampler>),
    Shuffled(Box<Shuffled>),
    Balanced(Box<Balanced>),
    Derivations(Box<Derivations>),
    Ancestral(Box<Ancestral>),
    Filled(Box<fields::Uniform>),
    Listed(Box<fields::Listing>),
}

impl<'a> Samples<'a> {
    fn new(
        language: &'a Language,
        measure: Measure,
        wanted: Option<u64>,
        seed: u64,
    ) -> Result<Self> {
        let repeats = wanted.is_some() && measure != Measure::Uniform;
        let mut samples = Samples {
            language,
            source: Source::Nothing,
            rng: ChaCha8Rng::seed_from_u64(seed),
            text: Vec::new(),
            max_len: language.lengths().max,
            route: None,
            wanted,
            given: 0,
            seen: repeats.then(|| Seen::new(&language.limits)),
            uniform_after: None,
            draws: None,
            notes: Vec::new(),
        };
        if language.is_empty() {
            return Ok(samples);
        }
        samples.source = match language.has_fields() {
            true => samples.source_with_fields(measure)?,
            false => samples.source(measure)?,
        };
        Ok(samples)
    }

    fn source_with_fields(&mut self, mut measure: Measure) -> Result<Source> {
        if measure == Measure::Uniform {
            if let Some(source) = self.exact_with_fields(self.wanted) {
                return Ok(source);
            }
            measure = Measure::Balanced;
            self.seen = self.wanted.map(|_| Seen::new(&self.language.limits));
            self.notes.push(
                "note: these inputs are not uniform: the computed fields allow no exact count at \
                 these lengths, so the balanced measure is used",
            );
        } else if measure == Measure::Derivations {
            self.notes.push(
                "note: derivations are equally likely only before their fields are computed, so \
                 these inputs are not uniform",
            );
        }
        let source = self.source(measure)?;
        let Language { product, limits, .. } = self.language;
        self.draws = Draws::new(product, self.max_len, limits).map(Box::new);
        self.max_len = self.draws.as_ref().and_then(|draws| draws.max_len());
        Ok(source)
    }

    /// Uniform draws, if the fields and the limits allow them.
    fn exact_with_fields(&mut self, wanted: Option<u64>) -> Option<Source> {
        let stencils = self.language.stencils().ok()??;
        let uniform = fields::Uniform::new(stencils, wanted, &mut self.rng).ok()??;
        (self.max_len, self.route) = (self.max_len.max(uniform.max_len), Some(uniform.route));
        self.draws = None;
        Some(Source::Filled(uniform.into()))
    }

    fn source(&mut self, measure: Measure) -> Result<Source> {
        let Language { product, limits, .. } = self.language;
        let (grammar, lengths) = (&product.grammar, self.language.lengths());
        let (max, empty, source) = match measure {
            Measure::Uniform => {
                let strings =
                    self.language.exact()?.strings_to_draw(lengths, self.wanted.unwrap_or(0))?;
                self.route = Some(strings.route());
                let source = match self.wanted {
                    Some(wanted) => {
                        Source::Shuffled(strings.shuffled(wanted, &mut self.rng)?.into())
                    }
                    None => Source::Uniform(strings.sampler().into()),
                };
                (strings.lengths().max, strings.is_empty(), source)
            }
            Measure::Balanced => {
                let balanced = Balanced::new(grammar, lengths, limits)?;
                (
                    Some(*balanced.lengths().end()),
                    balanced.is_empty(),
                    Source::Balanced(balanced.into()),
                )
            }
            Measure::Derivations => {
                let max = self.bound(|| usual_max_len(grammar, lengths.min));
                let derivations = Derivations::new(grammar, Lengths { max, ..lengths }, limits)?;
                (max, derivations.is_empty(), Source::Derivations(derivations.into()))
            }
            Measure::Ancestral => {
                let least = || usual_max_len(grammar, lengths.min);
                let max = self.bound(|| suggested_max_len(grammar, lengths.min).max(least()));
                let ancestral =
                    Ancestral::new(grammar, lengths.min, max.unwrap_or(usize::MAX), limits)?;
                (max, ancestral.is_empty(), Source::Ancestral(ancestral.into()))
            }
        };
        self.max_len = self.max_len.max(max);
        Ok(if empty { Source::Nothing } else { source })
    }

    /// The upper bound, which is `chosen` only if the language has no other.
    fn bound(&self, chosen: impl FnOnce() -> usize) -> Option<usize> {
        if self.language.is_infinite() { Some(chosen()) } else { self.language.lengths().max }
    }

    /// No sample is longer than this. An infinite language always has such a bound.
    pub fn max_len(&self) -> Option<usize> {
        self.max_len
    }

    /// How uniform draws tell strings from derivations.
    pub fn route(&self) -> Option<Route> {
        self.route
    }

    /// What a user should be told of the draws so far, such as that they are not uniform.
    #[doc(hidden)]
    pub fn notes(&self) -> &[&'static str] {
        &self.notes
    }

    /// When distinct samples are wanted and the measure only repeats itself, the rest are drawn
    /// uniformly. This is how many were given before that, if it has happened.
    pub fn uniform_after(&self) -> Option<u64> {
        self.uniform_after
    }

    /// The next string, without a copy.
    #[inline]
    pub fn advance(&mut self) -> Result<Option<&[u8]>> {
        if self.wanted == Some(self.given) {
            return Ok(None);
        }
        let drawn = if self.seen.is_some() { self.draw_new() } else { self.draw() };
        if drawn != Ok(true) {
            self.source = Source::Nothing;
            return drawn.map(|_| None);
        }
        self.given += 1;
        Ok(Some(&self.text))
    }

    #[inline]
    fn draw(&mut self) -> Result<bool> {
        if self.draws.is_some() {
            return self.draw_with_fields();
        }
        let Samples { rng, text, .. } = self;
        text.clear();
        let keep = |input: Option<Vec<u8>>| input.map(|input| *text = input).is_some();
        match &mut self.source {
            Source::Nothing => return Ok(false),
            Source::Filled(uniform) => return uniform.draw(rng).map(keep),
            Source::Listed(listing) => return listing.next_input().map(keep),
            Source::Shuffled(shuffled) => return shuffled.next(rng, text),
            Source::Uniform(sampler) => sampler.sample(rng, text)?,
            Source::Derivations(derivations) => derivations.sample(rng, text)?,
            Source::Balanced(balanced) => balanced.sample(rng, text),
            Source::Ancestral(ancestral) => ancestral.sample(rng, text),
        }
        Ok(true)
    }

    fn draw_with_fields(&mut self) -> Result<bool> {
        let Samples { rng, text, source, draws: Some(draws), .. } = self else { return Ok(false) };
        let drawn = match source {
            Source::Balanced(balanced) => draws.draw(rng, text, |rng, text, tree| {
                balanced.sample_tree(rng, text, &mut tree.nodes);
                Ok(())
            }),
            Source::Ancestral(ancestral) => draws.draw(rng, text, |rng, text, _| {
                ancestral.sample(rng, text);
                Ok(())
            }),
            Source::Derivations(all) => draws.draw(rng, text, |rng, text, _| all.sample(rng, text)),
            _ => return Ok(false),
        };
        let Err(refusal) = drawn else { return Ok(true) };
        // A small language can be listed, which also proves it empty.
        self.source = self.exact_with_fields(self.wanted.map(|_| 0)).ok_or(refusal)?;
        self.notes
            .push("note: the fields of this measure's draws seldom held, so the rest are uniform");
        self.draw()
    }

    fn draw_new(&mut self) -> Result<bool> {
        let mut repeats = 0;
        while self.draw()? {
            if self.seen.as_mut().map_or(Ok(true), |seen| seen.insert(&self.text))? {
                return Ok(true);
            }
            repeats += 1;
            if repeats == STALL && self.draws.take().is_some() {
                let listing = |stencils| fields::Listing::new(stencils, self.max_len).into();
                self.source =
                    self.language.stencils()?.map(listing).map_or(Source::Nothing, Source::Listed);
                self.notes.push(
                    "note: the measure only repeated itself, so the rest are listed, shorter first",
                );
            } else if repeats == STALL
                && self.uniform_after.is_none()
                && !self.language.has_fields()
            {
                self.uniform_after = Some(self.given);
                self.source = self.source(Measure::Uniform)?;
            }
        }
        Ok(false)
    }
}

impl Iterator for Samples<'_> {
    type Item = Result<Vec<u8>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.advance().map(|text| text.map(<[u8]>::to_vec)).transpose()
    }
}
