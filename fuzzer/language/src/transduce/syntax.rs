//! Reads an expression. From tightest to loosest: repetition, concatenation, `|`, `:`.

use std::ops::Range;

use regex_syntax::hir::{ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange};

use super::expression::{Class, Expression, Kind, Named, Node};
use crate::error::{Error, Result};

/// An open parenthesis, or the whole expression: what it holds so far at each level of binding.
#[derive(Default)]
struct Group {
    opened: usize,
    sides: Vec<usize>,
    choices: Vec<usize>,
    parts: Vec<usize>,
}

/// What a character or an escape stands for.
enum Atom {
    Character(char),
    /// Not ASCII.
    Byte(u8),
    Class(ClassUnicode, bool),
}

struct Reader<'a> {
    text: &'a str,
    at: usize,
    nodes: Vec<Node>,
}

impl Expression {
    pub fn parse(text: &str) -> Result<Expression> {
        let mut reader = Reader { text, at: 0, nodes: Vec::new() };
        let (mut group, mut outer) = (Group::default(), Vec::new());
        while let Some(c) = reader.peek() {
            let start = reader.at;
            match c {
                '(' if text[start..].starts_with("(?") => group.parts.push(reader.named()?),
                '(' | ')' | '|' | ':' | '*' | '+' | '?' => {
                    reader.at += 1;
                    reader.operator(c, &mut group, &mut outer)?;
                }
                _ => {
                    let class = reader.class()?;
                    group.parts.push(reader.add(Kind::Class(class), Vec::new(), start));
                }
            }
        }
        if !outer.is_empty() {
            return Err(reader.error(group.opened..group.opened + 1, "this `(` is never closed"));
        }
        reader.finish(group);
        Ok(Expression { text: text.to_owned(), nodes: reader.nodes })
    }
}

impl Reader<'_> {
    fn peek(&self) -> Option<char> {
        self.text[self.at..].chars().next()
    }

    fn take(&mut self) -> Option<char> {
        self.peek().inspect(|c| self.at += c.len_utf8())
    }

    fn eat(&mut self, c: char) -> bool {
        self.peek() == Some(c) && self.take().is_some()
    }

    fn error(&self, span: Range<usize>, cause: &str) -> Error {
        Error::Syntax { text: self.text.into(), span, message: format!("bad expression: {cause}") }
    }

    fn add(&mut self, kind: Kind, children: Vec<usize>, start: usize) -> usize {
        self.nodes.push(Node { kind, children, span: start..self.at });
        self.nodes.len() - 1
    }

    fn join(&mut self, kind: Kind, children: &mut Vec<usize>) -> usize {
        match std::mem::take(children) {
            only if only.len() == 1 => only[0],
            children => self.add(kind, children, self.at),
        }
    }

    fn end_choice(&mut self, group: &mut Group) {
        group.choices.push(self.join(Kind::Concatenation, &mut group.parts));
    }

    fn end_side(&mut self, group: &mut Group) {
        self.end_choice(group);
        group.sides.push(self.join(Kind::Union, &mut group.choices));
    }

    fn finish(&mut self, mut group: Group) -> usize {
        self.end_side(&mut group);
        self.join(Kind::Transduction, &mut group.sides)
    }

    fn operator(&mut self, c: char, group: &mut Group, outer: &mut Vec<Group>) -> Result<()> {
        let span = self.at - 1..self.at;
        match c {
            '(' => outer
                .push(std::mem::replace(group, Group { opened: span.start, ..Group::default() })),
            ')' => {
                let around =
                    outer.pop().ok_or_else(|| self.error(span, "this `)` closes nothing"))?;
                let inner = self.finish(std::mem::replace(group, around));
                group.parts.push(inner);
            }
            '|' => self.end_choice(group),
            ':' => self.end_side(group),
            _ => {
                let cause = format!("there is nothing to repeat; for the character write `\\{c}`");
                let part = group.parts.pop().ok_or_else(|| self.error(span, &cause))?;
                let kind = match c {
                    '*' => Kind::Star,
                    '+' => Kind::Plus,
                    _ => Kind::Optional,
                };
                group.parts.push(self.add(kind, vec![part], self.at));
            }
        }
        Ok(())
    }

    fn named(&mut self) -> Result<usize> {
        let start = self.at;
        self.at = self.text[start..].find(')').map_or(self.text.len(), |end| start + end + 1);
        let name = self.text[start + 2..self.at].strip_suffix(')');
        match Named::ALL.iter().find(|(known, _)| Some(*known) == name) {
            Some(&(_, named)) => Ok(self.add(Kind::Named(named), Vec::new(), start)),
            None => {
                let names = Named::ALL.map(|(name, _)| format!("(?{name})")).join(", ");
                Err(self.error(start..self.at, &format!("the built-in transducers are {names}")))
            }
        }
    }

    fn class(&mut self) -> Result<Class> {
        if self.eat('.') {
            return Ok(Class::Characters { characters: range('\0', char::MAX), strays: true });
        }
        if self.eat('[') {
            return self.bracket();
        }
        Ok(match self.atom()? {
            Atom::Character(c) => Class::Characters { characters: range(c, c), strays: false },
            Atom::Byte(byte) => Class::Bytes(vec![byte..=byte]),
            Atom::Class(characters, strays) => Class::Characters { characters, strays },
        })
    }

    fn bracket(&mut self) -> Result<Class> {
        let opened = self.at - 1;
        let negated = self.eat('^');
        let first = self.at;
        let (mut characters, mut bytes) = (ClassUnicode::empty(), ClassBytes::empty());
        let mut strays = false;
        while self.at == first || !self.eat(']') {
            let start = self.at;
            if self.peek().is_none() {
                return Err(self.error(opened..opened + 1, "this `[` is never closed"));
            }
            let low = self.atom()?;
            let ranges = !matches!(&self.text.as_bytes()[self.at..], [b'-'] | [b'-', b']', ..]);
            let high = if ranges && self.eat('-') { Some(self.atom()?) } else { None };
            match (&low, high.as_ref().unwrap_or(&low)) {
                (Atom::Class(class, with_strays), _) if high.is_none() => {
                    characters.union(class);
                    strays |= with_strays;
                }
                (&Atom::Character(a), &Atom::Character(b)) if a <= b => {
                    characters.union(&range(a, b))
                }
                (&Atom::Character(a), &Atom::Byte(b)) if a.is_ascii() => {
                    bytes.push(ClassBytesRange::new(a as u8, b));
                }
                (&Atom::Byte(a), &Atom::Byte(b)) if a <= b => {
                    bytes.push(ClassBytesRange::new(a, b))
                }
                _ => return Err(self.error(start..self.at, "a range runs from low to high")),
            }
        }
        if bytes.ranges().is_empty() {
            if negated {
                characters.negate();
            }
            return Ok(Class::Characters { characters, strays: strays != negated });
        }
        let cause = "a class holds raw bytes or non-ASCII characters, not both; join two with `|`";
        bytes.union(&characters.to_byte_class().ok_or_else(|| self.error(opened..self.at, cause))?);
        if negated {
            bytes.negate();
        }
        Ok(Class::Bytes(bytes.iter().map(|range| range.start()..=range.end()).collect()))
    }

    fn atom(&mut self) -> Result<Atom> {
        let start = self.at;
        let atom = match self.take() {
            Some('\\') => self.escape(),
            other => other.map(Atom::Character),
        };
        let cause = r"the escapes are \n \r \t \0 \xHH \u{H…} \d \w \s \D \W \S, or \ and a symbol";
        atom.ok_or_else(|| self.error(start..self.at, cause))
    }

    fn escape(&mut self) -> Option<Atom> {
        let c = self.take()?;
        Some(Atom::Character(match c {
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            '0' => '\0',
            'x' => match self.hex(2, 2)? as u8 {
                byte if byte.is_ascii() => byte as char,
                byte => return Some(Atom::Byte(byte)),
            },
            'u' => {
                let code = self.eat('{').then(|| self.hex(1, 6))??;
                char::from_u32(code).filter(|_| self.eat('}'))?
            }
            'd' | 'w' | 's' | 'D' | 'W' | 'S' => {
                let ranges: &[(char, char)] = match c.to_ascii_lowercase() {
                    'd' => &[('0', '9')],
                    'w' => &[('0', '9'), ('A', 'Z'), ('_', '_'), ('a', 'z')],
                    _ => &[('\t', '\r'), (' ', ' ')],
                };
                let mut class =
                    ClassUnicode::new(ranges.iter().map(|&(a, b)| ClassUnicodeRange::new(a, b)));
                if c.is_ascii_uppercase() {
                    class.negate();
                }
                return Some(Atom::Class(class, c.is_ascii_uppercase()));
            }
            _ if c.is_ascii_alphanumeric() => return None,
            _ => c,
        }))
    }

    fn hex(&mut self, least: usize, most: usize) -> Option<u32> {
        let rest = &self.text[self.at..];
        let digits = rest.bytes().take(most).take_while(u8::is_ascii_hexdigit).count();
        self.at += digits;
        u32::from_str_radix(&rest[..digits], 16).ok().filter(|_| digits >= least)
    }
}

fn range(low: char, high: char) -> ClassUnicode {
    ClassUnicode::new([ClassUnicodeRange::new(low, high)])
}
