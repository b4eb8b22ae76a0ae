//! Where an input goes wrong, and what could have come there.

use std::sync::Arc;

use crate::automata::{DEAD, Dfa, State};
use crate::fields::Wrong;
use crate::grammar::{Alternative, Grammar, LexemeId, Symbol};
use crate::lexer::{Look, Marker};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Rejection {
    /// Where the first character or token that fits no valid input begins, in bytes.
    pub offset: usize,
    /// Counted from 1. Columns count characters.
    pub line: usize,
    pub column: usize,
    pub expected: Vec<Expected>,
    /// Whether the input would be valid if it ended at `offset`.
    pub could_end: bool,
    /// Whether the input starts with a byte-order mark, and that is what does not fit.
    pub at_byte_order_mark: bool,
    /// The computed field at `offset`, if its value is what is wrong.
    pub field: Option<Wrong>,
}

/// A lexeme that could begin or go on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Expected {
    pub lexeme: LexemeId,
    /// The state of its automaton, after the `begun` bytes that it has read.
    pub state: State,
    pub begun: usize,
}

impl Expected {
    pub(super) fn whole(lexeme: LexemeId, dfas: &[Arc<Dfa>]) -> Expected {
        Expected { lexeme, state: dfas[lexeme.index()].start(), begun: 0 }
    }
}

impl Rejection {
    pub(super) fn new(
        input: &[u8],
        offset: usize,
        mut expected: Vec<Expected>,
        could_end: bool,
    ) -> Rejection {
        expected.sort_unstable();
        expected.dedup();
        let (line, column) = line_and_column(input, offset);
        let marks = [&b"\xEF\xBB\xBF"[..], b"\xFF\xFE", b"\xFE\xFF"];
        let at_byte_order_mark = offset == 0 && marks.iter().any(|mark| input.starts_with(mark));
        Rejection { offset, line, column, expected, could_end, at_byte_order_mark, field: None }
    }

    /// What could follow, in words: quoted texts, tokens' names and classes of bytes.
    pub fn describe(&self, grammar: &Grammar) -> Vec<String> {
        let (mut texts, mut names, mut bytes) = (Vec::new(), Vec::new(), [false; 256]);
        for expected in &self.expected {
            let lexeme = &grammar[expected.lexeme];
            let marker = grammar.lexer.as_ref().and_then(|lexer| lexer.marker(expected.lexeme));
            match (&lexeme.literal, &lexeme.name) {
                // What is only tolerated is not suggested.
                _ if lexeme.accepted.is_some() && lexeme.dfa.longest().unwrap_or(1) == 0 => {}
                _ if lexeme.accepted.is_some() && lexeme.dfa.is_empty() => {}
                _ if marker.is_some() => names.extend(marker.and_then(in_words).map(str::to_owned)),
                (Some(text), _)
                    if grammar.lexer.is_some()
                        || (text.len() > expected.begun + 1 && lexeme.accepted.is_none()) =>
                {
                    texts.push(quoted(&text[expected.begun..]));
                }
                (None, Some(name)) if grammar.lexer.is_some() => {
                    names.push(rule_of(grammar, expected.lexeme).unwrap_or(name).to_owned());
                }
                _ => (0..=255).for_each(|byte| {
                    let dfa = lexeme.accepted.as_ref().unwrap_or(&lexeme.dfa);
                    bytes[byte as usize] |= dfa.step(expected.state, byte) != DEAD;
                }),
            }
        }
        let all: Vec<u8> = (0..=255).collect();
        let alike = |&a: &u8, &b: &u8| bytes[a as usize] == bytes[b as usize] && b != 0x80;
        for run in all.chunk_by(alike).filter(|run| bytes[run[0] as usize]) {
            match *run {
                [0x80..=0xff, _, _, _, ..] => names.push("non-ASCII text".to_owned()),
                [first, _, _, .., last] => {
                    names.push(format!("{} to {}", quoted(&[first]), quoted(&[last])));
                }
                _ => texts.extend(run.iter().map(|&byte| quoted(&[byte]))),
            }
        }
        for list in [&mut texts, &mut names] {
            list.sort();
            list.dedup();
        }
        texts.extend(names);
        texts.extend(self.could_end.then(|| "the end of the input".to_owned()));
        texts
    }
}

fn in_words(marker: &Marker) -> Option<&'static str> {
    match marker {
        Marker::Newline | Marker::Look(Look::LineBreak) => Some("a line break"),
        Marker::Indent => Some("an indented line"),
        Marker::Dedent => Some("the end of the indented block"),
        Marker::Look(_) => None,
    }
}

/// The name of a rule that has this token as an alternative, which says more than its regex.
fn rule_of(grammar: &Grammar, token: LexemeId) -> Option<&str> {
    let is_token = |one: &Alternative| one.symbols == [Symbol::Lexeme(token)];
    let unnamed = grammar[token].name.as_ref().is_some_and(|name| name.starts_with('/'));
    let mut written = grammar.rules.iter().filter(|rule| unnamed && !rule.helper);
    written.find(|rule| rule.alternatives.iter().any(is_token)).map(|rule| &*rule.name)
}

fn quoted(text: &[u8]) -> String {
    let mut quoted = "`".to_owned();
    for chunk in text.utf8_chunks() {
        for c in chunk.valid().chars() {
            match u8::try_from(c) {
                Ok(byte) if byte.is_ascii_control() => quoted += &byte.escape_ascii().to_string(),
                _ => quoted.push(c),
            }
        }
        quoted += &chunk.invalid().escape_ascii().to_string();
    }
    quoted + "`"
}

/// Both from 1. A column counts characters, and each byte that is not UTF-8 as one.
pub fn line_and_column(input: &[u8], offset: usize) -> (usize, usize) {
    let before = &input[..offset];
    let line = &before[memchr::memrchr(b'\n', before).map_or(0, |at| at + 1)..];
    let widths = line.utf8_chunks().map(|c| c.valid().chars().count() + c.invalid().len());
    (memchr::memchr_iter(b'\n', before).count() + 1, widths.sum::<usize>() + 1)
}
