//! Cuts C, and the languages that look like it, into tokens.

use std::rc::Rc;

use crate::context::Failed;
use crate::ebnf::cursor::{C_COMMENTS, Cursor, after_blanks, is_word_char, leading};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Tok {
    Word(Rc<str>),
    /// An integer or a character.
    Number(i64),
    Text(Rc<[u8]>),
    Mark(&'static str),
}

const MARKS: [&str; 39] = [
    "::", "->", "==", "!=", "<=", ">=", "&&", "||", "++", "--", "+=", "-=", "|=", "&=", "##", "(",
    ")", "[", "]", "{", "}", ";", ",", ":", "?", "=", "!", "*", "<", ">", ".", "#", "+", "-", "&",
    "|", "/", "%", "~",
];

/// The byte that an escape stands for, and its length, from just after the backslash.
pub(crate) fn escape(text: &[u8]) -> Option<(u8, usize)> {
    let number = |digits: &[u8], radix, most| {
        let digits = digits.iter().take(most).map_while(|&digit| char::from(digit).to_digit(radix));
        digits.fold((0, 0), |(value, length), digit| (value * radix + digit, length + 1))
    };
    Some(match *text {
        [b'0'..=b'7', ..] => (number(text, 8, 3).0 as u8, number(text, 8, 3).1),
        [b'x', digit, ..] if digit.is_ascii_hexdigit() => {
            let (value, length) = number(&text[1..], 16, 2);
            (value as u8, length + 1)
        }
        [letter, ..] => {
            let known = b"abfnrtv".iter().position(|&known| known == letter);
            (known.map_or(letter, |at| b"\x07\x08\x0C\n\r\t\x0B"[at]), 1)
        }
        [] => return None,
    })
}

/// The bytes of the string or character that `text` starts with, and its length with its quotes.
pub(crate) fn literal(text: &str) -> Option<(Vec<u8>, usize)> {
    let (text, mut bytes, mut at) = (text.as_bytes(), Vec::new(), 1);
    loop {
        let (byte, length) = match *text.get(at)? {
            b'\n' => return None,
            quote if quote == text[0] => return Some((bytes, at + 1)),
            b'\\' => escape(&text[at + 1..]).map(|(byte, length)| (byte, length + 1))?,
            byte => (byte, 1),
        };
        bytes.push(byte);
        at += length;
    }
}

/// The token at the start of `text`, if it is one that matters here, and its length.
fn token(text: &str) -> (Option<Tok>, usize) {
    const LONGEST_CHARACTER: usize = 12;
    let word = leading(text, is_word_char);
    if word.starts_with(|c: char| c.is_ascii_digit()) {
        let hex = word.strip_prefix("0x").and_then(|hex| i64::from_str_radix(hex, 16).ok());
        return (Some(hex.or(word.parse().ok()).map_or(Tok::Mark("~"), Tok::Number)), word.len());
    } else if !word.is_empty() {
        return (Some(Tok::Word(word.into())), word.len());
    }
    // Rust's lifetimes open with a quote too.
    let near = &text[..text.floor_char_boundary(LONGEST_CHARACTER)];
    match text.as_bytes()[0] {
        b'"' => match literal(text) {
            Some((bytes, length)) => (Some(Tok::Text(bytes.into())), length),
            None => (None, leading(text, |c| c != '\n').len()),
        },
        b'\'' => match literal(near) {
            Some((bytes, length)) if bytes.len() == 1 => {
                (Some(Tok::Number(bytes[0].into())), length)
            }
            _ => (None, 1),
        },
        _ if text.starts_with("/*") => (None, text.len()),
        _ => match MARKS.into_iter().find(|mark| text.starts_with(mark)) {
            Some(mark) => (Some(Tok::Mark(mark)), mark.len()),
            None => (None, text.ceil_char_boundary(1)),
        },
    }
}

pub(crate) fn tokens(mut text: &str) -> Vec<Tok> {
    let mut tokens = Vec::new();
    loop {
        text = after_blanks(text, C_COMMENTS);
        if text.is_empty() {
            return tokens;
        }
        let (token, length) = token(text);
        tokens.extend(token);
        text = &text[length..];
    }
}

/// The length of the code at the start of `text`: up to the brace that closes its first one or,
/// with `whole_line`, to the first line end outside braces.
pub(crate) fn extent(text: &str, whole_line: bool) -> Option<usize> {
    let (mut rest, mut open) = (text, 0);
    loop {
        let ends_here = whole_line && open <= 0;
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() && !(ends_here && c == '\n'));
        if rest.is_empty() || rest.starts_with('\n') {
            return ends_here.then_some(text.len() - rest.len());
        } else if rest.starts_with("//") {
            rest = rest.trim_start_matches(|c| c != '\n');
        } else if let Some(inside) = rest.strip_prefix("/*") {
            rest = inside.split_once("*/")?.1;
        } else {
            open += i64::from(rest.starts_with('{')) - i64::from(rest.starts_with('}'));
            rest = &rest[token(rest).1..];
            if open == 0 && !whole_line {
                return Some(text.len() - rest.len());
            }
        }
    }
}

/// Takes a block in braces, and gives what is inside.
pub(crate) fn block<'a>(at: &mut Cursor<'a, '_, '_>) -> Result<&'a str, Failed> {
    let (start, text) = (at.at, at.rest());
    let length = extent(text, false).ok_or_else(|| at.unclosed(start))?;
    at.at += length;
    Ok(&text[1..length - 1])
}

/// The length of the bracket that `tokens` starts with, through the one that closes it.
pub(crate) fn bracket(tokens: &[Tok]) -> usize {
    outside(tokens).nth(1).map_or(tokens.len(), |(at, _)| at)
}

/// The tokens that are in no bracket, and the brackets that open there, each with its index.
pub(crate) fn outside(tokens: &[Tok]) -> impl Iterator<Item = (usize, &Tok)> {
    let mut open = 0usize;
    tokens.iter().enumerate().filter(move |(_, token)| {
        let before = open;
        match token {
            Tok::Mark("(" | "[" | "{") => open += 1,
            Tok::Mark(")" | "]" | "}") => open = open.saturating_sub(1),
            _ => {}
        }
        before == 0
    })
}

/// What is inside the bracket that `tokens` starts with, and what follows it.
pub(crate) fn bracketed(tokens: &[Tok]) -> (&[Tok], &[Tok]) {
    let (whole, rest) = tokens.split_at(bracket(tokens));
    (whole.get(1..whole.len().saturating_sub(1)).unwrap_or_default(), rest)
}

/// The parts between the commas that are in no bracket.
pub(crate) fn arguments(tokens: &[Tok]) -> Vec<&[Tok]> {
    let commas = outside(tokens).filter(|(_, token)| **token == Tok::Mark(",")).map(|(at, _)| at);
    let mut start = 0;
    let ends = commas.chain((!tokens.is_empty()).then_some(tokens.len()));
    ends.map(|end| &tokens[std::mem::replace(&mut start, end + 1)..end]).collect()
}
