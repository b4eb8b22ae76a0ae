//! The declarative part of a Nautilus Python file: top-level `ctx.rule` and `ctx.regex` calls
//! whose arguments are literals. Nothing is executed.

use vennfuzz_language::Grammar;

use crate::context::{Context, Failed};
use crate::rules::{Rules, warn_of_no_text};
use crate::source::{Source, Span};

pub(crate) fn read(source: &Source, cx: &mut Context) -> Result<Grammar, Failed> {
    let mut rules = Rules::default();
    let (mut scripted, mut skipped) = (Vec::new(), Vec::new());
    for statement in statements(source, cx)? {
        let tokens = &statement.tokens[..];
        match call(tokens).filter(|_| !statement.indented) {
            Some(("script", name, _)) => scripted.push(rules.define(&name, statement.start).0),
            Some(("rule", name, Some((text, span)))) => {
                let (rule, _) = rules.define(&name, statement.start);
                super::add(rule, &text, &span, &mut rules, source, cx);
            }
            Some(("regex", name, Some((pattern, span)))) => {
                let (rule, _) = rules.define(&name, statement.start);
                match rules.builder.regex(&String::from_utf8_lossy(&pattern), cx.limits) {
                    Ok(symbol) => rules.builder.add(rule, vec![symbol], 1.0),
                    Err(error) => _ = cx.refuse(source, span, error),
                }
            }
            _ if tokens.contains(&Token::Word("ctx")) => skipped.push(statement.start),
            _ => {}
        }
    }
    warn_of_no_text("the `ctx.script` rules", scripted.iter().map(|&r| rules.name(r)), source, cx);
    for &offset in &skipped {
        cx.warn_at(source, offset, "skipped, because it takes Python to run it");
    }
    if skipped.is_empty() {
        rules.require_definitions(super::REMEDY, source, cx);
    } else {
        let undefined = rules.undefined(cx);
        warn_of_no_text("the names", undefined.iter().map(|(r, _)| rules.name(*r)), source, cx);
    }
    let start = rules.builder.find("START").or_else(|| rules.guess_start(source, cx));
    rules.finish(start, source, cx)
}

#[derive(Debug, PartialEq)]
enum Token<'a> {
    Word(&'a str),
    Mark(char),
    /// A string's bytes. `None` for an f-string, or for an escape that takes Python's tables.
    Text(Option<Vec<u8>>, Span),
}

struct Statement<'a> {
    start: usize,
    indented: bool,
    tokens: Vec<Token<'a>>,
}

type Literal = (Vec<u8>, Span);

/// `ctx.METHOD("NAME", …)`, with the second argument if it is a literal and the last.
fn call<'a>(tokens: &[Token<'a>]) -> Option<(&'a str, String, Option<Literal>)> {
    use Token::{Mark, Word};
    let [Word("ctx"), Mark('.'), Word(method), Mark('('), inside @ .., Mark(')')] = tokens else {
        return None;
    };
    let inside = inside.strip_suffix(&[Mark(',')]).unwrap_or(inside);
    let comma = inside.iter().position(|token| *token == Mark(','))?;
    let name = String::from_utf8(literal(&inside[..comma])?.0).ok()?;
    Some((method, name, literal(&inside[comma + 1..])))
}

/// Strings that are side by side, or added.
fn literal(tokens: &[Token]) -> Option<Literal> {
    let mut joined: Option<Literal> = None;
    for token in tokens.iter().filter(|token| !matches!(token, Token::Mark('+' | '(' | ')'))) {
        let Token::Text(Some(text), span) = token else { return None };
        let (bytes, whole) = joined.get_or_insert((Vec::new(), span.clone()));
        bytes.extend(text);
        whole.end = span.end;
    }
    joined
}

fn statements<'a>(source: &'a Source, cx: &mut Context) -> Result<Vec<Statement<'a>>, Failed> {
    let text = &source.text;
    let (mut statements, mut open) = (Vec::<Statement>::new(), Vec::new());
    let (mut at, mut line_start, mut ended) = (0, 0, true);
    // A file that is indented as a whole still has a top level.
    let (mut margin, mut indented) = (None, None);
    while let Some(c) = text[at..].chars().next() {
        let (start, rest) = (at, &text[at..]);
        let word = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or("");
        at += c.len_utf8();
        let token = match c {
            '#' => {
                at = start + rest.find('\n').unwrap_or(rest.len());
                continue;
            }
            '\\' if rest.starts_with("\\\n") => {
                at += 1;
                continue;
            }
            '\n' | ';' if open.is_empty() => {
                (ended, line_start) = (true, at);
                indented = indented.filter(|_| c == ';');
                continue;
            }
            _ if c.is_whitespace() => continue,
            _ if word.len() <= 2 && rest[word.len()..].starts_with(['"', '\'']) => {
                let unclosed = || cx.error(source, start..start + 1, "this text never ends");
                let (bytes, length) = string(rest, word).ok_or_else(unclosed)?;
                at = start + length;
                Token::Text(bytes, start..at)
            }
            _ if !word.is_empty() => {
                at = start + word.len();
                Token::Word(word)
            }
            _ => Token::Mark(c),
        };
        match token {
            Token::Mark('(' | '[' | '{') => open.push(start),
            Token::Mark(')' | ']' | '}') => _ = open.pop(),
            _ => {}
        }
        if std::mem::take(&mut ended) {
            let column = start - line_start;
            let deeper = *indented.get_or_insert(column > *margin.get_or_insert(column));
            statements.push(Statement { start, indented: deeper, tokens: Vec::new() });
        }
        if let Some(statement) = statements.last_mut() {
            // What follows `if …:` on its line is not at the top level.
            indented =
                indented.map(|deeper| deeper || open.is_empty() && token == Token::Mark(':'));
            statement.tokens.push(token);
        }
    }
    match open.first() {
        Some(&at) => Err(cx.error(source, at..at + 1, "this bracket is never closed")),
        None => Ok(statements),
    }
}

/// The bytes of the string literal that `text` starts with, and the literal's length.
fn string(text: &str, prefix: &str) -> Option<(Option<Vec<u8>>, usize)> {
    let quoted = &text[prefix.len()..];
    let triple = quoted.starts_with("\"\"\"") || quoted.starts_with("'''");
    let (quote, body) = quoted.split_at(if triple { 3 } else { 1 });
    let mut end = 0;
    while !body.as_bytes().get(end..)?.starts_with(quote.as_bytes()) {
        match body.as_bytes().get(end)? {
            b'\n' if !triple => return None,
            b'\\' => end += 2,
            _ => end += 1,
        }
    }
    let has = |letter: char| prefix.to_ascii_lowercase().contains(letter);
    let bytes = match has('r') {
        _ if has('f') => None,
        true => Some(body.as_bytes()[..end].to_vec()),
        false => unescape(&body[..end], has('b')),
    };
    Some((bytes, prefix.len() + 2 * quote.len() + end))
}

fn unescape(mut text: &str, raw_bytes: bool) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some((before, escape)) = text.split_once('\\') {
        bytes.extend(before.as_bytes());
        let letter = escape.chars().next()?;
        let hex =
            |count: usize| Some((u32::from_str_radix(escape.get(1..=count)?, 16).ok()?, count + 1));
        let (value, length) = match letter {
            '\n' => {
                text = &escape[1..];
                continue;
            }
            'x' => hex(2)?,
            'u' if !raw_bytes => hex(4)?,
            'U' if !raw_bytes => hex(8)?,
            'N' if !raw_bytes => return None,
            '0'..='7' => {
                let count = escape.chars().take(3).take_while(|c| c.is_digit(8)).count();
                (u32::from_str_radix(&escape[..count], 8).ok()?, count)
            }
            _ => match "abfnrtv\\'\"".find(letter) {
                Some(at) => (b"\x07\x08\x0C\n\r\t\x0B\\'\""[at].into(), 1),
                None => ('\\'.into(), 0),
            },
        };
        match raw_bytes {
            true => bytes.push(value as u8),
            false => bytes.extend(String::from(char::from_u32(value)?).as_bytes()),
        }
        text = &escape[length..];
    }
    bytes.extend(text.as_bytes());
    Some(bytes)
}
