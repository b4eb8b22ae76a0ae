//! Builds the grammar of a notation that has no lexer.

use rustc_hash::FxHashMap;
use vennfuzz_language::automata::{Dfa, regex};
use vennfuzz_language::grammar::{Lexeme, Symbol};
use vennfuzz_language::{Grammar, Result as Checked};

use super::regular::{Regular, packed};
use super::tree::{Definition, Expr, Kind};
use crate::context::{Context, Failed};
use crate::patterns::counts;
use crate::rules::{Rules, warn_of_no_text};
use crate::source::{Source, Span};

/// A name that is defined twice has the alternatives of both. `start` is the notation's name for
/// the start rule.
pub(super) fn grammar(
    definitions: &[Definition],
    start: Option<&str>,
    source: &Source,
    cx: &mut Context,
) -> Result<Grammar, Failed> {
    cx.check()?;
    let (mut rules, mut bodies) = (Rules::default(), FxHashMap::<_, Vec<_>>::default());
    for Definition { name, span, body, .. } in definitions {
        rules.define(name, span.start);
        bodies.entry(name.as_str()).or_default().push(body);
    }
    let is_bit = |expr: &Expr| matches!(expr.kind, Kind::Bit(_));
    let has_bits = definitions.iter().any(|definition| definition.body.walk().any(is_bit));
    let mut builder = Builder {
        rules,
        texts: Regular::new(&bodies, false, cx.limits),
        bits: has_bits.then(|| Regular::new(&bodies, true, cx.limits)),
        patterns: FxHashMap::default(),
        with_prose: Vec::new(),
        cx,
    };
    for definition in definitions {
        let rule = builder.rules.builder.rule(&definition.name);
        for option in definition.body.options() {
            if let Some(symbols) = builder.sequence(option.items(), definition) {
                builder.rules.builder.add(rule, symbols, 1.0);
            }
        }
    }
    let Builder { rules, with_prose, cx, .. } = builder;
    warn_of_no_text("the descriptions in", with_prose, source, cx);
    let named = start.filter(|name| bodies.contains_key(name) && cx.start.is_none());
    let start = named.and_then(|name| rules.builder.find(name));
    let start = start.or_else(|| rules.guess_start(source, cx));
    rules.require_those_reached(start, source, cx);
    rules.finish(start, source, cx)
}

struct Builder<'a, 'c, 'b> {
    rules: Rules,
    texts: Regular<'a>,
    bits: Option<Regular<'a>>,
    /// By the way that each is written.
    patterns: FxHashMap<&'a str, Symbol>,
    with_prose: Vec<&'a str>,
    cx: &'c mut Context<'b>,
}

impl<'a> Builder<'a, '_, '_> {
    /// `None` if it derives nothing, or if something is wrong, which is then reported.
    fn sequence(&mut self, mut items: &'a [Expr], within: &'a Definition) -> Option<Vec<Symbol>> {
        let mut parts = Vec::new();
        while let Some(first) = items.first() {
            let bits = items.iter().take_while(|item| self.is_bits(item)).count();
            // One name can keep its place in the tree.
            parts.push(match bits > 1 || bits == 1 && !matches!(first.kind, Kind::Name(_)) {
                true => self.bytes(&items[..bits], within).map(|symbol| vec![symbol]),
                false => self.item(first, within),
            });
            items = &items[bits.max(1)..];
        }
        Some(parts.into_iter().collect::<Option<Vec<_>>>()?.concat())
    }

    fn is_bits(&mut self, item: &'a Expr) -> bool {
        let found = self.bits.as_mut().map(|bits| bits.sequence(std::slice::from_ref(item)));
        matches!(found, Some(Ok(Some(_))))
    }

    fn bytes(&mut self, bits: &'a [Expr], within: &'a Definition) -> Option<Symbol> {
        let span = bits[0].span.start..bits[bits.len() - 1].span.end;
        let dfa = self.bits.as_mut()?.sequence(bits).transpose()?;
        let dfa = dfa.and_then(|dfa| packed(&dfa, self.cx.limits));
        if dfa.as_ref().is_ok_and(Dfa::is_empty) && !self.is_bits(&within.body) {
            let message = "these bits do not fill whole bytes, so they derive nothing";
            self.cx.warn_at(&within.source, span.start, message);
        }
        self.lexeme(dfa, &span, &within.source)
    }

    fn item(&mut self, expr: &'a Expr, within: &'a Definition) -> Option<Vec<Symbol>> {
        let (span, source) = (&expr.span, &*within.source);
        let symbol = match &expr.kind {
            Kind::Name(name) => self.rules.mention(name, span.clone()),
            Kind::Text(text) => {
                return Some(self.rules.literal(text, span, source, self.cx).into_iter().collect());
            }
            Kind::Pattern(hir) => match self.patterns.get(&source.text[span.clone()]) {
                Some(&known) => known,
                None if counts::is_too_long(hir, self.cx.limits) => {
                    let parts = counts::part(hir, &mut self.rules.builder, self.cx.limits);
                    parts.map_err(|error| self.cx.refuse(source, span.clone(), error)).ok()?
                }
                None => {
                    let symbol = self.lexeme(regex::from_hir(hir, self.cx.limits), span, source)?;
                    self.patterns.insert(&source.text[span.clone()], symbol);
                    symbol
                }
            },
            Kind::Sequence(items) => return self.sequence(items, within),
            Kind::Choice(options) => {
                let options = options.iter().filter_map(|one| self.sequence(one.items(), within));
                let options = options.collect();
                self.rules.group(&within.name, options)
            }
            Kind::Repeat(item, counts) => {
                let Some(item) = self.sequence(item.items(), within) else {
                    return (counts.0 == 0).then(Vec::new);
                };
                let item = self.rules.group(&within.name, vec![item]);
                self.rules.repeat(item, *counts, span, source, self.cx).ok()?
            }
            Kind::Except(kept, _) => {
                // The names count as used, and must be defined.
                expr.names().for_each(|(name, span)| _ = self.rules.mention(name, span.clone()));
                self.rules.absorbed.extend(expr.names().map(|(name, _)| name.to_owned()));
                match self.texts.sequence(std::slice::from_ref(expr)).transpose() {
                    Some(dfa) => self.lexeme(dfa, span, source)?,
                    None => {
                        let message = "nothing is taken away by this `-`, since a side of it is \
                                       recursive or has no text";
                        self.cx.warn_at(source, span.start, message);
                        return self.item(kept, within);
                    }
                }
            }
            Kind::Ahead(..) => return Some(Vec::new()),
            Kind::Prose | Kind::Bit(_) => {
                self.with_prose.push(&within.name);
                return None;
            }
        };
        Some(vec![symbol])
    }

    fn lexeme(&mut self, dfa: Checked<Dfa>, span: &Span, source: &Source) -> Option<Symbol> {
        let dfa = dfa.map_err(|error| self.cx.refuse(source, span.clone(), error)).ok()?;
        self.cx.expand(source, span.start, 512 + 4 * dfa.states() * dfa.classes().count()).ok()?;
        let lexeme = Lexeme::new(dfa);
        let name = lexeme.literal.is_none().then(|| source.excerpt(span).into());
        Some(Symbol::Lexeme(self.rules.builder.lexeme(Lexeme { name, ..lexeme })))
    }
}

/// Keeps only the last definition of each name, in the place of the first.
pub(super) fn keep_last(all: Vec<Definition>, cx: &mut Context) -> Vec<Definition> {
    let (mut kept, mut places) = (Vec::<Definition>::new(), FxHashMap::default());
    for definition in all {
        let place = *places.entry(definition.name.clone()).or_insert(kept.len());
        let Some(earlier) = kept.get_mut(place) else {
            kept.push(definition);
            continue;
        };
        let Definition { name, span, source, .. } = &definition;
        if earlier.source.name == source.name {
            cx.warn_at(source, span.start, format_args!("this replaces the earlier `{name}`"));
        }
        *earlier = definition;
    }
    kept
}
