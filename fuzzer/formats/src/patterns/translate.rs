//! Rewrites Python's and JavaScript's regex syntax as Rust's.

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Repetition};
use vennfuzz_language::automata::regex;
use vennfuzz_language::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Flavour {
    /// `\w`, `\d` and `\s` are Unicode. Look-around becomes a group named as in [`LOOKS`].
    Python,
    /// `\w`, `\d` and `\s` are ASCII, and classes may nest as in Rust.
    TreeSitter,
}

/// How each look-around opens, and how the name of the group that stands for it begins.
pub(super) const LOOKS: [(&str, &str); 4] =
    [("?=", "__ahead"), ("?!", "__not_ahead"), ("?<=", "__behind"), ("?<!", "__not_behind")];

/// `flags` are letters as in `/…/is`.
pub(crate) fn parse(pattern: &str, flags: &str, flavour: Flavour) -> Result<Hir> {
    let flags: String = "imsx".chars().filter(|&flag| flags.contains(flag)).collect();
    let attempt = |nested_classes| {
        let verbose = flags.contains('x') || pattern.starts_with("(?x");
        let mut translator = Translator { rest: pattern, out: String::new(), flavour, verbose };
        translator.all(nested_classes)?;
        let opening = if flags.is_empty() { String::new() } else { format!("(?{flags})") };
        regex::parse(&(opening + &translator.out))
    };
    // Older versions of tree-sitter took `[` in a class for itself, as JavaScript does.
    let hir = attempt(flavour == Flavour::TreeSitter).or_else(|_| attempt(false))?;
    let folds = flavour == Flavour::TreeSitter && (flags.contains('i') || pattern.contains("(?i"));
    Ok(if folds { without_folds(&hir) } else { hir })
}

fn is_look(hir: &Hir) -> bool {
    let HirKind::Capture(group) = hir.kind() else { return false };
    LOOKS.iter().any(|(_, start)| group.name.as_ref().is_some_and(|name| name.starts_with(start)))
}

pub(crate) fn has_look(hir: &Hir) -> bool {
    is_look(hir) || hir.kind().subs().iter().any(has_look)
}

pub(crate) fn without_looks(hir: &Hir) -> Hir {
    rewritten(hir, &|part| is_look(part).then(Hir::empty))
}

/// Unicode folds `ſ` into `s` and the Kelvin sign into `k`, which tree-sitter's lexers do not. A
/// class that has one without its neighbour got it in that way.
fn without_folds(hir: &Hir) -> Hir {
    rewritten(hir, &|part| {
        let HirKind::Class(Class::Unicode(class)) = part.kind() else { return None };
        let has = |c: char| class.iter().any(|range| (range.start()..=range.end()).contains(&c));
        let folds = [('ſ', 'ž', 's'), ('\u{212A}', '\u{212B}', 'k')].into_iter();
        let folds = folds.filter(|&(_, neighbour, letter)| !has(neighbour) && has(letter));
        let mut kept = class.clone();
        kept.difference(&ClassUnicode::new(folds.map(|(c, ..)| ClassUnicodeRange::new(c, c))));
        Some(Hir::class(Class::Unicode(kept)))
    })
}

/// With each part replaced for which there is a `change`. The parser bounds the recursion.
fn rewritten(hir: &Hir, change: &dyn Fn(&Hir) -> Option<Hir>) -> Hir {
    let all = |parts: &[Hir]| parts.iter().map(|part| rewritten(part, change)).collect();
    change(hir).unwrap_or_else(|| match hir.kind() {
        HirKind::Capture(group) => rewritten(&group.sub, change),
        HirKind::Repetition(repeat) => {
            Hir::repetition(Repetition { sub: rewritten(&repeat.sub, change).into(), ..*repeat })
        }
        HirKind::Concat(parts) => Hir::concat(all(parts)),
        HirKind::Alternation(parts) => Hir::alternation(all(parts)),
        _ => hir.clone(),
    })
}

struct Translator<'a> {
    rest: &'a str,
    out: String,
    flavour: Flavour,
    verbose: bool,
}

impl Translator<'_> {
    fn next(&mut self) -> Option<char> {
        let c = self.rest.chars().next()?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    fn eat(&mut self, mark: &str) -> bool {
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn skip_past(&mut self, end: char) {
        self.rest = self.rest.split_once(end).map_or("", |(_, rest)| rest);
    }

    fn literal(&mut self, c: char) {
        match c.is_ascii_alphanumeric() {
            true => self.out.push(c),
            false => self.out += &format!("\\x{{{:X}}}", c as u32),
        }
    }

    fn all(&mut self, nested_classes: bool) -> Result<()> {
        while let Some(c) = self.next() {
            match c {
                '\\' => self.escape(false)?,
                '[' => self.class(nested_classes)?,
                '(' => self.group()?,
                '{' => self.braces(),
                '#' if self.verbose => self.skip_past('\n'),
                '*' | '+' | '?' => {
                    self.out.push(c);
                    // A possessive loop is taken for a greedy one.
                    self.eat("+");
                }
                _ => self.out.push(c),
            }
        }
        Ok(())
    }

    fn group(&mut self) -> Result<()> {
        let python = self.flavour == Flavour::Python;
        if let Some((_, name)) = LOOKS.into_iter().find(|(mark, _)| python && self.eat(mark)) {
            self.out += &format!("(?<{name}{}>", self.out.len());
        } else if self.eat("?#") {
            self.skip_past(')');
        } else if self.eat("?P=") || self.eat("?(") {
            return Err(backreference());
        } else if self.eat("?P<") {
            self.skip_past('>');
            self.out.push('(');
        } else {
            self.eat("?>");
            self.out.push('(');
        }
        Ok(())
    }

    /// A count, or else a brace that stands for itself.
    fn braces(&mut self) {
        let after = self.rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == ',');
        let counts = &self.rest[..self.rest.len() - after.len()];
        match after.strip_prefix('}').filter(|_| !counts.is_empty()) {
            Some(rest) => {
                self.out +=
                    &format!("{{{}{counts}}}", if counts.starts_with(',') { "0" } else { "" });
                self.rest = rest;
            }
            None => self.literal('{'),
        }
    }

    fn class(&mut self, nested: bool) -> Result<()> {
        let opening = if self.eat("^") { "[^" } else { "[" };
        self.out += opening;
        let (mut depth, mut first, mut may_range) = (1, true, false);
        while let Some(c) = self.next() {
            let (before, mut ranges) = (self.out.len(), false);
            match c {
                '\\' => self.escape(true)?,
                ']' if !first => {
                    self.out.push(']');
                    depth -= 1;
                }
                '[' if nested => {
                    self.out.push('[');
                    depth += 1;
                }
                _ if nested => self.out.push(c),
                '-' if may_range && !self.next_is_no_range_end() => {
                    self.out.push('-');
                    ranges = true;
                }
                _ => self.literal(c),
            }
            if depth == 0 {
                break;
            }
            let added = &self.out[before..];
            let ends_range = self.out[..before].ends_with('-');
            may_range =
                !ranges && !ends_range && !added.starts_with('[') && !added.starts_with("\\p");
            first = false;
        }
        Ok(())
    }

    fn next_is_no_range_end(&self) -> bool {
        matches!(
            self.rest.as_bytes(),
            [b']', ..] | [b'\\', b'w' | b'd' | b's' | b'W' | b'D' | b'S', ..]
        )
    }

    fn escape(&mut self, in_class: bool) -> Result<()> {
        let Some(c) = self.next() else {
            self.out.push('\\');
            return Ok(());
        };
        match c {
            'w' | 'd' | 's' | 'W' | 'D' | 'S' => self.shorthand(c),
            'b' if in_class => self.literal('\x08'),
            'Z' => self.out += "\\z",
            '0'..='7' if c == '0' || in_class || self.octal_digits() == 2 => {
                let (digits, rest) = self.rest.split_at(self.octal_digits());
                let value = u32::from_str_radix(&format!("{c}{digits}"), 8).unwrap_or_default();
                self.rest = rest;
                self.literal(char::from_u32(value).unwrap_or_default());
            }
            '1'..='9' => return Err(backreference()),
            'p' | 'P' | 'u' | 'x' | 'U' if self.rest.starts_with('{') => {
                let end = self.rest.find('}').map_or(self.rest.len(), |end| end + 1);
                self.out += &format!("\\{c}{}", &self.rest[..end]);
                self.rest = &self.rest[end..];
            }
            'u' | 'x' | 'U' => self.code_point(c),
            'a' | 'f' | 'n' | 'r' | 't' | 'v' | 'b' | 'B' | 'A' | 'z' | 'p' | 'P' | 'N' => {
                self.out.extend(['\\', c])
            }
            _ => self.literal(c),
        }
        Ok(())
    }

    fn octal_digits(&self) -> usize {
        self.rest.chars().take(2).take_while(|c| c.is_digit(8)).count()
    }

    /// A surrogate, which UTF-8 cannot hold, gives way to the nearest character.
    fn code_point(&mut self, letter: char) {
        let width = [2, 4, 8]["xuU".find(letter).unwrap_or_default()];
        let Some(value) = self.rest.get(..width).and_then(|hex| u32::from_str_radix(hex, 16).ok())
        else {
            return self.out.extend(['\\', letter]);
        };
        self.rest = &self.rest[width..];
        self.literal(char::from_u32(value).unwrap_or('\u{D7FF}'));
    }

    fn shorthand(&mut self, letter: char) {
        let members = match (self.flavour, letter.to_ascii_lowercase()) {
            (Flavour::Python, 'w') => r"\p{L}\p{N}_",
            (Flavour::Python, 'd') => r"\p{Nd}",
            (Flavour::Python, _) => r"\s\x1C-\x1F",
            (Flavour::TreeSitter, 'w') => "0-9A-Za-z_",
            (Flavour::TreeSitter, 'd') => "0-9",
            (Flavour::TreeSitter, _) => r"\t-\r\x20",
        };
        self.out += &match letter {
            'W' | 'D' | 'S' => format!("[^{members}]"),
            // Only characters that every Python from 3.9 on knows.
            'w' | 'd' if self.flavour == Flavour::Python => {
                format!(r"[[{members}]&&\p{{Age=13.0}}]")
            }
            _ => format!("[{members}]"),
        };
    }
}

fn backreference() -> Error {
    Error::Unsupported("a backreference is not regular; write out each case".into())
}
