//! ABNF, as in RFC 5234 and RFC 7405.

pub(crate) mod layout;
mod shape;
mod syntax;

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};
use syntax::{Choice, Definition, Element, Kind, Parser};
use vennfuzz_language::Grammar;
use vennfuzz_language::grammar::{RuleId, Symbol};

use crate::context::{Context, Failed};
use crate::rules::{Rules, warn_of_no_text};
use crate::source::{Source, Span};

/// The core rules, which a grammar may use without defining them.
const CORE: [(&str, &str); 16] = [
    ("ALPHA", "[A-Za-z]"),
    ("BIT", "[01]"),
    ("CHAR", r"[\x01-\x7F]"),
    ("CR", r"\r"),
    ("CRLF", r"\r\n"),
    ("CTL", r"[\x00-\x1F\x7F]"),
    ("DIGIT", "[0-9]"),
    ("DQUOTE", "\""),
    ("HEXDIG", "[0-9A-Fa-f]"),
    ("HTAB", r"\t"),
    ("LF", r"\n"),
    ("LWSP", r"((\r\n)?[ \t])*"),
    ("OCTET", r"(?-u)[\x00-\xFF]"),
    ("SP", " "),
    ("VCHAR", "[!-~]"),
    ("WSP", r"[ \t]"),
];

/// `unicode` says whether numbers are code points, written in UTF-8, or bytes. Left open, they are
/// code points if any is too large for a byte.
pub(crate) fn read(
    source: &Source,
    unicode: Option<bool>,
    cx: &mut Context,
) -> Result<Grammar, Failed> {
    let layout = layout::find(source, |name| core(name).is_some(), cx);
    let mut parser = Parser { text: "", at: 0, greatest: (0, 0), source, cx };
    let definitions: Vec<_> = (layout.rules.iter())
        .map(|span| {
            (parser.text, parser.at) = (&layout.text[..span.end], span.start);
            parser.definition()
        })
        .collect();
    let (greatest, offset) = parser.greatest;
    if unicode.is_none() && (0x80..=0xFF).contains(&greatest) {
        let other = "for code points in UTF-8, give --grammar-format abnf-unicode";
        cx.warn_at(source, offset, format_args!("values above %x7F are read as bytes; {other}"));
    }
    let mut reader = Reader {
        rules: Rules::default(),
        spellings: FxHashMap::default(),
        unicode: unicode.unwrap_or(greatest > 0xFF),
        owner: String::new(),
        with_prose: Vec::new(),
        source,
        cx,
    };
    reader.define_all(&definitions);
    reader.finish()
}

struct Reader<'a, 'b> {
    rules: Rules,
    /// Names ignore case. Each is spelled as where it is defined.
    spellings: FxHashMap<String, String>,
    unicode: bool,
    /// The rule being read.
    owner: String,
    with_prose: Vec<String>,
    source: &'a Source,
    cx: &'a mut Context<'b>,
}

impl Reader<'_, '_> {
    fn spelled(&mut self, name: &str) -> String {
        self.spellings.entry(name.to_ascii_lowercase()).or_insert_with(|| name.to_owned()).clone()
    }

    fn define_all(&mut self, definitions: &[Definition]) {
        for name in self.cx.supplied.clone() {
            self.spelled(&name);
        }
        let mut opened = FxHashSet::default();
        let mut bodies = Vec::new();
        for Definition { name, span, adds, body } in definitions {
            let name = self.spelled(name);
            let (rule, _) = self.rules.define(&name, span.start);
            if !adds && !opened.insert(rule) {
                let message = format_args!("`{name}` is defined again; that is read as `=/`");
                self.cx.warn_at(self.source, span.start, message);
            }
            bodies.push((rule, name, body));
        }
        for (rule, name, body) in bodies {
            // `=/` may add to a core rule.
            if opened.insert(rule) {
                self.add_core(rule, &name);
            }
            self.owner = name;
            for symbols in self.choice(body) {
                self.rules.builder.add(rule, symbols, 1.0);
            }
        }
    }

    fn add_core(&mut self, rule: RuleId, name: &str) {
        let Some((_, pattern)) = core(name) else { return };
        let pattern = if self.unicode { pattern.trim_start_matches("(?-u)") } else { pattern };
        let symbols = self.regex(pattern, &(0..0)).into_iter().collect();
        self.rules.builder.add(rule, symbols, 1.0);
    }

    /// The alternatives that have text.
    fn choice(&mut self, choice: &Choice) -> Vec<Vec<Symbol>> {
        let mut sequence = |elements: &Vec<Element>| {
            let parts: Vec<_> = elements.iter().map(|element| self.element(element)).collect();
            Some(parts.into_iter().collect::<Option<Vec<_>>>()?.concat())
        };
        choice.iter().filter_map(&mut sequence).collect()
    }

    /// `None` if it has no text.
    fn element(&mut self, Element { span, kind }: &Element) -> Option<Vec<Symbol>> {
        let symbol = match kind {
            Kind::Name(name) => self.mention(name, span),
            // RFC 5234 lets a rule's name stand in angle brackets.
            Kind::Prose(words) if self.names_another_rule(words) => self.mention(words, span),
            Kind::Prose(_) => {
                self.with_prose.push(self.owner.clone());
                return None;
            }
            Kind::Text { text, any_case: true }
                if text.contains(|c: char| c.is_ascii_alphabetic()) =>
            {
                self.regex(&format!("(?i-u){}", regex_syntax::escape(text)), span)?
            }
            Kind::Text { text, .. } => return Some(self.literal(text.as_bytes(), span)),
            Kind::Values(values) => {
                let bytes: Option<Vec<_>> = values.iter().map(|&v| self.encode(v, span)).collect();
                return Some(self.literal(&bytes?.concat(), span));
            }
            Kind::Range(first, last) => self.range(*first, *last, span)?,
            Kind::Group(choice) => {
                let mut alternatives = self.choice(choice);
                if alternatives.len() <= 1 {
                    return alternatives.pop();
                }
                self.rules.group(&self.owner, alternatives)
            }
            Kind::Repeat { counts: (0, Some(0)), .. } => return Some(Vec::new()),
            Kind::Repeat { item, counts, list } => {
                let Some(item) = self.element(item) else { return (counts.0 == 0).then(Vec::new) };
                let item = self.rules.group(&self.owner, vec![item]);
                match list {
                    true => self.list(item, *counts, span)?,
                    false => self.rules.repeat(item, *counts, span, self.source, self.cx).ok()?,
                }
            }
        };
        Some(vec![symbol])
    }

    fn names_another_rule(&self, words: &str) -> bool {
        let known =
            self.spellings.contains_key(&words.to_ascii_lowercase()) || core(words).is_some();
        known && !words.eq_ignore_ascii_case(&self.owner)
    }

    fn mention(&mut self, name: &str, span: &Span) -> Symbol {
        let name = self.spelled(core(name).map_or(name, |(name, _)| name));
        if core(&name).is_some() && self.rules.builder.find(&name).is_none() {
            let rule = self.rules.builder.rule(&name);
            self.add_core(rule, &name);
        }
        self.rules.mention(&name, span.clone())
    }

    /// HTTP's `#`, as RFC 9110 has senders write it.
    fn list(
        &mut self,
        item: Symbol,
        (min, max): (u32, Option<u32>),
        span: &Span,
    ) -> Option<Symbol> {
        self.cx.warn(self.source, "`#` is read as HTTP's list, with commas between the items");
        let comma = self.regex(r"[ \t]*,[ \t]*", span)?;
        let more = self.rules.group(&self.owner, vec![vec![comma, item]]);
        let counts = (min.saturating_sub(1), max.map(|max| max.saturating_sub(1)));
        let rest = self.rules.repeat(more, counts, span, self.source, self.cx).ok()?;
        let alternatives = (min == 0).then(Vec::new).into_iter().chain([vec![item, rest]]);
        Some(self.rules.group(&self.owner, alternatives.collect()))
    }

    fn literal(&mut self, text: &[u8], span: &Span) -> Vec<Symbol> {
        self.rules.literal(text, span, self.source, self.cx).into_iter().collect()
    }

    fn regex(&mut self, pattern: &str, span: &Span) -> Option<Symbol> {
        let symbol = self.rules.builder.regex(pattern, self.cx.limits);
        symbol.map_err(|error| self.cx.refuse(self.source, span.clone(), error)).ok()
    }

    fn encode(&mut self, value: u32, span: &Span) -> Option<Vec<u8>> {
        let (bytes, unit) = match self.unicode {
            true => {
                (char::from_u32(value).map(|c| c.to_string().into_bytes()), "Unicode character")
            }
            false => (u8::try_from(value).ok().map(|byte| vec![byte]), "byte"),
        };
        if bytes.is_none() {
            self.cx.error(self.source, span.clone(), format_args!("%x{value:X} is no {unit}"));
        }
        bytes
    }

    fn range(&mut self, first: u32, last: u32, span: &Span) -> Option<Symbol> {
        if !self.unicode {
            self.encode(last, span)?;
            let flags = if last < 0x80 { "" } else { "(?-u)" };
            return self.regex(&format!(r"{flags}[\x{first:02X}-\x{last:02X}]"), span);
        }
        // UTF-8 has no surrogates, and nothing past U+10FFFF.
        let mut class = String::new();
        for (low, high) in [(first, last.min(0xD7FF)), (first.max(0xE000), last.min(0x10_FFFF))] {
            if low <= high {
                let _ = write!(class, r"\x{{{low:X}}}-\x{{{high:X}}}");
            }
        }
        if class.is_empty() { None } else { self.regex(&format!("[{class}]"), span) }
    }

    fn finish(self) -> Result<Grammar, Failed> {
        let Reader { rules, source, cx, .. } = self;
        warn_of_no_text("the <prose> in", self.with_prose.iter().map(String::as_str), source, cx);
        let typed = cx.start.as_ref().map(|name| name.to_ascii_lowercase());
        cx.start = typed.and_then(|name| self.spellings.get(&name).cloned()).or(cx.start.take());
        let start = rules.guess_start(source, cx);
        rules.require_those_reached(start, source, cx);
        rules.finish(start, source, cx)
    }
}

fn core(name: &str) -> Option<(&'static str, &'static str)> {
    CORE.into_iter().find(|(core, _)| core.eq_ignore_ascii_case(name))
}
