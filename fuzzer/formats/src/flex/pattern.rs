//! flex's patterns, which are about bytes.

use regex_syntax::hir::{Class, ClassBytes, ClassBytesRange, Hir, HirKind, Repetition};
use rustc_hash::FxHashMap;
use vennfuzz_language::automata::regex;

use crate::c_code;
use crate::context::Failed;
use crate::ebnf::cursor::{Cursor, is_word_char, leading};
use crate::native::template::count;

pub(super) struct Pattern {
    pub text: Hir,
    /// What must follow, after `/` or `$`.
    pub context: Option<Hir>,
    pub at_line_start: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Flags {
    pub any_case: bool,
    dot_takes_all: bool,
    spaced: bool,
    /// In a definition or in brackets, `/` and `$` stand for themselves.
    nested: bool,
}

/// `names` has the offset at which each definition's pattern begins.
pub(super) struct Patterns<'p, 'a, 'c, 'b> {
    pub at: &'p mut Cursor<'a, 'c, 'b>,
    pub names: &'p FxHashMap<&'a str, usize>,
}

impl Patterns<'_, '_, '_, '_> {
    pub fn pattern(&mut self, flags: Flags) -> Result<Pattern, Failed> {
        let (at_line_start, text) = (self.at.eat_here("^"), self.choice(flags, 0)?);
        let mut context = self.at.eat_here("/").then(|| self.choice(flags, 0)).transpose()?;
        if self.at.eat_here("$") {
            context =
                Some(Hir::concat(context.into_iter().chain([Hir::literal(*b"\n")]).collect()));
        }
        match self.at.rest().starts_with(|c: char| !c.is_whitespace()) {
            true => Err(self.at.error(self.at.at, "expected a blank, and then the action")),
            false => Ok(Pattern { text, context, at_line_start }),
        }
    }

    fn choice(&mut self, flags: Flags, depth: usize) -> Result<Hir, Failed> {
        self.at.nest(depth)?;
        let mut options = Vec::new();
        while options.is_empty() || self.at.eat_here("|") {
            let mut items = Vec::new();
            while !self.is_at_end(flags) {
                items.push(self.repetition(flags, depth)?);
            }
            options.push(Hir::concat(items));
        }
        Ok(Hir::alternation(options))
    }

    fn is_at_end(&mut self, flags: Flags) -> bool {
        if flags.spaced {
            self.at.peek();
        }
        match self.at.rest().as_bytes() {
            [] | [b' ' | b'\t' | b'\n' | b'|' | b')', ..] => true,
            [b'/', ..] | [b'$'] | [b'$', b' ' | b'\t' | b'\n', ..] => !flags.nested,
            _ => false,
        }
    }

    fn repetition(&mut self, flags: Flags, mut depth: usize) -> Result<Hir, Failed> {
        let (start, mut item) = (self.at.at, self.atom(flags, depth)?);
        while !self.is_at_end(flags) {
            let (min, max) = match self.at.rest().as_bytes() {
                [b'{', b'0'..=b'9', ..] => {
                    let inside = &self.at.until("}", self.at.at)?[1..];
                    let (min, max) = inside.split_once(',').unwrap_or((inside, inside));
                    let counts = count(min).map(|min| (min, count(max)));
                    let sound =
                        |&(min, n): &(u32, Option<u32>)| n.map_or(max.is_empty(), |n| n >= min);
                    counts.filter(sound).ok_or_else(|| self.at.error(start, "a bad count"))?
                }
                _ if self.at.eat_here("*") => (0, None),
                _ if self.at.eat_here("+") => (1, None),
                _ if self.at.eat_here("?") => (0, Some(1)),
                _ => break,
            };
            depth += 1;
            self.at.nest(depth)?;
            item = Hir::repetition(Repetition { min, max, greedy: true, sub: item.into() });
        }
        Ok(item)
    }

    fn atom(&mut self, flags: Flags, depth: usize) -> Result<Hir, Failed> {
        let start = self.at.at;
        self.at.cx.expand(self.at.source, start, 200)?;
        let inner = Flags { nested: true, ..flags };
        if self.at.eat_here("(?#") {
            self.at.until(")", start).map(|_| Hir::empty())
        } else if self.at.eat_here("(") {
            let flags = self.options(inner);
            let group = self.choice(flags, depth + 1)?;
            if self.at.eat_here(")") { Ok(group) } else { Err(self.unclosed(start)) }
        } else if self.at.eat_here("{") {
            let name = self.at.take_while(|c| is_word_char(c) || c == '-');
            let (Some(&offset), true) = (self.names.get(name), self.at.eat_here("}")) else {
                return Err(self.at.error(start, format_args!("there is no definition `{name}`")));
            };
            let after = std::mem::replace(&mut self.at.at, offset);
            let defined = self.choice(inner, depth + 1);
            self.at.at = after;
            defined
        } else if self.at.eat_here("\"") {
            let mut bytes = Vec::new();
            while !self.at.eat_here("\"") {
                bytes.extend(self.bytes(start)?);
            }
            Ok(literal(&bytes, flags))
        } else if self.at.rest().starts_with('[') {
            let mut class = self.class(flags)?;
            while let Some(sign) = ["{-}", "{+}"].into_iter().find(|sign| self.at.eat_here(sign)) {
                let other = self.class(flags)?;
                if sign == "{-}" { class.difference(&other) } else { class.union(&other) }
            }
            Ok(Hir::class(Class::Bytes(class)))
        } else if self.at.eat_here(".") {
            let line_end = (!flags.dot_takes_all).then(|| ClassBytesRange::new(b'\n', b'\n'));
            let mut class = ClassBytes::new(line_end);
            class.negate();
            Ok(Hir::class(Class::Bytes(class)))
        } else {
            Ok(literal(&self.bytes(start)?, flags))
        }
    }

    fn unclosed(&mut self, start: usize) -> Failed {
        self.at.cx.error(self.at.source, start..start + 1, "this is never closed")
    }

    /// The `?i-s:` that may open a group.
    fn options(&mut self, mut flags: Flags) -> Flags {
        let Some(rest) = self.at.rest().strip_prefix('?') else { return flags };
        let letters = leading(rest, |c| "isx-".contains(c));
        let Some(rest) = rest[letters.len()..].strip_prefix(':') else { return flags };
        let (on, off) = letters.split_once('-').unwrap_or((letters, ""));
        let all =
            [('i', &mut flags.any_case), ('s', &mut flags.dot_takes_all), ('x', &mut flags.spaced)];
        for (letter, flag) in all {
            *flag = (*flag || on.contains(letter)) && !off.contains(letter);
        }
        self.at.leave(rest);
        flags
    }

    /// One escape or one character, within what opened at `start`.
    fn bytes(&mut self, start: usize) -> Result<Vec<u8>, Failed> {
        if self.at.eat_here("\\") && self.at.rest().starts_with(|c: char| c.is_ascii()) {
            let (byte, length) = c_code::escape(self.at.rest().as_bytes()).unwrap_or_default();
            self.at.at += length;
            return Ok(vec![byte]);
        }
        let found = self.at.next_char().filter(|&c| c != '\n');
        found.map(|c| String::from(c).into()).ok_or_else(|| self.unclosed(start))
    }

    fn class(&mut self, flags: Flags) -> Result<ClassBytes, Failed> {
        let start = self.at.at;
        self.at.eat_here("[");
        let (negated, first) = (self.at.eat_here("^"), self.at.at);
        let mut class = ClassBytes::empty();
        while self.at.at == first || !self.at.eat_here("]") {
            let named = self.at.rest().strip_prefix("[:");
            let name = named.map(|rest| leading(rest, |c| c.is_ascii_lowercase() || c == '^'));
            if let Some(name) =
                name.filter(|name| self.at.rest()[2 + name.len()..].starts_with(":]"))
            {
                self.at.at += name.len() + 4;
                if let Ok(HirKind::Class(Class::Bytes(members))) =
                    regex::parse(&format!("(?-u)[[:{name}:]]")).map(Hir::into_kind)
                {
                    class.union(&members);
                }
                continue;
            }
            let (at, mut bytes) = (self.at.at, self.bytes(start)?);
            if !self.at.rest().starts_with("-]") && self.at.eat_here("-") {
                let (low, last) = (bytes[bytes.len() - 1], self.bytes(start)?);
                if last[0] < low {
                    return Err(self.at.error(at, "this range runs backwards"));
                }
                class.push(ClassBytesRange::new(low, last[0]));
                bytes.extend(last);
            }
            bytes.into_iter().for_each(|byte| class.push(ClassBytesRange::new(byte, byte)));
        }
        if flags.any_case {
            class.case_fold_simple();
        }
        if negated {
            class.negate();
        }
        Ok(class)
    }
}

pub(super) fn literal(bytes: &[u8], flags: Flags) -> Hir {
    let one = |&byte: &u8| {
        let mut class = ClassBytes::new([ClassBytesRange::new(byte, byte)]);
        if flags.any_case {
            class.case_fold_simple();
        }
        Hir::class(Class::Bytes(class))
    };
    Hir::concat(bytes.iter().map(one).collect())
}

impl Flags {
    pub fn with_any_case(any_case: bool) -> Flags {
        Flags { any_case, ..Flags::default() }
    }
}
