//! The avoid family: steers clear of words and lengths that only hang the target or repeat a known crash.

use std::collections::{BTreeMap, VecDeque};
use std::mem::take;

use memchr::memmem;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;
use vennfuzz_language::Limits;
use vennfuzz_language::automata::regex::escape_into;
use vennfuzz_language::balanced::Balanced;
use vennfuzz_language::grammar::Symbol;

use super::drafts::Drafts;
use super::space::{Space, fresh_lengths};

const FAULTS_A_REVIEW: u32 = 16;
const MUCH_WASTE: f64 = 5e7;
const SOUND_DRAFTS: usize = 256;
const MOST_MOTIFS: usize = 8;
const LOWEST_CEILING: usize = 32;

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

/// For each symbol, about how many copies of it a pump can make before the target faults.
#[derive(Default)]
pub struct Ceilings(FxHashMap<Symbol, Ceiling>);

struct Ceiling {
    copies: usize,
    /// The share of the latest pumps above it that did not fault.
    sound: f64,
}

impl Ceilings {
    /// A ceiling may hold only in some places. The more often passing it is safe, the more often
    /// there is none.
    pub fn of(&self, symbol: Symbol, rng: &mut ChaCha8Rng) -> usize {
        let holds = |ceiling: &&Ceiling| !rng.random_bool(ceiling.sound.powi(2).max(1.0 / 32.0));
        self.0.get(&symbol).filter(holds).map_or(usize::MAX, |ceiling| ceiling.copies)
    }

    pub fn note(&mut self, symbol: Symbol, copies: usize, faulted: bool) {
        if faulted {
            let ceiling = self.0.entry(symbol).or_insert(Ceiling { copies, sound: 0.5 });
            ceiling.copies = ceiling.copies.min(copies - 1).max(LOWEST_CEILING);
        }
        if let Some(ceiling) = self.0.get_mut(&symbol).filter(|ceiling| copies > ceiling.copies) {
            ceiling.sound += (f64::from(!faulted) - ceiling.sound) / 8.0;
        }
    }
}

/// Counts the words of inputs that ended in a fault of no interest.
#[derive(Default)]
pub struct Blame {
    words: BTreeMap<Vec<u8>, u32>,
    faults: u32,
    wasted: f64,
    /// The campaign's work when the counting began.
    since: f64,
    /// The faults of one step share their parent's words, so only the first is counted.
    step_is_counted: bool,
    /// One draft that did not fault from each of the last steps.
    sound: VecDeque<Vec<u8>>,
}

impl Blame {
    pub fn end_step(&mut self, drafts: &Drafts) {
        self.step_is_counted = false;
        if let Some(sound) = drafts.list.iter().position(|draft| !draft.faulted) {
            let text = drafts.batch.get(sound);
            self.sound.truncate(SOUND_DRAFTS - 1);
            self.sound.push_front(text[..text.len().min(1024)].to_vec());
        }
    }

    /// Notes a fault. Now and then, if faults waste much of the work, names a word that is far more
    /// common in them than in other drafts.
    pub fn note(&mut self, input: &[u8], work: f64, total_work: f64) -> Option<Vec<u8>> {
        self.wasted += work;
        (!std::mem::replace(&mut self.step_is_counted, true)).then_some(())?;
        let words = input.split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
        let mut words: Vec<&[u8]> =
            words.filter(|word| (3..=40).contains(&word.len())).take(500).collect();
        words.sort_unstable();
        words.dedup();
        words.into_iter().for_each(|word| *self.words.entry(word.to_vec()).or_default() += 1);
        self.faults += 1;
        // Dear faults, such as hangs, are reviewed on half the evidence.
        let needed = FAULTS_A_REVIEW / if self.wasted > MUCH_WASTE { 2 } else { 1 };
        (self.faults >= needed).then_some(())?;
        let (words, faults) = (take(&mut self.words), take(&mut self.faults));
        let since = std::mem::replace(&mut self.since, total_work);
        (take(&mut self.wasted) > 0.05 * (total_work - since)).then_some(())?;
        let suspects = words.into_iter().filter(|&(_, count)| count >= 4).map(|(word, count)| {
            let sound = self.sound.iter().filter(|text| holds(text, &word)).count() as f64;
            let usual = sound / self.sound.len().max(1) as f64;
            (f64::from(count) / f64::from(faults) - 8.0 * usual, word)
        });
        let (excess, word) = suspects.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (excess > 0.1).then_some(word)
    }
}

/// The motifs to avoid once `word` has been blamed. The oldest gets another chance.
pub fn with_motif(avoided: Option<&Avoided>, word: Vec<u8>) -> Option<Vec<Vec<u8>>> {
    let old = avoided.map_or(&[][..], |avoided| &avoided.motifs);
    (!old.contains(&word))
        .then(|| [&old[old.len().saturating_sub(MOST_MOTIFS - 1)..], &[word]].concat())
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use vennfuzz_language::grammar::LexemeId;

    use super::*;

    /// The share of 4,000 pumps that may make 100 copies, if one in `one_in` of those then faults.
    fn share_let_through(one_in: u32) -> f64 {
        let (mut ceilings, symbol) = (Ceilings::default(), Symbol::Lexeme(LexemeId(0)));
        let rng = &mut ChaCha8Rng::seed_from_u64(1);
        let mut through = 0;
        for _ in 0..4000 {
            let copies = ceilings.of(symbol, rng).min(100);
            through += u32::from(copies == 100);
            ceilings.note(symbol, copies, copies == 100 && rng.random_ratio(1, one_in));
        }
        f64::from(through) / 4000.0
    }

    #[test]
    fn a_ceiling_holds_only_as_far_as_passing_it_faults() {
        let (always, seldom) = (share_let_through(1), share_let_through(8));
        assert!((0.01..0.06).contains(&always) && seldom > 0.6, "{always} {seldom}");
    }
}
