//! The words, literals, sets and code blocks of an ANTLR file.

use std::fmt::Display;

use super::ast::{Name, SetItem};
use crate::context::{Context, Failed};
use crate::source::Source;

pub struct Text<'a, 'c> {
    pub source: &'a Source,
    pub cx: &'a mut Context<'c>,
    pub at: usize,
}

fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '\u{B7}' | '\u{300}'..='\u{36F}' | '‿' | '⁀')
}

impl<'a> Text<'a, '_> {
    pub fn rest(&self) -> &'a str {
        &self.source.text[self.at..]
    }

    fn next_char(&mut self) -> Option<char> {
        self.rest().chars().next().inspect(|c| self.at += c.len_utf8())
    }

    fn pass(&mut self, end: &str) {
        self.at += self.rest().find(end).map_or(self.rest().len(), |at| at + end.len());
    }

    fn skip_comment(&mut self) -> bool {
        let Some(opening @ ("//" | "/*")) = self.rest().get(..2) else { return false };
        self.at += 2;
        self.pass(if opening == "//" { "\n" } else { "*/" });
        true
    }

    /// The next character that is not space or a comment.
    pub fn peek(&mut self) -> Option<char> {
        loop {
            let space = |c: char| c.is_whitespace() || c == '\u{FEFF}';
            self.at = self.source.text.len() - self.rest().trim_start_matches(space).len();
            if !self.skip_comment() {
                return self.rest().chars().next();
            }
        }
    }

    pub fn eat(&mut self, symbol: &str) -> bool {
        self.peek();
        let found = self.rest().starts_with(symbol);
        self.at += if found { symbol.len() } else { 0 };
        found
    }

    pub fn expect(&mut self, symbol: &str) -> Result<(), Failed> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(format_args!("`{symbol}`"))) }
    }

    pub fn expected(&mut self, what: impl Display) -> Failed {
        let found = match self.peek() {
            Some(c) => format!("`{}`", c.escape_debug()),
            None => "the end of the file".into(),
        };
        self.cx.error(self.source, self.at..self.at, format_args!("expected {what}, not {found}"))
    }

    pub fn error_from(&mut self, start: usize, message: impl Display) -> Failed {
        self.cx.error(self.source, start..self.at, message)
    }

    /// The name or number that comes next, without taking it.
    pub fn peek_word(&mut self) -> &'a str {
        self.peek();
        let rest = self.rest();
        &rest[..rest.find(|c| !is_name_part(c)).unwrap_or(rest.len())]
    }

    pub fn name(&mut self) -> Result<Name, Failed> {
        let word = self.peek_word();
        if word.is_empty() {
            return Err(self.expected("a name"));
        }
        self.at += word.len();
        Ok(Name { text: word.to_owned(), span: self.at - word.len()..self.at })
    }

    /// Takes a keyword if `next` follows it, since elsewhere it may be a rule's name.
    pub fn keyword(&mut self, word: &str, next: impl Fn(char) -> bool) -> bool {
        if self.peek_word() != word {
            return false;
        }
        let start = self.at;
        self.at += word.len();
        let found = self.peek().is_some_and(next);
        self.at = if found { self.at } else { start };
        found
    }

    /// Passes over `{ code }`, `[ arguments ]` or `< options >`. They nest, and may hold strings.
    pub fn skip_code(&mut self, open: char, close: char) -> Result<(), Failed> {
        if self.peek() != Some(open) {
            return Err(self.expected(format_args!("`{open}`")));
        }
        let (start, mut depth) = (self.at, 0usize);
        loop {
            if open == '{' && self.skip_code_comment(start) {
                continue;
            }
            match self.next_char() {
                None => {
                    let message = format_args!("this `{open}` is never closed");
                    return Err(self.cx.error(self.source, start..start, message));
                }
                Some('\\') => _ = self.next_char(),
                Some(quote @ ('"' | '\'')) => self.skip_quoted(quote),
                Some(c) if c == open => depth += 1,
                Some(c) if c == close && depth == 1 => return Ok(()),
                Some(c) if c == close => depth -= 1,
                Some(_) => {}
            }
        }
    }

    /// In a block on one line, as in `{n = n // 2}`, the slashes are more likely an operator.
    fn skip_code_comment(&mut self, block: usize) -> bool {
        if !self.rest().starts_with("//") {
            return self.skip_comment();
        }
        let line = self.rest().split('\n').next().unwrap_or_default();
        let closes = line.matches('}').count() > line.matches('{').count();
        if closes && !self.source.text[block..self.at].contains('\n') {
            self.at += line.find('}').unwrap_or_default();
            return true;
        }
        self.skip_comment()
    }

    /// A quote that is not closed on its line is an apostrophe, or a lifetime.
    fn skip_quoted(&mut self, quote: char) {
        let start = self.at;
        loop {
            match self.next_char() {
                Some('\\') => _ = self.next_char(),
                Some(c) if c == quote => return,
                None | Some('\n') => return self.at = start,
                Some(_) => {}
            }
        }
    }

    /// After a mistake, goes on to the end of the rule.
    pub fn recover(&mut self) {
        while self.peek().is_some() {
            match self.next_char() {
                Some(';') => return,
                Some('\'') => self.skip_quoted('\''),
                Some('[') => self.skip_quoted(']'),
                _ => {}
            }
        }
    }

    /// A quoted literal, whose opening quote comes next.
    pub fn literal(&mut self) -> Result<Vec<u32>, Failed> {
        self.expect("'")?;
        let start = self.at - 1;
        let mut points: Vec<u32> = Vec::new();
        while let Some(point) = self.point('\'', start)? {
            match points.last_mut() {
                Some(high @ 0xD800..=0xDBFF) if (0xDC00..=0xDFFF).contains(&point) => {
                    *high = 0x10000 + ((*high - 0xD800) << 10) + (point - 0xDC00);
                }
                _ => points.push(point),
            }
        }
        Ok(points)
    }

    /// A set of characters, whose opening bracket comes next.
    pub fn set(&mut self) -> Result<Vec<SetItem>, Failed> {
        self.expect("[")?;
        let start = self.at - 1;
        let mut items = Vec::new();
        loop {
            let item = self.at;
            if self.rest().starts_with("\\p{") || self.rest().starts_with("\\P{") {
                let negated = self.rest().starts_with("\\P");
                let name = self.rest()[3..].split(['}', ']', '\n']).next().unwrap_or_default();
                self.at += 3 + name.len();
                self.expect("}")?;
                let name = Name { text: name.to_owned(), span: item..self.at };
                items.push(SetItem::Property { name, negated });
                continue;
            }
            let Some(low) = self.point(']', start)? else { return Ok(items) };
            let mut high = low;
            if self.rest().starts_with('-') && !self.rest().starts_with("-]") {
                self.at += 1;
                high = self.point(']', start)?.unwrap_or(low);
            }
            items.push(self.range(item, low, high));
        }
    }

    pub fn range(&mut self, start: usize, low: u32, high: u32) -> SetItem {
        if low > high {
            self.error_from(start, "this range runs backwards");
        }
        SetItem::Range(low, high.max(low))
    }

    /// One character of a literal or a set, or `None` once `close` has been passed.
    fn point(&mut self, close: char, opened: usize) -> Result<Option<u32>, Failed> {
        let start = self.at;
        let escaped = self.rest().starts_with('\\');
        self.at += usize::from(escaped);
        let c = match self.next_char() {
            None | Some('\n') => {
                let message = format_args!("there is no closing `{close}` on this line");
                let failed = self.cx.error(self.source, opened..opened, message);
                self.at = self.source.text.ceil_char_boundary(opened + 1);
                return Err(failed);
            }
            Some(c) if !escaped => return Ok((c != close).then_some(c.into())),
            Some('u') => return Ok(Some(self.unicode_escape(start))),
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('b') => '\x08',
            Some('f') => '\x0C',
            Some(c) if c.is_alphanumeric() => {
                let hint = "write a code point as \\u00FF, and a backslash as \\\\";
                self.error_from(start, format_args!("ANTLR has no escape `\\{c}`; {hint}"));
                c
            }
            Some(c) => c,
        };
        Ok(Some(c.into()))
    }

    fn unicode_escape(&mut self, start: usize) -> u32 {
        let braced = self.rest().starts_with('{');
        let digits = &self.rest()[usize::from(braced)..];
        let count = digits.bytes().take_while(u8::is_ascii_hexdigit).count();
        let count = if braced { count } else { count.min(4) };
        let complete = if braced { digits[count..].starts_with('}') } else { count == 4 };
        self.at += count + usize::from(braced) + usize::from(braced && complete);
        let point = u32::from_str_radix(&digits[..count], 16).ok();
        point.filter(|&point| complete && point <= char::MAX.into()).unwrap_or_else(|| {
            self.error_from(start, "write a code point as \\u00E9 or \\u{1F600}, up to 10FFFF");
            0
        })
    }
}
