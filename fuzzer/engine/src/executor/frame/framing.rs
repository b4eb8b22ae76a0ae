//! The frames that a harness takes: a regular language of prefixes, and one of suffixes.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{Rng, RngExt};
use vennfuzz_language::Limits;
use vennfuzz_language::automata::{DEAD, Dfa, regex};

use super::bytes::Frame;

/// Only this much of each end of a file is taken for its frame.
const LONGEST: usize = 4096;
/// The ways to part a file that are put to the grammar, each of which costs a parse.
const MOST_SPLITS: usize = 64;

#[derive(Debug, Clone)]
struct Side {
    dfa: Dfa,
    /// From each state, the fewest bytes to an accepting one.
    distances: Vec<usize>,
}

impl Side {
    fn new(pattern: &str, flag: &str, limits: &Limits) -> Result<Side> {
        let dfa = regex::matching(pattern, limits).with_context(|| flag.to_owned())?;
        let shortest = dfa.shortest().with_context(|| format!("{flag} matches nothing"))?;
        ensure!(shortest.len() <= LONGEST, "{flag} must match a string of at most {LONGEST} bytes");
        let mut sources = vec![Vec::new(); dfa.states()];
        for state in dfa.live_states() {
            dfa.row(state).iter().for_each(|&next| sources[next as usize].push(state));
        }
        let mut distances = vec![usize::MAX; dfa.states()];
        let accepting = dfa.live_states().filter(|&state| dfa.is_accepting(state));
        let mut pending: std::collections::VecDeque<_> =
            accepting.map(|state| (state, 0)).collect();
        while let Some((state, distance)) = pending.pop_front() {
            if distances[state as usize] == usize::MAX {
                distances[state as usize] = distance;
                pending.extend(sources[state as usize].iter().map(|&from| (from, distance + 1)));
            }
        }
        Ok(Side { dfa, distances })
    }

    /// A member that has as much of `wish` as a walk from the left can keep.
    fn nearest(&self, wish: &[u8], rng: &mut impl Rng) -> Vec<u8> {
        let (mut state, mut bytes) = (self.dfa.start(), Vec::new());
        let distance = |state, byte| self.distances[self.dfa.step(state, byte) as usize];
        for &wished in wish.iter().take(LONGEST) {
            let any = || (0..=255).filter(|&byte| self.dfa.step(state, byte) != DEAD).choose(rng);
            let kept = Some(wished).filter(|&byte| self.dfa.step(state, byte) != DEAD);
            let Some(byte) = kept.or_else(any) else { break };
            bytes.push(byte);
            state = self.dfa.step(state, byte);
        }
        loop {
            let left = self.distances[state as usize];
            let Some(byte) = (0..=255).filter(|&byte| distance(state, byte) < left).choose(rng)
            else {
                return bytes;
            };
            bytes.push(byte);
            state = self.dfa.step(state, byte);
        }
    }
}

#[derive(Debug, Clone)]
pub struct Framing(Arc<[Side; 2]>);

impl Framing {
    /// Each regex is in the form that `--match` takes. `None` if there is neither.
    pub fn new(
        prefix: Option<&str>,
        suffix: Option<&str>,
        limits: &Limits,
    ) -> Result<Option<Framing>> {
        if prefix.or(suffix).is_none() {
            return Ok(None);
        }
        let prefix = Side::new(prefix.unwrap_or_default(), "--prefix", limits)?;
        Ok(Some(Framing(Arc::new([
            prefix,
            Side::new(suffix.unwrap_or_default(), "--suffix", limits)?,
        ]))))
    }

    /// One of the shortest, and always the same.
    pub fn shortest(&self) -> Frame {
        let [prefix, suffix] =
            self.0.each_ref().map(|side| side.dfa.shortest().unwrap_or_default());
        Frame { prefix, suffix }
    }

    pub fn accepts(&self, frame: &Frame) -> bool {
        self.0[0].dfa.accepts(&frame.prefix) && self.0[1].dfa.accepts(&frame.suffix)
    }

    /// A frame that mostly differs from `frame`, in a byte or a few. It is not uniform.
    pub fn mutate(&self, frame: &Frame, rng: &mut impl Rng) -> Frame {
        // Zero, one and all bits set, as numbers; and the digits that some harnesses take for flags.
        const TELLING: [u8; 9] = [0, 0, 1, 2, 0x7f, 0x80, 0xff, b'0', b'1'];
        let mut wish = frame.clone();
        for _ in 0..[1, 1, 1, 2, 3, 6][rng.random_range(0..6)] {
            // Each side has a chance that grows with its length, and an empty one may grow.
            let side = usize::from(rng.random_range(0..frame.len() + 2) > frame.prefix.len());
            let bytes = wish.side(side);
            let (at, gap) =
                (rng.random_range(0..bytes.len().max(1)), rng.random_range(0..=bytes.len()));
            match rng.random_range(0..12) {
                _ if bytes.is_empty() => bytes.push(rng.random()),
                0 => bytes.insert(gap, rng.random()),
                1 => drop(bytes.remove(at)),
                2 => bytes.iter_mut().for_each(|byte| *byte = rng.random()),
                3..6 => bytes[at] = rng.random(),
                6..8 => bytes[at] = TELLING.choose(rng).copied().unwrap_or_default(),
                _ => bytes[at] ^= 1 << rng.random_range(0..8),
            }
        }
        Frame {
            prefix: self.0[0].nearest(&wish.prefix, rng),
            suffix: self.0[1].nearest(&wish.suffix, rng),
        }
    }

    /// Parts a file into a frame and a text, if it has a frame. Of several ways, the first whose
    /// text `is_valid` is taken, or else that with the shortest prefix and then the shortest suffix.
    pub fn split<'a>(
        &self,
        whole: &'a [u8],
        mut is_valid: impl FnMut(&[u8]) -> bool,
    ) -> Option<(Frame, &'a [u8])> {
        let [prefix, suffix] = &*self.0;
        let reach = whole.len().min(LONGEST);
        let starts = (0..=reach).scan(prefix.dfa.start(), |state, len| {
            let accepts = prefix.dfa.is_accepting(*state);
            *state = whole.get(len).map_or(DEAD, |&byte| prefix.dfa.step(*state, byte));
            Some((len, accepts))
        });
        let ends = (whole.len() - reach..=whole.len()).rev();
        let is_suffix = |&end: &usize| {
            let mut states = whole[end..].iter();
            let step =
                |state, &byte| Some(suffix.dfa.step(state, byte)).filter(|&next| next != DEAD);
            states
                .try_fold(suffix.dfa.start(), step)
                .is_some_and(|state| suffix.dfa.is_accepting(state))
        };
        let ends: Vec<usize> = ends.filter(is_suffix).take(MOST_SPLITS).collect();
        let spans = starts.filter(|&(_, accepts)| accepts).flat_map(|(start, _)| {
            ends.iter().filter(move |&&end| end >= start).map(move |&end| start..end)
        });
        let spans: Vec<_> = spans.take(MOST_SPLITS).collect();
        let valid = spans.iter().find(|span| spans.len() == 1 || is_valid(&whole[(*span).clone()]));
        let span = valid.or(spans.first())?.clone();
        let frame =
            Frame { prefix: whole[..span.start].to_vec(), suffix: whole[span.end..].to_vec() };
        Some((frame, &whole[span]))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use rand::SeedableRng;

    use super::*;

    fn framing(prefix: &str, suffix: &str) -> Framing {
        Framing::new(Some(prefix), Some(suffix), &Limits::default()).unwrap().unwrap()
    }

    #[test]
    fn mutation_stays_within_the_regexes_and_reaches_all_of_them() {
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for (prefix, suffix, frames) in
            [("[01]{3}", r"\x00", 8), ("(GET|PUT|x{1,3}) ", ";?", 10), ("", "[a-c]", 3)]
        {
            let framing = framing(prefix, suffix);
            let whole =
                ::regex::bytes::Regex::new(&format!("^(?:{prefix})@(?:{suffix})$")).unwrap();
            let (mut frame, mut seen) = (framing.shortest(), HashSet::new());
            for _ in 0..3000 {
                assert!(whole.is_match(&frame.wrap(b"@")), "{frame}");
                seen.insert(frame.clone());
                frame = framing.mutate(&frame, rng);
            }
            assert_eq!(seen.len(), frames);
        }
    }

    #[test]
    fn a_file_is_parted_where_its_text_is_valid() {
        let text = |whole: &'static str, valid: &str| {
            let split =
                framing("[0-9]+", "0*").split(whole.as_bytes(), |text| text == valid.as_bytes());
            split.map(|(frame, text)| {
                assert_eq!(frame.wrap(text), whole.as_bytes());
                str::from_utf8(text).unwrap()
            })
        };
        assert_eq!(text("12[3]00", "[3]"), Some("[3]"));
        assert_eq!(text("12[3]00", "nothing"), Some("2[3]00"));
        assert_eq!(text("1", ""), Some(""));
        assert_eq!(text("[3]", "[3]"), None);
    }
}
