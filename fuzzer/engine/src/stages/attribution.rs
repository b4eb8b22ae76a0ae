//! Fault attribution: finds the word that inputs share when they only hang the target or repeat a
//! known crash, so that it can be avoided.

use std::collections::{BTreeMap, VecDeque};
use std::mem::take;

use memchr::memmem;
use vennfuzz_mutate::{Candidates, Mutator};

use super::tuning::attribution::*;

/// Counts the words of inputs that ended in a fault of no interest.
#[derive(Default)]
pub struct Attribution {
    words: BTreeMap<Vec<u8>, u32>,
    faults: u32,
    wasted: f64,
    /// The campaign's work when the counting began.
    since: f64,
    /// The faults of one step share their parent's words, so only the first is counted.
    step_is_counted: bool,
    /// One candidate that did not fault from each of the last steps.
    sound: VecDeque<Vec<u8>>,
}

impl Attribution {
    pub fn end_step(&mut self, candidates: &Candidates) {
        self.step_is_counted = false;
        if let Some(sound) = candidates.list.iter().position(|candidate| !candidate.faulted) {
            let text = candidates.batch.get(sound);
            self.sound.truncate(SOUND_CANDIDATES - 1);
            self.sound.push_front(text[..text.len().min(SOUND_BYTES)].to_vec());
        }
    }

    /// Notes a fault. Now and then, if faults waste much of the work, names a word that is far more
    /// common in them than in other candidates.
    pub fn note(&mut self, input: &[u8], work: f64, total_work: f64) -> Option<Vec<u8>> {
        self.wasted += work;
        (!std::mem::replace(&mut self.step_is_counted, true)).then_some(())?;
        let words = input.split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
        let mut words: Vec<&[u8]> =
            words.filter(|word| WORD_LENGTHS.contains(&word.len())).take(WORDS_AN_INPUT).collect();
        words.sort_unstable();
        words.dedup();
        words.into_iter().for_each(|word| *self.words.entry(word.to_vec()).or_default() += 1);
        self.faults += 1;
        let needed = FAULTS_A_REVIEW / if self.wasted > MUCH_WASTE { 2 } else { 1 };
        (self.faults >= needed).then_some(())?;
        let (words, faults) = (take(&mut self.words), take(&mut self.faults));
        let since = std::mem::replace(&mut self.since, total_work);
        (take(&mut self.wasted) > WASTE_SHARE * (total_work - since)).then_some(())?;
        let suspects =
            words.into_iter().filter(|&(_, count)| count >= FEWEST_FAULTS).map(|(word, count)| {
                let sound =
                    self.sound.iter().filter(|text| memmem::find(text, &word).is_some()).count()
                        as f64;
                let usual = sound / self.sound.len().max(1) as f64;
                (f64::from(count) / f64::from(faults) - SOUND_WEIGHT * usual, word)
            });
        let (excess, word) = suspects.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (excess > LEAST_EXCESS).then_some(word)
    }
}

/// Adds a word to those that the mutator avoids.
pub fn avoid(mutator: &mut Mutator, word: Vec<u8>) {
    let old = mutator.avoided().map_or(&[][..], |avoided| &avoided.motifs);
    if !old.contains(&word) {
        mutator.avoid([&old[old.len().saturating_sub(MOST_AVOIDED - 1)..], &[word]].concat());
    }
}
