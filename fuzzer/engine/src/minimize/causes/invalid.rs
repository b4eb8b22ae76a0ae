//! Finds out by experiment which rule a parser is lax about, from a shrunk text that breaks it.

use anyhow::Result;
use vennfuzz_language::judge::Judge;

use super::experiment::{Experiment, Seen};
use super::likeness::{Likeness, outline};
use super::misfit::{Found, Misfit};

/// Signs that few languages give a meaning. Those that the grammar refuses stand for all it does.
const JUNK: &[u8] = b"~^`|!@$";
const JUNK_TRIED: usize = 2;
/// The longest text that is looked for between tokens. Comments have been shrunk by then.
const LONGEST_SKIPPED: usize = 12;

pub struct Invalid<'a> {
    pub judge: &'a Judge,
    pub text: &'a [u8],
    pub misfit: Misfit,
}

impl<'a> Invalid<'a> {
    /// `None` if the text is valid.
    pub fn of(judge: &'a Judge, text: &'a [u8]) -> Option<Invalid<'a>> {
        Misfit::of(judge, text).map(|misfit| Invalid { judge, text, misfit })
    }

    pub fn likeness(&self, experiment: &mut dyn Experiment) -> Result<Likeness> {
        let Invalid { text, misfit: Misfit { found, place, at, .. }, .. } = self;
        if let Found::Field(name) = found {
            return Ok(Likeness::Field(name.clone()));
        }
        if let Some(junk) = self.with_junk(experiment)? {
            let is_skipped = match Invalid::of(self.judge, &junk) {
                Some(junk) => junk.skipped(experiment)?.is_some(),
                None => false,
            };
            return Ok(if is_skipped {
                Likeness::Skipped(None)
            } else {
                Likeness::Anything(place.clone())
            });
        } else if let Some(skipped) = self.skipped(experiment)? {
            return Ok(Likeness::Skipped(Some(outline(skipped))));
        } else if self.is_valid(&text.to_ascii_lowercase())
            || self.is_valid(&text.to_ascii_uppercase())
        {
            return Ok(Likeness::LetterCase);
        }
        if let Some(token) = self.misfit.token
            && let Some(&digit) = self.misfit.fitting.iter().find(|byte| byte.is_ascii_digit())
        {
            if self.is_valid(&self.misfit.edit(text, 0, &[digit])) && *found != Found::Digit {
                return Ok(Likeness::NoDigit(place.clone()));
            } else if *found == Found::Digit {
                return Ok(Likeness::OutOfRange(token));
            }
        }
        let before = text[..*at].last().filter(|_| !place.is_in_token);
        // This comes first, since a comma would mend `[01]` too.
        if let Some(before) = before.filter(|byte| byte.is_ascii_alphanumeric())
            && text.get(*at).is_some_and(u8::is_ascii_alphanumeric)
        {
            return Ok(Likeness::Glued(before.is_ascii_digit(), found.clone()));
        }
        let mut signs = self
            .misfit
            .fitting
            .iter()
            .filter(|byte| !byte.is_ascii_alphanumeric() && !place.is_in_token);
        let missing = signs.find(|&&sign| self.is_valid(&self.misfit.edit(text, 0, &[sign])));
        Ok(match (missing, found) {
            (Some(&sign), _) => Likeness::Missing(sign),
            (_, Found::Control | Found::NotUtf8) if place.is_in_token => {
                Likeness::InToken(found.clone())
            }
            _ => Likeness::Misfit(place.clone(), found.clone()),
        })
    }

    /// The text with junk in place of the misfit, if any junk there does the same.
    pub fn with_junk(&self, experiment: &mut dyn Experiment) -> Result<Option<Vec<u8>>> {
        let (at, len, mut last) = (self.misfit.at, self.misfit.len, None);
        let others = JUNK.iter().filter(|&&junk| len > 0 && junk != self.text[at]);
        let probes = others.map(|&junk| self.misfit.edit(self.text, len, &[junk]));
        for probe in probes.filter(|probe| self.goes_wrong_at(probe, at)).take(JUNK_TRIED) {
            if !experiment.shows(&probe)? {
                return Ok(None);
            }
            last = Some(probe);
        }
        Ok(last)
    }

    /// The text without the sign before a foreign word, if that does the same: `-Infinity` passes
    /// because `Infinity` does.
    pub fn unsigned(&self, experiment: &mut dyn Experiment) -> Result<Option<Vec<u8>>> {
        let (text, at) = (self.text, self.misfit.at);
        let Some((b'-' | b'+', head)) = text[..at].split_last() else { return Ok(None) };
        let bare = [head, &text[at..]].concat();
        let is_word = |own: Misfit| own.at == head.len() && matches!(own.found, Found::Word(_));
        let holds =
            Misfit::of(self.judge, &bare).is_some_and(is_word) && experiment.shows(&bare)?;
        Ok(holds.then_some(bare))
    }

    /// Whether one small edit at the misfit gives a valid text on which the sides agree. If so, the
    /// misfit is the cause, and not something that both let pass.
    pub fn is_the_cause(&self, experiment: &mut dyn Experiment) -> Result<bool> {
        let (Invalid { text, misfit, .. }, at) = (self, self.misfit.at);
        let without = misfit.edit(text, misfit.len, &[]);
        if misfit.len > 0
            && !self.is_valid(&without)
            && matches!(experiment.see(&without)?, Seen::Shows | Seen::Accepted)
        {
            // Something else is wrong too, as in `1.x` where `1.` and `1x` both pass.
            return Ok(false);
        }
        let before = at.checked_sub(1).map(|last| [&text[..last], &text[at..]].concat());
        let fitting = misfit.fitting.iter().flat_map(|&byte| [(0, byte), (misfit.len, byte)]);
        let cuts =
            (1..=LONGEST_SKIPPED.min(text.len() - at)).map(|len| misfit.edit(text, len, &[]));
        let mut mended = (cuts.chain(before).filter(|own| !own.trim_ascii().is_empty()))
            .chain(fitting.map(|(len, byte)| misfit.edit(text, len, &[byte])));
        match mended.find(|own| self.is_valid(own)) {
            Some(valid) => Ok(!experiment.shows(&valid)?),
            None => Ok(matches!(misfit.found, Found::Field(_))),
        }
    }

    /// The text at the misfit, if it is passed over as a blank or a comment would be: the rest is
    /// valid, and it may be doubled and moved.
    fn skipped(&self, experiment: &mut dyn Experiment) -> Result<Option<&'a [u8]>> {
        let (text, misfit, at) = (self.text, &self.misfit, self.misfit.at);
        let most = if misfit.place.is_in_token { 0 } else { LONGEST_SKIPPED.min(text.len() - at) };
        let Some(len) = (1..=most).find(|&len| self.is_valid(&misfit.edit(text, len, &[]))) else {
            return Ok(None);
        };
        let (skipped, rest) = (&text[at..at + len], misfit.edit(text, len, &[]));
        if rest.is_empty() || !experiment.shows(&misfit.edit(text, 0, skipped))? {
            return Ok(None);
        }
        let (moved, place) = match at {
            0 => (vec![[&rest, skipped].concat()], rest.len()),
            _ => (vec![[skipped, &rest].concat(), [skipped, b"\n", &rest].concat()], 0),
        };
        for moved in moved.iter().filter(|moved| self.goes_wrong_at(moved, place)) {
            if experiment.shows(moved)? {
                return Ok(Some(skipped));
            }
        }
        Ok(None)
    }

    fn goes_wrong_at(&self, text: &[u8], at: usize) -> bool {
        Misfit::of(self.judge, text).is_some_and(|own| own.at == at)
    }

    fn is_valid(&self, text: &[u8]) -> bool {
        self.judge.parser().accepts(text).unwrap_or(false)
    }
}
