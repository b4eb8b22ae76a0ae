//! Token lists, as fuzzingbook's `canonical`, fzero and Grammar-Mutator have them:
//! `{"<start>": [["a", "<start>"], []]}`.

use rustc_hash::{FxHashMap, FxHashSet};
use vennfuzz_language::Grammar;
use vennfuzz_language::grammar::{RuleId, Symbol};

use super::{bare, define, entries};
use crate::context::{Context, Failed};
use crate::document::Node;
use crate::listed;
use crate::rules::Rules;
use crate::source::Source;

/// The two families of tools agree on the shape, but not on the start or the encoding.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Dialect {
    /// Read as `Utf8`, with a warning wherever `GrammarMutator` would differ.
    Unknown,
    Utf8,
    GrammarMutator,
}

pub(crate) fn read(
    document: &Node,
    dialect: Dialect,
    source: &Source,
    cx: &mut Context,
) -> Result<Grammar, Failed> {
    let entries = entries(document, source, cx)?;
    let keys: FxHashSet<&str> = entries.iter().map(|entry| entry.key.as_str()).collect();
    let mut reader = Reader::new(dialect, source);
    let mut bodies = Vec::new();
    for entry in entries {
        // `<a>` and `a` may both be keys.
        let name = Some(bare(&entry.key)).filter(|name| !keys.contains(name));
        let (rule, body) = define(name.unwrap_or(&entry.key), entry, &mut reader.rules, source, cx);
        reader.by_key.insert(&entry.key, rule);
        bodies.push((rule, body));
    }
    for (rule, alternatives) in bodies {
        for alternative in alternatives {
            reader.alternative(rule, alternative, cx);
        }
    }
    reader.finish(cx)
}

struct Reader<'a> {
    dialect: Dialect,
    source: &'a Source,
    rules: Rules,
    by_key: FxHashMap<&'a str, RuleId>,
    /// Text that looks like a reference, but is no key.
    lookalikes: Vec<&'a str>,
    /// The first text that Latin-1 would spell otherwise.
    latin: Option<usize>,
    beyond_latin: bool,
}

impl<'a> Reader<'a> {
    fn new(dialect: Dialect, source: &'a Source) -> Self {
        Reader {
            dialect,
            source,
            rules: Rules::default(),
            by_key: FxHashMap::default(),
            lookalikes: Vec::new(),
            latin: None,
            beyond_latin: false,
        }
    }

    fn alternative(&mut self, rule: RuleId, alternative: &'a Node, cx: &mut Context) {
        let Some(tokens) = alternative.list() else {
            let message = "expected a list of tokens, like the file's other alternatives";
            cx.error(self.source, alternative.span.clone(), message);
            return;
        };
        if let [token] = tokens
            && let Some(text) = token.text().filter(|text| !self.by_key.contains_key(text))
            && self.dialect != Dialect::GrammarMutator
            && self.rules.absorbs(rule, text)
        {
            self.beyond_latin |= text.chars().any(|c| c > '\u{FF}');
            return;
        }
        let symbols = tokens.iter().filter_map(|token| self.symbol(token, cx)).collect();
        self.rules.builder.add(rule, symbols, 1.0);
    }

    fn symbol(&mut self, token: &'a Node, cx: &mut Context) -> Option<Symbol> {
        let mut error = |message| cx.error(self.source, token.span.clone(), message);
        let text = token.text().ok_or_else(|| error("expected text in double quotes")).ok()?;
        if let Some(&rule) = self.by_key.get(text) {
            return Some(Symbol::Rule(rule));
        }
        let name = bare(text);
        if name != text && crate::native::template::is_name(name) {
            self.lookalikes.push(text);
        }
        let latin: Option<Vec<u8>> = text.chars().map(|c| u8::try_from(c).ok()).collect();
        let bytes = match latin {
            Some(bytes) if self.dialect == Dialect::GrammarMutator => bytes,
            None if self.dialect == Dialect::GrammarMutator => {
                error("Grammar-Mutator has no character above U+00FF; try --grammar-format tokens");
                return None;
            }
            _ => {
                self.beyond_latin |= latin.is_none();
                self.latin = self.latin.or((!text.is_ascii()).then_some(token.span.start));
                text.as_bytes().to_vec()
            }
        };
        self.rules.literal(&bytes, &token.span, self.source, cx)
    }

    fn finish(mut self, cx: &mut Context) -> Result<Grammar, Failed> {
        let source = self.source;
        self.lookalikes.sort_unstable();
        self.lookalikes.dedup();
        if !self.lookalikes.is_empty() {
            let names = listed(&self.lookalikes);
            cx.warn(source, format_args!("undefined, so taken as plain text: {names}"));
        }
        let start = self.by_key.get("<start>").copied();
        let start = start.filter(|_| self.dialect != Dialect::GrammarMutator);
        let other = "for Grammar-Mutator's reading, give --grammar-format grammar-mutator";
        if self.dialect == Dialect::Unknown {
            if let Some(offset) = self.latin.filter(|_| !self.beyond_latin) {
                let message = format_args!("text is read as UTF-8, not Latin-1; {other}");
                cx.warn_at(source, offset, message);
            }
            if cx.start.is_none() && start.is_some() && start != self.rules.defined().next() {
                cx.warn(source, format_args!("the start is <start>, not the first key; {other}"));
            }
        }
        self.rules.finish(start, source, cx)
    }
}
