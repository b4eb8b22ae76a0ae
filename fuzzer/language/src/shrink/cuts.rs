//! The ways to make an input shorter. They only say where to cut, so that they serve both
//! [`Shrinker`](super::Shrinker), which parses every candidate, and a campaign's trimmer, which has
//! a few dozen runs for each find and edits its tree in place.

use std::ops::Range;

use crate::automata::Dfa;
use crate::grammar::{Grammar, Node, Symbol, Tree};

/// What may take the place of the node `at`: the topmost nodes below it for which `fits` has an answer.
pub fn hoists<T>(
    tree: &Tree,
    at: usize,
    mut fits: impl FnMut(&Node) -> Option<T>,
) -> impl Iterator<Item = (usize, T)> {
    let (mut next, end) = (at + 1, tree.subtree(at).end);
    std::iter::from_fn(move || {
        let found = (next..end).find_map(|below| Some((below, fits(&tree.nodes[below])?)));
        next = found.as_ref().map_or(end, |&(below, _)| tree.subtree(below).end);
        found
    })
}

/// Another alternative of a node's rule, made by leaving out some of the node's children.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Fewer {
    pub alternative: u32,
    /// For each of its symbols, the number of the child that stays, or `None` if it is left empty.
    pub kept: Vec<Option<usize>>,
}

pub fn fewer_children(
    grammar: &Grammar,
    node: &Node,
    can_be_empty: impl Fn(Symbol) -> bool + Copy,
) -> impl Iterator<Item = Fewer> {
    let alternatives = node.symbol.rule().map_or(&[][..], |rule| &grammar[rule].alternatives);
    let own = node.alternative;
    let others = alternatives.iter().zip(0..).filter(move |&(_, number)| number != own);
    others.filter_map(move |(other, alternative)| {
        let (old, mut next) = (&alternatives.get(own as usize)?.symbols, 0);
        let kept = other.symbols.iter().map(|&symbol| {
            match old[next..].iter().position(|&child| child == symbol) {
                Some(skipped) => {
                    next += skipped + 1;
                    Some(Some(next - 1))
                }
                None => can_be_empty(symbol).then_some(None),
            }
        });
        let kept: Vec<Option<usize>> = kept.collect::<Option<_>>()?;
        kept.iter().any(Option::is_some).then_some(Fewer { alternative, kept })
    })
}

#[inline]
pub fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

/// Whether two neighbouring bytes are of one character.
pub fn is_continuation(left: u8, right: u8) -> bool {
    !left.is_ascii() && right & 0xc0 == 0x80
}

/// Whether a token is still one of `dfa`'s without that part.
pub fn can_lose(dfa: &Dfa, token: &[u8], part: &Range<usize>) -> bool {
    let before = dfa.run(dfa.start(), &token[..part.start]);
    dfa.is_accepting(dfa.run(before, &token[part.end..]))
}

/// The part of a token in which to cut. Quotes have to stay, and with them out of the way the rest
/// can go in large parts.
pub fn token_body(dfa: &Dfa, token: &[u8]) -> Range<usize> {
    let is_boundary = |&at: &usize| !is_continuation(token[at - 1], token[at]);
    let first = 0..(1..token.len()).find(is_boundary).unwrap_or(token.len());
    let last = (1..token.len()).rfind(is_boundary).unwrap_or(0)..token.len();
    let start = if can_lose(dfa, token, &first) { 0 } else { first.end };
    start..if can_lose(dfa, token, &last) { last.end } else { last.start.max(start) }
}

/// How many bytes the two share at the front, and then at the back.
pub fn common_ends(a: &[u8], b: &[u8]) -> (usize, usize) {
    let before = a.iter().zip(b).take_while(|(x, y)| x == y).count();
    let ends = a[before..].iter().rev().zip(b[before..].iter().rev());
    (before, ends.take_while(|(x, y)| x == y).count())
}

/// The earlier half, then the later.
pub fn halves(whole: &Range<usize>) -> [Range<usize>; 2] {
    let middle = whole.start + whole.len() / 2;
    [whole.start..middle, middle..whole.end]
}

/// Sweeps a text with no derivation in halves, then quarters and so on. Each sweep is from the
/// back, since a parser that gives up never reads that.
#[derive(Debug, Clone, Copy)]
pub struct Chunks {
    size: usize,
    end: usize,
}

impl Chunks {
    pub fn new(text: &[u8]) -> Chunks {
        Chunks { size: text.len() / 2, end: text.len() }
    }

    /// About how long this sweep's chunks are. After the last sweep it is 0.
    pub fn size(&self) -> usize {
        self.size
    }

    /// `None` at the end of a sweep.
    pub fn next(&mut self, text: &[u8]) -> Option<Range<usize>> {
        let end = Some(self.end).filter(|&end| end > 0 && self.size > 0)?;
        self.end = self.start_before(text, end);
        Some(self.end..end)
    }

    /// Goes on before a chunk that has been dropped.
    pub fn dropped(&mut self, chunk: &Range<usize>) {
        self.end = chunk.start;
    }

    pub fn next_sweep(&mut self, text: &[u8]) {
        *self = Chunks { size: self.size.min(text.len()) / 2, end: text.len() };
    }

    /// At the start of a line if one is near, or else of an item.
    fn start_before(&self, text: &[u8], end: usize) -> usize {
        let size = self.size;
        let Some(aim) = end.checked_sub(size).filter(|&aim| aim > size / 2) else { return 0 };
        let near = aim - size / 4..aim;
        let after = |marks: &[u8]| text[near.clone()].iter().rposition(|byte| marks.contains(byte));
        let found = after(b"\n").or_else(|| after(b";")).or_else(|| after(b", "));
        found.map_or(aim, |at| near.start + at + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Limits;
    use crate::automata::regex;

    #[test]
    fn each_sweep_covers_the_text_once_and_the_last_is_of_single_bytes() {
        for length in 2..200 {
            let text: Vec<u8> = b"ab, c;d\nefg".iter().copied().cycle().take(length).collect();
            let (mut chunks, mut count) = (Chunks::new(&text), 0);
            while chunks.size() > 0 {
                let sweep: Vec<_> = std::iter::from_fn(|| chunks.next(&text)).collect();
                assert!(sweep.iter().rev().cloned().flatten().eq(0..length));
                assert!(sweep.len() > 1 && sweep.iter().all(|chunk| !chunk.is_empty()));
                count = sweep.len();
                chunks.next_sweep(&text);
            }
            assert_eq!(count, length);
        }
    }

    #[test]
    fn a_token_is_cut_between_its_quotes() {
        for (pattern, token, body) in [
            ("«[a-z]*»", "«abc»", "abc"),
            ("[a-z]+", "abc", "abc"),
            ("#.*", "#é", "é"),
            ("ab", "ab", ""),
        ] {
            let dfa = regex::matching(pattern, &Limits::default()).unwrap();
            assert_eq!(&token[token_body(&dfa, token.as_bytes())], body);
        }
    }
}
