//! Parses one ABNF rule.

use super::layout::name;
use crate::context::{Context, Failed};
use crate::native::template::count;
use crate::source::{Source, Span};

pub(super) struct Definition<'a> {
    pub name: &'a str,
    pub span: Span,
    /// Written with `=/`.
    pub adds: bool,
    pub body: Choice<'a>,
}

pub(super) type Choice<'a> = Vec<Vec<Element<'a>>>;

pub(super) struct Element<'a> {
    pub span: Span,
    pub kind: Kind<'a>,
}

pub(super) enum Kind<'a> {
    Name(&'a str),
    Text {
        text: &'a str,
        any_case: bool,
    },
    Values(Vec<u32>),
    Range(u32, u32),
    Prose(&'a str),
    Group(Choice<'a>),
    /// `list` is HTTP's `#`, which puts commas between the copies.
    Repeat {
        item: Box<Element<'a>>,
        counts: (u32, Option<u32>),
        list: bool,
    },
}

pub(super) struct Parser<'a, 'b, 'c> {
    /// The file up to the end of the rule.
    pub text: &'a str,
    pub at: usize,
    /// The greatest value that was written as a number, and where.
    pub greatest: (u32, usize),
    pub source: &'b Source,
    pub cx: &'b mut Context<'c>,
}

impl<'a> Parser<'a, '_, '_> {
    /// A malformed rule is reported, and still defined.
    pub fn definition(&mut self) -> Definition<'a> {
        let name = name(self.rest()).unwrap_or_default();
        let span = self.at..self.at + name.len();
        self.at = span.end;
        self.skip_blanks();
        let adds = self.eat("=/");
        self.eat("=");
        let body = self.choice(0).and_then(|body| match self.rest().is_empty() {
            true => Ok(body),
            false => Err(self.error("this closes nothing")),
        });
        Definition { name, span, adds, body: body.unwrap_or_default() }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn eat(&mut self, mark: &str) -> bool {
        let found = self.rest().get(..mark.len()).is_some_and(|at| at.eq_ignore_ascii_case(mark));
        self.at += if found { mark.len() } else { 0 };
        found
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let taken = self.rest().split(|c| !wanted(c)).next().unwrap_or_default();
        self.at += taken.len();
        taken
    }

    fn skip_blanks(&mut self) {
        self.take_while(char::is_whitespace);
        while self.eat(";") {
            self.take_while(|c| c != '\n');
            self.take_while(char::is_whitespace);
        }
    }

    fn error(&mut self, message: &str) -> Failed {
        self.cx.error(self.source, self.at..self.at, message)
    }

    fn choice(&mut self, depth: usize) -> Result<Choice<'a>, Failed> {
        self.cx.nest(self.source, self.at, depth)?;
        let mut choice = Vec::new();
        loop {
            self.skip_blanks();
            let mut sequence = vec![self.repetition(depth)?];
            self.skip_blanks();
            while self.rest().starts_with(|c| !"/|)]".contains(c)) {
                sequence.push(self.repetition(depth)?);
                self.skip_blanks();
            }
            choice.push(sequence);
            // Older RFCs write `|`.
            if !self.eat("/") && !self.eat("|") {
                return Ok(choice);
            }
        }
    }

    fn repetition(&mut self, depth: usize) -> Result<Element<'a>, Failed> {
        let start = self.at;
        let min = count(self.take_while(|c| c.is_ascii_digit()));
        let list = self.eat("#");
        let counts = match list || self.eat("*") {
            true => Some((min.unwrap_or(0), count(self.take_while(|c| c.is_ascii_digit())))),
            false => min.map(|n| (n, Some(n))),
        };
        self.skip_blanks();
        let item_start = self.at;
        let item = Element { kind: self.element(depth)?, span: item_start..self.at };
        let Some(counts) = counts else { return Ok(item) };
        Ok(Element { span: start..self.at, kind: Kind::Repeat { item: item.into(), counts, list } })
    }

    fn element(&mut self, depth: usize) -> Result<Kind<'a>, Failed> {
        let start = self.at;
        if let Some(name) = name(self.rest()) {
            self.at += name.len();
            Ok(Kind::Name(name))
        } else if self.eat("\"") || self.eat("%i\"") {
            Ok(Kind::Text { text: self.until('"', start)?, any_case: true })
        } else if self.eat("%s\"") {
            Ok(Kind::Text { text: self.until('"', start)?, any_case: false })
        } else if self.eat("<") {
            Ok(Kind::Prose(self.until('>', start)?))
        } else if self.eat("%") {
            self.numbers()
        } else if self.eat("(") {
            self.group(")", start, depth)
        } else if self.eat("[") {
            let item = Element { kind: self.group("]", start, depth)?, span: start..self.at };
            Ok(Kind::Repeat { item: item.into(), counts: (0, Some(1)), list: false })
        } else {
            Err(self.error("expected a name, \"text\", a value such as %x41, `(` or `[`"))
        }
    }

    /// Prose may run over several lines, but text may not.
    fn until(&mut self, close: char, start: usize) -> Result<&'a str, Failed> {
        let inside = self.take_while(|c| c != close && (c != '\n' || close == '>'));
        match self.eat(&close.to_string()) {
            true => Ok(inside),
            false => Err(self.unclosed(start)),
        }
    }

    fn group(&mut self, close: &str, start: usize, depth: usize) -> Result<Kind<'a>, Failed> {
        let choice = self.choice(depth + 1)?;
        if self.eat(close) { Ok(Kind::Group(choice)) } else { Err(self.unclosed(start)) }
    }

    fn unclosed(&mut self, start: usize) -> Failed {
        self.cx.error(self.source, start..start + 1, "this is never closed")
    }

    fn numbers(&mut self) -> Result<Kind<'a>, Failed> {
        let start = self.at - 1;
        let base = [("x", 16), ("d", 10), ("b", 2)].into_iter().find(|(mark, _)| self.eat(mark));
        let (_, radix) =
            base.ok_or_else(|| self.error("expected x, d or b, or s or i and text"))?;
        let first = self.number(radix)?;
        if self.eat("-") {
            let last = self.number(radix)?;
            return match first <= last {
                true => Ok(Kind::Range(first, last)),
                false => {
                    Err(self.cx.error(self.source, start..self.at, "this range runs backwards"))
                }
            };
        }
        let mut values = vec![first];
        while self.eat(".") {
            values.push(self.number(radix)?);
        }
        Ok(Kind::Values(values))
    }

    fn number(&mut self, radix: u32) -> Result<u32, Failed> {
        let start = self.at;
        let digits = self.take_while(|c| c.is_digit(radix));
        if digits.is_empty() {
            return Err(self.error(&format!("expected a digit in base {radix}")));
        }
        let value = u32::from_str_radix(digits, radix).unwrap_or(u32::MAX);
        self.greatest = std::cmp::max_by_key((value, start), self.greatest, |found| found.0);
        Ok(value)
    }
}
