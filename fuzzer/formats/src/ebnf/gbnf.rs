//! llama.cpp's GBNF.

use std::rc::Rc;

use vennfuzz_language::Grammar;

use super::cursor::{Cursor, is_word_char, leading};
use super::plain;
use super::tree::{Definition, Expr, Kind, characters};
use crate::context::{Context, Failed};
use crate::source::Source;

pub(crate) fn read(source: &Source, cx: &mut Context) -> Result<Grammar, Failed> {
    let (shared, mut definitions) = (Rc::new(source.clone()), Vec::new());
    let mut at = Cursor::new(source, &[("#", "\n")], cx);
    while at.peek().is_some() {
        let (start, name) = (at.at, at.take_while(is_name_char).to_owned());
        let span = start..at.at;
        let named = if name.is_empty() { Err(at.expected("`name ::= …`")) } else { Ok(()) };
        match named.and_then(|()| at.expect("::=")).and_then(|()| choice(&mut at, 0)) {
            Ok(body) => definitions.push(Definition { name, span, body, source: shared.clone() }),
            Err(_) => at.recover(opens_rule),
        }
    }
    plain::grammar(&plain::keep_last(definitions, cx), Some("root"), source, cx)
}

fn is_name_char(c: char) -> bool {
    is_word_char(c) || c == '-'
}

fn opens_rule(text: &str) -> bool {
    let name = leading(text, is_name_char);
    !name.is_empty() && text[name.len()..].trim_start().starts_with("::=")
}

fn choice(at: &mut Cursor, depth: usize) -> Result<Expr, Failed> {
    at.choice(&["|"], depth, &|at| item(at, depth))
}

fn item(at: &mut Cursor, depth: usize) -> Result<Option<Expr>, Failed> {
    if at.peek().is_none_or(|c| "|)".contains(c)) || opens_rule(at.rest()) {
        return Ok(None);
    }
    let start = at.at;
    let kind = if at.eat("\"") {
        Kind::Text(at.text("\"", character)?.into())
    } else if at.eat("[") {
        at.class(character)?
    } else if at.eat(".") {
        characters(&[], true)
    } else if at.eat("(") {
        let group = choice(at, depth + 1)?;
        at.expect(")")?;
        return at.repeated(group, depth).map(Some);
    } else if at.eat("!<") {
        at.until(">", start)?;
        at.warn(start, "any token but this one is read as any character");
        characters(&[], true)
    } else if at.eat("<") {
        // A token of a model's vocabulary, by its number or by its text.
        match at.until(">", start)? {
            number if number.starts_with('[') => Kind::Prose,
            text => Kind::Text(format!("<{text}>").into()),
        }
    } else {
        match at.take_while(is_name_char) {
            "" => return Err(at.expected("a name, \"text\", a class such as [a-z], or `(`")),
            name => Kind::Name(name.to_owned()),
        }
    };
    let item = at.expr(start, kind)?;
    at.repeated(item, depth).map(Some)
}

fn character(at: &mut Cursor) -> Result<Option<u32>, Failed> {
    let start = at.at;
    if !at.eat_here("\\") {
        return Ok(at.next_char().map(u32::from));
    }
    Ok(Some(match at.next_char() {
        Some('x') => at.hex(Some(2))?,
        Some('u') => at.hex(Some(4))?,
        Some('U') => at.hex(Some(8))?,
        Some('n') => 0x0A,
        Some('r') => 0x0D,
        Some('t') => 0x09,
        Some(c) if c.is_ascii_punctuation() => c.into(),
        _ => {
            return Err(at.error(start, r"the escapes are \n, \r, \t, \xNN, \uNNNN and \UNNNNNNNN"));
        }
    }))
}
