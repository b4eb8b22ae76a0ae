//! The avoid family: steers clear of words that only hang the target or repeat a known crash.

use std::collections::BTreeMap;

use memchr::memmem;
use vennfuzz_language::Limits;
use vennfuzz_language::automata::regex::escape_into;
use vennfuzz_language::balanced::Balanced;

use super::entry::Entry;
use super::space::{Space, fresh_lengths};

const FAULTS_A_REVIEW: u32 = 24;
const MOST_MOTIFS: usize = 8;

/// The language of inputs that hold none of some motifs.
pub struct Avoided {
    pub motifs: Vec<Vec<u8>>,
    /// Draws with no weight on the alternatives that spell a motif.
    pub balanced: Balanced,
}

impl Avoided {
    pub fn new(space: &Space, motifs: Vec<Vec<u8>>, limits: &Limits) -> Option<Avoided> {
        let mut grammar = space.grammar.clone();
        let spells = |text: &[u8]| motifs.iter().any(|motif| holds(text, motif));
        for alternative in grammar.rules.iter_mut().flat_map(|rule| &mut rule.alternatives) {
            let few =
                alternative.symbols.iter().filter_map(|&symbol| space.facts(symbol).few.as_ref());
            if few.into_iter().any(|strings| strings.iter().all(|text| spells(text))) {
                alternative.weight = 0.0;
            }
        }
        let lengths = fresh_lengths(&grammar, space.product.filter.lengths);
        let balanced =
            Balanced::new(&grammar, lengths, limits).ok().filter(|_| !motifs.is_empty())?;
        Some(Avoided { motifs, balanced })
    }

    #[inline]
    pub fn allows(&self, text: &[u8]) -> bool {
        !self.motifs.iter().any(|motif| holds(text, motif))
    }

    /// A regex for each motif that `input` does not hold.
    pub fn regexes(&self, input: &[u8]) -> Vec<String> {
        let regex = |motif: &Vec<u8>| {
            let mut regex = "(?-u)".to_owned();
            escape_into(motif, &mut regex);
            regex
        };
        self.motifs.iter().filter(|motif| !holds(input, motif)).map(regex).collect()
    }
}

fn holds(text: &[u8], motif: &[u8]) -> bool {
    memmem::find(text, motif).is_some()
}

/// Counts the words of inputs that ended in a fault of no interest.
#[derive(Default)]
pub struct Blame {
    words: BTreeMap<Vec<u8>, u32>,
    faults: u32,
    wasted: f64,
    /// The campaign's work when the counting began.
    since: f64,
}

impl Blame {
    /// Notes a fault. Now and then, if faults waste much of the work, names a word that is far more
    /// common in them than in kept inputs.
    pub fn note(
        &mut self,
        input: &[u8],
        work: f64,
        total_work: f64,
        queue: &[Entry],
    ) -> Option<Vec<u8>> {
        let words = input.split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
        let mut words: Vec<&[u8]> =
            words.filter(|word| (3..=40).contains(&word.len())).take(500).collect();
        words.sort_unstable();
        words.dedup();
        words.into_iter().for_each(|word| *self.words.entry(word.to_vec()).or_default() += 1);
        (self.faults, self.wasted) = (self.faults + 1, self.wasted + work);
        if self.faults < FAULTS_A_REVIEW {
            return None;
        }
        let Blame { words, faults, wasted, since } =
            std::mem::replace(self, Blame { since: total_work, ..Blame::default() });
        let sample = || queue.iter().step_by(1 + queue.len() / 200);
        let suspects =
            words.into_iter().filter(|&(_, count)| count * 4 >= faults).map(|(word, count)| {
                let kept = sample().filter(|entry| holds(&entry.text, &word)).count() as f64
                    / sample().count().max(1) as f64;
                (f64::from(count) / f64::from(faults) - 8.0 * kept, word)
            });
        let (excess, word) = suspects.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (excess > 0.1 && wasted > 0.05 * (total_work - since)).then_some(word)
    }
}

/// The motifs to avoid once `word` has been blamed. The oldest gets another chance.
pub fn with_motif(avoided: Option<&Avoided>, word: Vec<u8>) -> Option<Vec<Vec<u8>>> {
    let old = avoided.map_or(&[][..], |avoided| &avoided.motifs);
    (!old.contains(&word))
        .then(|| [&old[old.len().saturating_sub(MOST_MOTIFS - 1)..], &[word]].concat())
}
