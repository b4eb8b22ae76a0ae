//! A place in a grammar file, and the pieces of syntax that most notations have in common.

use std::fmt::Display;

use super::tree::{Counts, Expr, Kind, characters};
use crate::context::{Context, Failed};
use crate::native::template::count;
use crate::source::Source;

/// How each kind of comment opens and closes.
pub(crate) type Comments = &'static [(&'static str, &'static str)];

pub(crate) const C_COMMENTS: Comments = &[("/*", "*/"), ("//", "\n")];

pub(crate) struct Cursor<'a, 'c, 'b> {
    pub source: &'a Source,
    pub cx: &'c mut Context<'b>,
    pub at: usize,
    pub comments: Comments,
}

pub(crate) fn is_word_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The start of `text`, for as long as its characters are `wanted`.
pub(crate) fn leading(text: &str, wanted: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|c| !wanted(c)).unwrap_or(text.len())]
}

/// `text` after its leading white space and comments. It stops at a comment that never ends.
pub(crate) fn after_blanks(mut text: &str, comments: Comments) -> &str {
    loop {
        text = text.trim_start();
        let opened = comments.iter().find_map(|(open, end)| Some((text.strip_prefix(open)?, end)));
        match opened.map(|(inside, &end)| (inside.split_once(end), end)) {
            Some((Some((_, after)), _)) => text = after,
            Some((None, "\n")) => return "",
            _ => return text,
        }
    }
}

impl<'a, 'c, 'b> Cursor<'a, 'c, 'b> {
    pub fn new(source: &'a Source, comments: Comments, cx: &'c mut Context<'b>) -> Self {
        Cursor { source, cx, at: 0, comments }
    }

    pub fn rest(&self) -> &'a str {
        &self.source.text[self.at..]
    }

    /// Moves to where only `rest` is left.
    pub fn leave(&mut self, rest: &str) {
        self.at = self.source.text.len() - rest.len();
    }

    /// What follows the blanks and comments, without moving.
    pub fn ahead(&self) -> &'a str {
        after_blanks(self.rest(), self.comments)
    }

    /// Moves past blanks and comments, and gives the next character.
    pub fn peek(&mut self) -> Option<char> {
        self.leave(self.ahead());
        self.rest().chars().next()
    }

    pub fn next_char(&mut self) -> Option<char> {
        self.rest().chars().next().inspect(|c| self.at += c.len_utf8())
    }

    pub fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let taken = leading(self.rest(), wanted);
        self.at += taken.len();
        taken
    }

    /// Takes `mark` if it comes next, after any blanks. Otherwise nothing is taken.
    pub fn eat(&mut self, mark: &str) -> bool {
        self.ahead().strip_prefix(mark).map(|rest| self.leave(rest)).is_some()
    }

    /// Takes `mark` if it stands right here.
    pub fn eat_here(&mut self, mark: &str) -> bool {
        self.rest().strip_prefix(mark).map(|rest| self.leave(rest)).is_some()
    }

    pub fn expect(&mut self, mark: &str) -> Result<(), Failed> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(format_args!("`{mark}`"))) }
    }

    pub fn expected(&mut self, what: impl Display) -> Failed {
        self.peek();
        let start = self.at;
        match self.comments.iter().any(|(open, _)| self.rest().starts_with(open)) {
            true => self.unclosed(start),
            false => self.error(start, format_args!("expected {what}")),
        }
    }

    /// A problem with the text from `start` to here.
    pub fn error(&mut self, start: usize, message: impl Display) -> Failed {
        self.cx.error(self.source, start..self.at, message)
    }

    /// Nothing after it can be told apart, so the rest of the file is given up.
    pub fn unclosed(&mut self, start: usize) -> Failed {
        self.at = self.source.text.len();
        self.cx.error(self.source, start..start + 1, "this is never closed")
    }

    pub fn warn(&mut self, offset: usize, message: impl Display) {
        self.cx.warn_at(self.source, offset, message);
    }

    pub fn nest(&mut self, depth: usize) -> Result<(), Failed> {
        self.cx.nest(self.source, self.at, depth)
    }

    /// Every node passes through here, so a file's tree is held to the limit on its size.
    pub fn expr(&mut self, start: usize, kind: Kind) -> Result<Expr, Failed> {
        let ranges = if matches!(kind, Kind::Pattern(_)) { 100 } else { 0 };
        self.cx.expand(self.source, start, size_of::<Expr>() + ranges)?;
        Ok(Expr { span: start..self.at, kind })
    }

    /// The text up to `close`, which is taken too.
    pub fn until(&mut self, close: &str, start: usize) -> Result<&'a str, Failed> {
        let (inside, rest) = self.rest().split_once(close).ok_or_else(|| self.unclosed(start))?;
        self.leave(rest);
        Ok(inside)
    }

    /// After a problem, moves to the next line that `opens` a rule, to find more.
    pub fn recover(&mut self, opens: impl Fn(&str) -> bool) {
        if self.cx.is_spent() || !self.cx.has_room() {
            return self.leave("");
        }
        loop {
            self.take_while(|c| c != '\n');
            if self.take_while(char::is_whitespace).is_empty() || opens(self.rest()) {
                return;
            }
        }
    }

    /// Sequences between `bars`. `item` reads one item, and gives `None` at a sequence's end.
    pub fn choice(
        &mut self,
        bars: &[&str],
        depth: usize,
        item: &dyn Fn(&mut Self) -> Result<Option<Expr>, Failed>,
    ) -> Result<Expr, Failed> {
        self.nest(depth)?;
        let (start, mut options) = (self.at, Vec::new());
        loop {
            let (first, mut items) = (self.at, Vec::new());
            while let Some(next) = item(self)? {
                items.push(next);
            }
            options.push(self.one_or_many(first, items, Kind::Sequence)?);
            if self.ahead().starts_with("/)") || !bars.iter().any(|bar| self.eat(bar)) {
                return self.one_or_many(start, options, Kind::Choice);
            }
        }
    }

    pub fn one_or_many(
        &mut self,
        start: usize,
        parts: Vec<Expr>,
        many: fn(Vec<Expr>) -> Kind,
    ) -> Result<Expr, Failed> {
        match <[Expr; 1]>::try_from(parts) {
            Ok([only]) => Ok(only),
            Err(parts) => {
                self.expr(parts.first().map_or(start, |part| part.span.start), many(parts))
            }
        }
    }

    /// `item` with each `?`, `*`, `+` and `{m,n}` that follows it.
    pub fn repeated(&mut self, mut item: Expr, mut depth: usize) -> Result<Expr, Failed> {
        while let Some(counts) = self.counts() {
            depth += 1;
            self.nest(depth)?;
            item = self.repeat(item.span.start, item, counts)?;
        }
        Ok(item)
    }

    pub fn repeat(&mut self, start: usize, item: Expr, counts: Counts) -> Result<Expr, Failed> {
        if counts.1.is_some_and(|max| max < counts.0) {
            return Err(self.error(start, "the smaller count comes first"));
        }
        self.expr(start, Kind::Repeat(item.into(), counts))
    }

    fn counts(&mut self) -> Option<Counts> {
        let marks = [("?", (0, Some(1))), ("*", (0, None)), ("+", (1, None))];
        if let Some((_, counts)) = marks.into_iter().find(|(mark, _)| self.eat(mark)) {
            return Some(counts);
        }
        let opened = self.ahead().strip_prefix('{')?;
        let inside = leading(opened, |c| c.is_ascii_digit() || c == ',' || c == ' ');
        let rest = opened[inside.len()..].strip_prefix('}')?;
        let bound = |text: &str| match text.trim() {
            "" => Some(None),
            digits => count(digits).map(Some),
        };
        let counts = match inside.split_once(',') {
            Some((min, max)) => (bound(min)?.unwrap_or(0), bound(max)?),
            None => count(inside.trim()).map(|n| (n, Some(n)))?,
        };
        self.leave(rest);
        Some(counts)
    }

    /// A code point in hexadecimal, of `width` digits or else of all that stand here.
    pub fn hex(&mut self, width: Option<usize>) -> Result<u32, Failed> {
        let digits = leading(self.rest(), |c| c.is_ascii_hexdigit());
        let digits = width.map_or(Some(digits), |width| digits.get(..width)).unwrap_or_default();
        self.at += digits.len();
        let value = u32::from_str_radix(digits, 16).ok().filter(|&value| value <= 0x10_FFFF);
        value.ok_or_else(|| self.error(self.at - digits.len(), "expected a code point in hex"))
    }

    /// Text up to `close`, after its opening quote. `member` reads one character.
    pub fn text(
        &mut self,
        close: &str,
        member: fn(&mut Self) -> Result<Option<u32>, Failed>,
    ) -> Result<String, Failed> {
        let (start, mut text) = (self.at - 1, String::new());
        while !self.eat_here(close) {
            let at = self.at;
            let code = member(self)?.ok_or_else(|| self.unclosed(start))?;
            text.push(char::from_u32(code).ok_or_else(|| self.error(at, "this is no character"))?);
        }
        Ok(text)
    }

    /// A class such as `[^a-z]`, after its opening bracket. `member` reads one character.
    pub fn class(
        &mut self,
        member: fn(&mut Self) -> Result<Option<u32>, Failed>,
    ) -> Result<Kind, Failed> {
        let (start, negated, mut ranges) = (self.at - 1, self.eat_here("^"), Vec::new());
        while !self.eat_here("]") {
            let at = self.at;
            let low = member(self)?.ok_or_else(|| self.unclosed(start))?;
            let high = match !self.rest().starts_with("-]") && self.eat_here("-") {
                true => member(self)?.ok_or_else(|| self.unclosed(start))?,
                false => low,
            };
            if high < low {
                return Err(self.error(at, "this range runs backwards"));
            }
            ranges.push((low, high));
        }
        Ok(characters(&ranges, negated))
    }
}
