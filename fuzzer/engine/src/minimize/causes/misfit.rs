//! The first character of an invalid text that fits no valid one.

use std::sync::Arc;

use vennfuzz_language::automata::{DEAD, State};
use vennfuzz_language::grammar::{Lexeme, LexemeId};
use vennfuzz_language::judge::Judge;
use vennfuzz_language::parse::Expected;

/// The kind of text that does not fit.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Found {
    End,
    /// Several letters where a token could begin, in lower case.
    Word(Vec<u8>),
    Letter,
    Digit,
    Control,
    NonAscii,
    NotUtf8,
    Sign(u8),
    /// A computed field's value.
    Field(Arc<str>),
}

/// A place in the grammar, known by what may come there.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Place {
    /// Less blanks. It is empty within a keyword, since all keywords are read alike.
    next: Vec<u8>,
    could_end: bool,
    pub is_in_token: bool,
    /// Within a token, the sign before: `1.` and `-` both want a digit, by different rules.
    after: Option<u8>,
}

#[derive(Debug, Clone)]
pub struct Misfit {
    pub at: usize,
    /// The character's length. It is 0 at the end of the text.
    pub len: usize,
    pub found: Found,
    pub place: Place,
    /// The bytes that would fit.
    pub fitting: Vec<u8>,
    /// The token that it is within, as the grammar expects it.
    pub token: Option<LexemeId>,
}

impl Misfit {
    /// `None` if the text is valid, or beyond the parser's limits.
    pub fn of(judge: &Judge, text: &[u8]) -> Option<Misfit> {
        let rejection = judge.parser().rejection(text).ok()??;
        let (grammar, mut at) = (&judge.product().source, rejection.offset);
        if let Some(wrong) = rejection.field {
            let found = Found::Field(wrong.name);
            return Some(Misfit {
                at,
                len: 0,
                found,
                place: Place::default(),
                fitting: Vec::new(),
                token: None,
            });
        }
        let (fresh, begun): (Vec<_>, Vec<_>) =
            rejection.expected.iter().partition(|expected| expected.begun == 0);
        let mut is_in_token = fresh.is_empty() && !rejection.could_end;
        let mut reading: Vec<(&Lexeme, State)> = (if is_in_token { begun } else { fresh })
            .into_iter()
            .map(|expected: &Expected| (&grammar[expected.lexeme], expected.state))
            .collect();
        if grammar.lexer.is_some()
            && let Some((read, lexeme)) = longest_start(&reading, &text[at..])
        {
            let dfa = lexeme.parsed();
            reading = vec![(lexeme, dfa.run(dfa.start(), &text[at..at + read]))];
            (at, is_in_token) = (at + read, true);
        }
        let (found, len) = classify(&text[at..], is_in_token);
        let fits = |&byte: &u8| {
            reading.iter().any(|(lexeme, state)| lexeme.parsed().step(*state, byte) != DEAD)
        };
        let is_in_keyword = is_in_token && reading.iter().all(|(own, _)| own.literal.is_some());
        let token = reading.first().and_then(|(lexeme, _)| lexeme.origin).filter(|_| is_in_token);
        let fitting: Vec<u8> = (0..=255).filter(fits).collect();
        let counts = |byte: &u8| !is_in_keyword && !byte.is_ascii_whitespace();
        let place = Place {
            next: fitting.iter().copied().filter(counts).collect(),
            could_end: rejection.could_end && !is_in_token,
            is_in_token,
            after: text[..at]
                .last()
                .copied()
                .filter(|own| is_in_token && own.is_ascii_punctuation()),
        };
        Some(Misfit { at, len, found, place, fitting, token })
    }

    /// The text with `new` in place of the `len` bytes here.
    pub fn edit(&self, text: &[u8], len: usize, new: &[u8]) -> Vec<u8> {
        [&text[..self.at], new, &text[self.at + len..]].concat()
    }
}

/// A lexer refuses a token as a whole. This is how far one that is no keyword gets, in whole
/// characters, if it gets anywhere and is never complete.
fn longest_start<'g>(expected: &[(&'g Lexeme, State)], rest: &[u8]) -> Option<(usize, &'g Lexeme)> {
    let open = expected.iter().filter(|(lexeme, _)| lexeme.literal.is_none());
    let starts = open.filter_map(|&(lexeme, _)| {
        let (dfa, mut state) = (lexeme.parsed(), lexeme.parsed().start());
        let fitting = rest.iter().take_while(|&&byte| {
            state = dfa.step(state, byte);
            state != DEAD
        });
        let read = &rest[..fitting.count()];
        let whole = str::from_utf8(read).err().filter(|error| error.error_len().is_none());
        let read = whole.map_or(read.len(), |error| error.valid_up_to());
        (read > 0 && dfa.prefixes(rest).all(|len| len == 0)).then_some((read, lexeme))
    });
    starts.max_by_key(|&(read, _)| read)
}

fn classify(rest: &[u8], is_in_token: bool) -> (Found, usize) {
    let Some(&first) = rest.first() else { return (Found::End, 0) };
    let letters = rest.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    let head = rest[..rest.len().min(4)].utf8_chunks().next();
    let Some(character) = head.and_then(|chunk| chunk.valid().chars().next()) else {
        return (Found::NotUtf8, 1);
    };
    let found = match first {
        _ if letters > 1 && !is_in_token => Found::Word(rest[..letters].to_ascii_lowercase()),
        _ if letters > 0 => Found::Letter,
        b'0'..=b'9' => Found::Digit,
        0x80.. => Found::NonAscii,
        _ if first.is_ascii_control() => Found::Control,
        _ => Found::Sign(first),
    };
    (found, character.len_utf8())
}
