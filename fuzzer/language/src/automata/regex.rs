//! Regexes, with the syntax and meaning of `regex::bytes`, except that `\b` is always ASCII.

use std::cell::{Cell, RefCell};
use std::fmt::Write;

use regex_automata::hybrid::{LazyStateID, dfa::DFA};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};
use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};

use super::DFA_STATES;
use super::dfa::{ByteClasses, Dfa};
use crate::error::{Error, Result};
use crate::limits::Limits;

/// The strings that `pattern` matches from end to end.
pub fn matching(pattern: &str, limits: &Limits) -> Result<Dfa> {
    from_hir(&parse(pattern)?, limits)
}

/// The strings in which `pattern` matches some part.
pub fn containing(pattern: &str, limits: &Limits) -> Result<Dfa> {
    compile(&parse(pattern)?, Anchored::No, limits)
}

/// The strings that a parsed regex matches from end to end. Lazy and greedy loops are alike.
pub fn from_hir(hir: &Hir, limits: &Limits) -> Result<Dfa> {
    limits.check(DFA_STATES, counted_states(hir))?;
    compile(hir, Anchored::Yes, limits)
}

/// About the states that long counts of a Unicode class, as in `\w{1,1000}`, give an automaton.
/// Nothing else is counted, so this is quick and errs on the low side.
pub fn counted_states(hir: &Hir) -> usize {
    const LONG: usize = 32;
    fn states(hir: &Hir, copies: usize) -> usize {
        match hir.kind() {
            HirKind::Class(Class::Unicode(_)) if copies >= LONG => {
                let class = compile(hir, Anchored::Yes, &Limits::default());
                class.map_or(0, |dfa| dfa.states().saturating_sub(2)).saturating_mul(copies)
            }
            HirKind::Repetition(Repetition { min, max, sub, .. }) => {
                states(sub, copies.saturating_mul(max.unwrap_or(*min).max(1) as usize))
            }
            HirKind::Capture(capture) => states(&capture.sub, copies),
            HirKind::Concat(parts) | HirKind::Alternation(parts) => {
                parts.iter().map(|part| states(part, copies)).max().unwrap_or(0)
            }
            _ => 0,
        }
    }
    states(hir, 1)
}

pub fn parse(pattern: &str) -> Result<Hir> {
    let parsed = regex_syntax::ParserBuilder::new().utf8(false).build().parse(pattern);
    parsed.map_err(|error| {
        let bytes = |span: &regex_syntax::ast::Span| span.start.offset..span.end.offset;
        let (span, cause) = match &error {
            regex_syntax::Error::Parse(error) => (bytes(error.span()), error.kind().to_string()),
            regex_syntax::Error::Translate(error) => {
                (bytes(error.span()), error.kind().to_string())
            }
            other => (0..pattern.len(), other.to_string()),
        };
        Error::Syntax { text: pattern.to_owned(), span, message: format!("bad regex: {cause}") }
    })
}

/// Appends a regex for exactly `text`, in printable ASCII. It needs Unicode off: `(?-u)`.
pub fn escape_into(text: &[u8], pattern: &mut String) {
    for &byte in text {
        match byte {
            b' '..=b'~' => {
                regex_syntax::escape_into((byte as char).encode_utf8(&mut [0; 4]), pattern)
            }
            _ => write!(pattern, "\\x{byte:02X}").expect("a String takes any text"),
        }
    }
}

fn compile(hir: &Hir, anchored: Anchored, limits: &Limits) -> Result<Dfa> {
    let too_large = || limits.refusal(DFA_STATES);
    let bytes =
        |per_state: u64| limits.get(DFA_STATES).saturating_mul(per_state).max(1 << 20) as usize;
    let config = thompson::Config::new()
        .utf8(false)
        .which_captures(WhichCaptures::None)
        .nfa_size_limit(Some(bytes(200)));
    let nfa = thompson::Compiler::new().configure(config).build_from_hir(&ascii_boundaries(hir));
    // The lazy DFA's cache must never be cleared, since its state numbers are our keys.
    let config = DFA::config()
        .match_kind(MatchKind::All)
        .cache_capacity(bytes(1500))
        .minimum_cache_clear_count(Some(0));
    let lazy = DFA::builder().configure(config).build_from_nfa(nfa.map_err(|_| too_large())?);
    let lazy = lazy.map_err(|_| too_large())?;
    let cache = RefCell::new(lazy.create_cache());
    let first = lazy.start_state(&mut cache.borrow_mut(), &start::Config::new().anchored(anchored));

    // `None` is the state after some part has matched, when nothing more matters.
    let cache_full = Cell::new(false);
    let step = |from: &Option<LazyStateID>, byte| {
        let Some(from) = *from else { return Some(None) };
        let to = lazy.next_state(&mut cache.borrow_mut(), from, byte);
        let to = to.inspect_err(|_| cache_full.set(true)).ok().filter(|to| !to.is_dead())?;
        Some((anchored == Anchored::Yes || !to.is_match()).then_some(to))
    };
    let accepts = |at: &Option<LazyStateID>| {
        at.is_none_or(|at| {
            let end = lazy.next_eoi_state(&mut cache.borrow_mut(), at);
            end.inspect_err(|_| cache_full.set(true)).is_ok_and(|end| end.is_match())
        })
    };
    let classes = ByteClasses::by_key(|byte| lazy.byte_classes().get(byte));
    let dfa = Dfa::explore(&classes, Some(first.map_err(|_| too_large())?), step, accepts, limits)?;
    if cache_full.get() { Err(too_large()) } else { Ok(dfa) }
}

/// A DFA over bytes cannot look behind a whole character. The parser bounds the recursion.
fn ascii_boundaries(hir: &Hir) -> Hir {
    if !hir.properties().look_set().contains_word_unicode() {
        return hir.clone();
    }
    match hir.kind() {
        HirKind::Look(look) => Hir::look(match look {
            Look::WordUnicode => Look::WordAscii,
            Look::WordUnicodeNegate => Look::WordAsciiNegate,
            Look::WordStartUnicode => Look::WordStartAscii,
            Look::WordEndUnicode => Look::WordEndAscii,
            Look::WordStartHalfUnicode => Look::WordStartHalfAscii,
            Look::WordEndHalfUnicode => Look::WordEndHalfAscii,
            other => *other,
        }),
        HirKind::Repetition(repeat) => {
            Hir::repetition(Repetition { sub: Box::new(ascii_boundaries(&repeat.sub)), ..*repeat })
        }
        HirKind::Capture(capture) => ascii_boundaries(&capture.sub),
        HirKind::Concat(parts) => Hir::concat(parts.iter().map(ascii_boundaries).collect()),
        HirKind::Alternation(parts) => {
            Hir::alternation(parts.iter().map(ascii_boundaries).collect())
        }
        HirKind::Empty | HirKind::Literal(_) | HirKind::Class(_) => hir.clone(),
    }
}
