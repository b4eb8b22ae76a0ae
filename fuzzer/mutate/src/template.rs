//! The regex that describes a mutation, kept as the parts of the input that were left free.

use std::fmt::Write;
use std::ops::Range;

use vennfuzz_language::automata::regex::escape_into;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Template {
    /// In order and apart. Every other byte was fixed by the regex.
    parts: Vec<(Range<usize>, Part)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Part {
    Free,
    Copies(usize),
}

impl Template {
    /// `span` is free, but for the `fixed` ranges in it, which count from its start.
    pub fn hole(span: Range<usize>, fixed: &[Range<usize>]) -> Template {
        let (mut template, mut from) = (Template::default(), span.start);
        for range in fixed.iter().filter(|range| !range.is_empty()) {
            template.free(from..span.start + range.start);
            from = span.start + range.end;
        }
        template.free(from..span.end);
        template
    }

    /// Says that each of two fixed spans is that many copies of one string.
    pub fn with_copies(mut self, spans: [Range<usize>; 2], copies: usize) -> Template {
        let spans = spans.into_iter().filter(|span| !span.is_empty());
        self.parts.extend(spans.map(|span| (span, Part::Copies(copies))));
        self.parts.sort_by_key(|(span, _)| (span.start, span.end));
        self
    }

    /// Whether the regex fixes all of `span`, byte for byte.
    pub fn fixes(&self, span: &Range<usize>) -> bool {
        self.parts.iter().all(|(part, _)| part.end <= span.start || part.start >= span.end)
    }

    fn free(&mut self, span: Range<usize>) {
        match self.parts.last_mut() {
            Some((last, Part::Free)) if last.end >= span.start => last.end = last.end.max(span.end),
            _ => self.parts.push((span, Part::Free)),
        }
    }

    /// Follows an edit of the input that put `length` bytes in place of `span`. Those are free.
    pub fn edit(&mut self, span: Range<usize>, length: usize) {
        let moved = |at: usize| at - span.end + span.start + length;
        let (mut before, mut after) = (Vec::new(), Vec::new());
        let mut new = (length > 0).then_some(span.start..span.start + length);
        for (range, part) in std::mem::take(&mut self.parts) {
            if range.end < span.start || (range.end == span.start && part != Part::Free) {
                before.push((range, part));
            } else if range.start > span.end || (range.start == span.end && part != Part::Free) {
                after.push((moved(range.start)..moved(range.end), part));
            } else if part == Part::Free {
                let so_far = new.unwrap_or(span.start..span.start);
                new = Some(
                    so_far.start.min(range.start)..so_far.end.max(moved(range.end.max(span.end))),
                );
            }
        }
        self.parts =
            before.into_iter().chain(new.map(|range| (range, Part::Free))).chain(after).collect();
    }

    /// In the form that `--match` takes. `input` matches it.
    pub fn regex(&self, input: &[u8]) -> String {
        let (mut regex, mut from) = ("(?s-u)".to_owned(), 0);
        for (span, part) in &self.parts {
            escape_into(&input[from..span.start], &mut regex);
            match part {
                Part::Free => regex.push_str(".*"),
                Part::Copies(copies) => {
                    regex.push_str("(?:");
                    escape_into(&input[span.start..span.start + span.len() / copies], &mut regex);
                    write!(regex, "){{{copies}}}").expect("a String takes any text");
                }
            }
            from = span.end;
        }
        escape_into(&input[from..], &mut regex);
        regex
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn holes_and_copies_are_written_out() {
        let hole = Template::hole(2..7, &[1..2, 3..4]);
        assert_eq!(hole.regex(b"a(bxcyd)\xff"), r"(?s-u)a\(.*x.*y.*\)\xFF");
        assert_eq!(
            Template::default().with_copies([0..3, 4..10], 3).regex(b"[[[1],],],"),
            r"(?s-u)(?:\[){3}1(?:\],){3}"
        );
    }

    #[test]
    fn an_edited_input_matches_its_edited_regex() {
        let rng = &mut ChaCha8Rng::seed_from_u64(0);
        for round in 0..400 {
            let mut input = b"abababxy.zzzq".to_vec();
            let mut template = match round % 2 {
                0 => Template::hole(3..11, &[1..3, 5..6]),
                _ => Template::default().with_copies([0..6, 9..12], 3),
            };
            for _ in 0..3 {
                let start = rng.random_range(0..=input.len());
                let (span, length) = (
                    start..rng.random_range(start..=input.len().min(start + 4)),
                    rng.random_range(0..3),
                );
                input.splice(span.clone(), vec![b'#'; length]);
                template.edit(span, length);
                let regex = template.regex(&input);
                let whole = regex::bytes::Regex::new(&format!("^(?:{regex})$")).unwrap();
                assert!(whole.is_match(&input), "{regex} and {}", input.escape_ascii());
            }
        }
    }
}
