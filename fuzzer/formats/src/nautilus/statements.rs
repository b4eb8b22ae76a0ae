//! Cuts Python into statements of tokens.

use crate::context::{Context, Failed};
use crate::python_string;
use crate::source::{Source, Span};

#[derive(Debug, PartialEq)]
pub(super) enum Token<'a> {
    Word(&'a str),
    Mark(char),
    /// A string's bytes, unless an escape takes Python's tables, and whether it is an f-string.
    Text(Option<Vec<u8>>, bool, Span),
}

pub(super) struct Statement<'a> {
    pub start: usize,
    /// Its column, or for one after a `:` on its line, more than that of the line.
    pub margin: usize,
    pub tokens: Vec<Token<'a>>,
}

pub(super) fn statements<'a>(
    source: &'a Source,
    cx: &mut Context,
) -> Result<Vec<Statement<'a>>, Failed> {
    let text = &source.text;
    let (mut statements, mut open) = (Vec::<Statement>::new(), Vec::new());
    let (mut at, mut line_start, mut ended) = (0, 0, true);
    let mut margin = None;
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
                margin = margin.filter(|_| c == ';');
                continue;
            }
            _ if c.is_whitespace() => continue,
            _ if word.len() <= 2 && rest[word.len()..].starts_with(['"', '\'']) => {
                let unclosed = || cx.error(source, start..start + 1, "this text never ends");
                let (bytes, length) = python_string::parse(rest, word).ok_or_else(unclosed)?;
                at = start + length;
                Token::Text(bytes, word.contains(['f', 'F']), start..at)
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
            let margin = *margin.get_or_insert(start - line_start);
            statements.push(Statement { start, margin, tokens: Vec::new() });
        }
        if let Some(statement) = statements.last_mut() {
            // What follows `for …:` on its line is its body.
            if open.is_empty()
                && token == Token::Mark(':')
                && !statement.tokens.contains(&Token::Word("lambda"))
            {
                (ended, margin) = (true, margin.map(|margin| margin + 1));
            }
            statement.tokens.push(token);
        }
    }
    match open.first() {
        Some(&at) => Err(cx.error(source, at..at + 1, "this bracket is never closed")),
        None => Ok(statements),
    }
}
