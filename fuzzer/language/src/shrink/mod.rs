//! Shrinks an input while a caller's test holds.
//!
//! Passes propose changes to the text, guided by its derivation, and the parser has the last word
//! on each. Parsing is free where runs of a target are counted, so a pass may propose changes that
//! are only often valid.

mod brackets;
pub mod cuts;
mod effort;
mod parts;
mod phrases;
mod repeats;
mod search;
mod structure;
#[cfg(test)]
mod tests;
mod text;
mod tokens;

use std::sync::Arc;

pub use effort::{Effort, Shrunk, Verdict};
use phrases::Phrases;
use search::{Search, Step};
pub(crate) use text::characters;

use crate::judge::Judge;

/// The default has no grammar, and shrinks by tokens and bytes.
#[derive(Default)]
pub struct Shrinker {
    grammar: Option<(Arc<Judge>, Phrases)>,
}

type Pass = fn(&mut Search) -> Step;

/// Those that cut much for few runs come first.
const QUICK: &[Pass] = &[
    structure::drop_items,
    tokens::squeeze_gaps,
    structure::drop_levels,
    structure::hoist_children,
    structure::drop_children,
    structure::drop_with_neighbour,
    structure::replace_by_shortest,
    text::rename_words,
    text::shorten_words,
    tokens::shorten_lexemes,
    tokens::drop_gaps,
];
const THOROUGH: &[Pass] = &[
    structure::inline_names,
    structure::hoist_descendants,
    structure::replace_by_short,
    tokens::drop_ranges,
    text::lower_numbers,
];
const UNPARSED: &[Pass] = &[
    text::squeeze_spaces,
    brackets::drop_statements,
    brackets::open_brackets,
    parts::shrink_parts,
    text::drop_lines,
    text::drop_tokens,
    text::rename_words,
    text::drop_bytes,
];
const UNPARSED_THOROUGH: &[Pass] = &[
    text::keep_range,
    text::drop_windows,
    brackets::replace_by_zero,
    text::shorten_words,
    text::lower_numbers,
];

impl Shrinker {
    pub fn new(judge: Arc<Judge>) -> Shrinker {
        let phrases = Phrases::new(judge.product());
        Shrinker { grammar: Some((judge, phrases)) }
    }

    /// The shortest text found for which `holds`, which is taken to hold for `input`.
    ///
    /// `holds` sees each candidate once. Every candidate is within the constraints, and is valid
    /// if the input is.
    pub fn shrink<E>(
        &self,
        input: &[u8],
        runs: u64,
        mut holds: impl FnMut(&[u8]) -> Result<bool, E>,
    ) -> Result<Shrunk, E> {
        self.shrink_with(input, Effort { runs, width: 1, thorough: true }, |candidates| {
            Ok(if holds(candidates[0])? { Verdict::Holds(0) } else { Verdict::NoneHolds })
        })
    }

    /// Like [`Shrinker::shrink`], for a test that takes several candidates at once.
    pub fn shrink_with<E>(
        &self,
        input: &[u8],
        effort: Effort,
        test: impl FnMut(&[&[u8]]) -> Result<Verdict, E>,
    ) -> Result<Shrunk, E> {
        self.shrink_until(input, effort, &|| false, test)
    }

    /// Like [`Shrinker::shrink_with`], and ends as soon as `is_over`. That is asked before each
    /// candidate is even parsed, since many never reach the test.
    pub fn shrink_until<E>(
        &self,
        input: &[u8],
        effort: Effort,
        is_over: &dyn Fn() -> bool,
        mut test: impl FnMut(&[&[u8]]) -> Result<Verdict, E>,
    ) -> Result<Shrunk, E> {
        let mut failure = None;
        let mut test = |candidates: &[&[u8]]| {
            test(candidates).unwrap_or_else(|error| {
                failure = Some(error);
                Verdict::Stop
            })
        };
        let grammar = self.grammar.as_ref().map(|(judge, phrases)| (&**judge, phrases));
        let mut search = Search::new(grammar, input, effort, is_over, &mut test);
        let finished = run_passes(&mut search, effort.thorough).is_ok();
        let shrunk = search.finish(finished);
        failure.map_or(Ok(shrunk), Err)
    }
}

fn run_passes(search: &mut Search, thorough: bool) -> Step {
    if !search.parse() {
        text::drop_chunks(search)?;
        settle(search, UNPARSED, if thorough { UNPARSED_THOROUGH } else { &[] })?;
        if !search.parse() {
            return Ok(());
        }
    }
    settle(search, QUICK, if thorough { THOROUGH } else { &[] })
}

/// Takes the passes in turn until none of them gains anything.
fn settle(search: &mut Search, first: &[Pass], second: &[Pass]) -> Step {
    let mut idle = 0;
    for pass in first.iter().chain(second).cycle() {
        let before = search.now.text.len();
        pass(search)?;
        idle = if search.now.text.len() < before { 0 } else { idle + 1 };
        if idle == first.len() + second.len() {
            break;
        }
    }
    Ok(())
}
