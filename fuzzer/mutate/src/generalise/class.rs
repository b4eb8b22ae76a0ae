//! The sets of texts that a hole can stand for.

use std::fmt;

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use vennfuzz_language::automata::{DEAD, Dfa, State};

use super::syntax::{byte_class, shown};
use crate::random::Rng;

/// Ranges are sought within these bounds. One that reaches the upper is taken to have no end.
pub(super) const LEAST: i128 = i64::MIN as i128;
pub(super) const GREATEST: i128 = u64::MAX as i128;
const MOST_WORDS_SHOWN: usize = 8;
/// What may fill a token that the grammar does not describe.
const FILLERS: &[u8] = b"abcdefghijklmnopqrstuvwxyz0123456789";

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Class {
    /// Whatever the symbol derives.
    Any,
    /// Whatever the rest of the input makes of this field.
    Computed,
    Words(Vec<Vec<u8>>),
    /// Decimal integers, with both ends included.
    Range(i128, i128),
    /// Tokens of so many bytes.
    Length(usize, Option<usize>),
    /// Tokens with a byte from each set, and with more bytes before those whose places are `slack`.
    Like {
        sets: Vec<Vec<u8>>,
        slack: Vec<usize>,
    },
}

/// The value of a decimal integer that is written in the usual way.
pub(super) fn integer(text: &[u8]) -> Option<i128> {
    let value: i128 = std::str::from_utf8(text).ok()?.parse().ok()?;
    (value.to_string().as_bytes() == text).then_some(value)
}

impl Class {
    /// A member, of a class that needs no grammar. `token` is the language that it must lie in.
    pub fn draw(&self, token: Option<&Dfa>, rng: &mut Rng) -> Option<Vec<u8>> {
        let text = match self {
            Class::Any | Class::Computed => return None,
            Class::Words(words) => return words.choose(rng).cloned(),
            &Class::Range(low, high) => {
                // Every magnitude comes up, and so do both ends.
                let far = (high - low) >> rng.random_range(0..=128 - (high - low).leading_zeros());
                let step = rng.random_range(0..=far);
                let from_top = high < GREATEST && rng.random_ratio(1, 4);
                (if from_top { high - step } else { low + step }).to_string().into_bytes()
            }
            &Class::Length(min, max) => {
                of_length(token?, rng.random_range(min..=max.unwrap_or(min + min / 2 + 8)), rng)?
            }
            Class::Like { sets, slack } => {
                let mut text = Vec::new();
                for at in 0..=sets.len() {
                    for _ in 0..if slack.contains(&at) { rng.random_range(0..8) } else { 0 } {
                        text.extend(filler(token, &text, rng));
                    }
                    text.extend(sets.get(at).and_then(|set| set.choose(rng)));
                }
                text
            }
        };
        token.is_none_or(|dfa| dfa.accepts(&text)).then_some(text)
    }

    /// For a text that the hole's symbol derives.
    pub fn contains(&self, text: &[u8]) -> bool {
        match self {
            Class::Any | Class::Computed => true,
            Class::Words(words) => words.iter().any(|word| word == text),
            &Class::Range(low, high) => {
                integer(text).is_some_and(|value| low <= value && value.min(GREATEST) <= high)
            }
            &Class::Length(min, max) => (min..=max.unwrap_or(usize::MAX)).contains(&text.len()),
            Class::Like { sets, slack } => {
                let mut ends = vec![0];
                for at in 0..=sets.len() {
                    if let Some(&first) = ends.first().filter(|_| slack.contains(&at)) {
                        ends = (first..=text.len()).collect();
                    }
                    if let Some(set) = sets.get(at) {
                        ends.retain(|&end| text.get(end).is_some_and(|byte| set.contains(byte)));
                        ends.iter_mut().for_each(|end| *end += 1);
                    }
                }
                ends.contains(&text.len())
            }
        }
    }
}

/// What follows the symbol's name in a pattern.
impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Class::Any | Class::Computed => Ok(()),
            Class::Words(words) => {
                let first: Vec<_> =
                    words.iter().take(MOST_WORDS_SHOWN).map(|own| shown(own)).collect();
                write!(f, "{}", first.join(" | "))?;
                let more = words.len() - first.len();
                if more > 0 { write!(f, " | {more} more") } else { Ok(()) }
            }
            Class::Range(low, GREATEST) => write!(f, "{low}.."),
            Class::Range(low, high) => write!(f, "{low}..{high}"),
            Class::Length(min, None) => write!(f, "{min}+ bytes"),
            Class::Length(min, Some(max)) if min == max => write!(f, "{min} bytes"),
            Class::Length(min, Some(max)) => write!(f, "{min} to {max} bytes"),
            Class::Like { sets, slack } => (0..=sets.len()).try_for_each(|at| {
                f.write_str(if slack.contains(&at) { "…" } else { "" })?;
                match sets.get(at).map(|set| &set[..]) {
                    None => Ok(()),
                    Some([byte]) => f.write_str(&shown(&[*byte])),
                    Some(set) => f.write_str(&byte_class(set)),
                }
            }),
        }
    }
}

fn filler(token: Option<&Dfa>, before: &[u8], rng: &mut Rng) -> Option<u8> {
    let Some(dfa) = token else { return FILLERS.choose(rng).copied() };
    let state = dfa.run(dfa.start(), before);
    let goes_on = |to: State| dfa.row(to).iter().any(|&next| next != DEAD);
    (b' '..=b'~').filter(|&byte| goes_on(dfa.step(state, byte))).choose(rng)
}

/// A string of exactly this length, printable as far as it can be.
fn of_length(dfa: &Dfa, length: usize, rng: &mut Rng) -> Option<Vec<u8>> {
    // For each number of bytes, the states from which so many lead to acceptance.
    let states = 0..dfa.states() as State;
    let mut ending = vec![Vec::from_iter(states.clone().map(|state| dfa.is_accepting(state)))];
    for left in 0..length {
        let reaches = |state| dfa.row(state).iter().any(|&to| ending[left][to as usize]);
        let next: Vec<bool> = states.clone().map(reaches).collect();
        if next == ending[left] {
            break;
        }
        ending.push(next);
    }
    let (mut text, mut state) = (Vec::new(), dfa.start());
    for left in (0..length).rev() {
        let ending = &ending[left.min(ending.len() - 1)];
        let fits = |&byte: &u8| ending[dfa.step(state, byte) as usize];
        let printable = (0..8).map(|_| rng.random_range(b' '..=b'~')).find(fits);
        let byte = printable
            .or_else(|| (b' '..=b'~').filter(fits).choose(rng))
            .or_else(|| (0..=255).filter(fits).choose(rng))?;
        text.push(byte);
        state = dfa.step(state, byte);
    }
    Some(text)
}
