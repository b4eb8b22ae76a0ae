//! A regex with holes, and the finite set of strings that it leaves of the language.
//!
//! The product is factored. Each hole's class was compiled to a minimal DFA and intersected with
//! the hole's own rule of the constrained grammar. So the count is the product of the holes'
//! counts, and a rank splits by mixed radix.

use std::ops::Range;
use std::rc::Rc;

use rand::RngExt;
use rustc_hash::FxHashMap;
use vennfuzz_language::automata::regex::{escape_into, matching};
use vennfuzz_language::{Lengths, Limits};

use crate::op::Op;
use crate::random::Rng;
use crate::tuning::intersect::LONGEST_COMPILED;
use crate::tuning::trim::LEAST_GAIN;

/// The strings of a class that a rule derives, each once.
pub type Members = Vec<Rc<[u8]>>;

pub struct Regex {
    /// Its reason.
    pub op: Op,
    /// In the form that `--match` takes.
    pub pattern: String,
    /// The exact number of its strings, all of which are in the constrained language.
    pub strings: u64,
    /// Whether it is listed whole, in order. If not, it is sampled without replacement.
    pub is_listed: bool,
    pub drawn: u64,
    /// How many to draw. Finds raise it.
    pub budget: u64,
    prefix: Vec<u8>,
    /// Each hole's members, and the text after it.
    holes: Vec<(Members, Vec<u8>)>,
    /// The ranks that a shuffle has moved.
    moved: FxHashMap<u64, u64>,
}

impl Regex {
    /// `text` with members in place of some spans, which are in order. `None` if no string is left.
    pub fn new(
        op: Op,
        text: &[u8],
        spans: Vec<(Range<usize>, Members)>,
        lengths: Lengths,
        budget: u64,
    ) -> Option<Regex> {
        let prefix = text[..spans.first()?.0.start].to_vec();
        let ends: Vec<usize> =
            spans[1..].iter().map(|(span, _)| span.start).chain([text.len()]).collect();
        let mut holes: Vec<(Members, Vec<u8>)> = (spans.into_iter().zip(ends))
            .map(|((span, members), end)| (members, text[span.end..end].to_vec()))
            .collect();
        let fixed = prefix.len() + holes.iter().map(|(_, after)| after.len()).sum::<usize>();
        // Each hole gets an even part of the room, and of what is lacking, so that every string fits.
        let count = holes.len();
        let room = lengths.max.map_or(Some(usize::MAX), |max| max.checked_sub(fixed))? / count;
        let least = lengths.min.saturating_sub(fixed).div_ceil(count);
        for (number, (members, after)) in holes.iter_mut().enumerate() {
            members.retain(|member| (least..=room).contains(&member.len()));
            make_distinct(members, (number + 1 < count).then_some(after));
        }
        let sizes = holes.iter().map(|(members, _)| members.len() as u64);
        let strings = sizes.into_iter().try_fold(1, u64::checked_mul).filter(|&all| all > 0)?;
        let mut pattern = "(?s-u)".to_owned();
        escape_into(&prefix, &mut pattern);
        for (members, after) in &holes {
            write_alternatives(members, &mut pattern);
            escape_into(after, &mut pattern);
        }
        let (is_listed, moved) = (strings <= budget, FxHashMap::default());
        Some(Regex { op, pattern, strings, is_listed, drawn: 0, budget, prefix, holes, moved })
    }

    /// The live states of the whole regex's minimal DFA, unless that would be large.
    pub fn dfa_states(&self) -> Option<usize> {
        (self.pattern.len() <= LONGEST_COMPILED).then_some(())?;
        Some(matching(&self.pattern, &Limits::default()).ok()?.live_states().len())
    }

    pub fn is_exhausted(&self) -> bool {
        self.drawn == self.strings
    }

    pub fn is_spent(&self) -> bool {
        self.is_exhausted() || self.drawn >= self.budget
    }

    /// The rank of a string that has not been drawn, while the budget lasts.
    pub fn next_rank(&mut self, rng: &mut Rng) -> Option<u64> {
        (!self.is_spent()).then_some(())?;
        let first = self.drawn;
        self.drawn += 1;
        if self.is_listed {
            return Some(first);
        }
        // One step of a Fisher-Yates shuffle of all the ranks.
        let chosen = rng.random_range(first..self.strings);
        let displaced = self.moved.remove(&first).unwrap_or(first);
        Some(if chosen == first {
            displaced
        } else {
            self.moved.insert(chosen, displaced).unwrap_or(chosen)
        })
    }

    /// What each hole holds in the string of a rank.
    pub fn members(&self, mut rank: u64) -> impl Iterator<Item = &Rc<[u8]>> {
        self.holes.iter().map(move |(members, _)| {
            let digit = rank % members.len() as u64;
            rank /= members.len() as u64;
            &members[digit as usize]
        })
    }

    /// The rank with the shortest member in one hole, unless it has that or there is no such hole.
    pub fn shortened(&self, rank: u64, hole: usize) -> Option<u64> {
        let members = &self.holes.get(hole)?.0;
        let unit: u64 =
            self.holes[..hole].iter().map(|(members, _)| members.len() as u64).product();
        let digit = rank / unit % members.len() as u64;
        let shortest = (0..members.len()).min_by_key(|&at| members[at].len())?;
        let gain = members[digit as usize].len() - members[shortest].len();
        (gain >= LEAST_GAIN).then_some(rank - digit * unit + shortest as u64 * unit)
    }

    pub fn holes(&self) -> usize {
        self.holes.len()
    }

    pub fn spell(&self, rank: u64, text: &mut Vec<u8>) {
        text.clone_from(&self.prefix);
        for (member, (_, after)) in self.members(rank).zip(&self.holes) {
            text.extend_from_slice(member);
            text.extend_from_slice(after);
        }
    }
}

/// Drops repeats. Before another hole, it also drops each member that with the text `after` it
/// starts as another does, since two choices might then spell one string and the count be wrong.
fn make_distinct(members: &mut Members, after: Option<&Vec<u8>>) {
    let tail = after.map_or(&[][..], |after| after);
    members.sort_by_cached_key(|member| [member, tail].concat());
    members.dedup();
    if after.is_some() {
        members.dedup_by(|later, kept| [later, tail].concat().starts_with(&[kept, tail].concat()));
    }
}

pub fn write_alternatives(members: &[Rc<[u8]>], pattern: &mut String) {
    pattern.push_str("(?:");
    for (number, member) in members.iter().enumerate() {
        pattern.extend((number > 0).then_some('|'));
        escape_into(member, pattern);
    }
    pattern.push(')');
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::SeedableRng;

    use super::*;

    /// Every string of up to nine `a`s and `b`s is tried on an independent regex engine.
    #[test]
    fn the_count_is_exact_and_each_string_is_drawn_once() {
        let rng = &mut Rng::seed_from_u64(5);
        let spell = |bits: u32| -> Vec<u8> {
            (0..bits.ilog2()).map(|at| b"ab"[(bits >> at & 1) as usize]).collect()
        };
        let all: Vec<Vec<u8>> = (1..1 << 10).map(spell).collect();
        for round in 0..200 {
            let mut class = || (0..4).map(|_| spell(rng.random_range(1..8)).into()).collect();
            let spans = vec![(1..2, class()), (2..2, class()), (3..4, class())];
            let lengths = Lengths { min: round % 5, max: Some(5 + round % 7) };
            let budget = if round % 2 == 0 { 1000 } else { 1 };
            let Some(mut regex) = Regex::new(Op::FRESH, b"a_b_", spans, lengths, budget) else {
                continue;
            };
            regex.budget = u64::MAX;
            let whole = ::regex::bytes::Regex::new(&format!("^(?:{})$", regex.pattern)).unwrap();
            let matching: BTreeSet<_> =
                all.iter().filter(|text| whole.is_match(text)).cloned().collect();
            let mut drawn = BTreeSet::new();
            while let Some(rank) = regex.next_rank(rng) {
                let mut text = Vec::new();
                regex.spell(rank, &mut text);
                assert!(lengths.contains(text.len()) && drawn.insert(text), "{}", regex.pattern);
            }
            assert_eq!((regex.strings, &drawn), (matching.len() as u64, &matching));
        }
    }

    #[test]
    fn a_sample_is_uniform_at_each_draw() {
        let (rng, mut counts) = (&mut Rng::seed_from_u64(6), [[0; 6]; 3]);
        for _ in 0..3000 {
            let members = (b'a'..=b'f').map(|letter| [letter].into()).collect();
            let mut regex =
                Regex::new(Op::FRESH, b"_", vec![(0..1, members)], Lengths::default(), 3).unwrap();
            counts
                .iter_mut()
                .for_each(|counts| counts[regex.next_rank(rng).unwrap() as usize] += 1);
            assert!(regex.next_rank(rng).is_none() && !regex.is_listed && !regex.is_exhausted());
        }
        assert!(counts.as_flattened().iter().all(|count| (420..580).contains(count)), "{counts:?}");
    }
}
