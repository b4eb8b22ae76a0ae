//! Builds a grammar while keeping track of where each name is defined and used.

use rustc_hash::FxHashMap;
use vennfuzz_language::automata::DFA_STATES;
use vennfuzz_language::grammar::{Builder, RuleId, Symbol, nearest_name};
use vennfuzz_language::{Error, Grammar};

use crate::context::{Context, Failed};
use crate::source::{Source, Span};

#[derive(Default)]
pub(crate) struct Rules {
    pub builder: Builder,
    /// Where each rule is first defined, in the order of the file.
    definitions: Vec<(RuleId, usize)>,
    defined: FxHashMap<RuleId, usize>,
    /// The first mention of each name that was new when it was mentioned.
    mentions: Vec<(RuleId, Span)>,
}

impl Rules {
    pub fn reopen(grammar: Grammar) -> Rules {
        Rules { builder: grammar.into(), ..Rules::default() }
    }

    /// The rule to add alternatives to, and the offset of an earlier definition if there is one.
    pub fn define(&mut self, name: &str, offset: usize) -> (RuleId, Option<usize>) {
        let rule = self.builder.rule(name);
        let earlier = self.defined.get(&rule).copied();
        if earlier.is_none() {
            self.defined.insert(rule, offset);
            self.definitions.push((rule, offset));
        }
        (rule, earlier)
    }

    pub fn mention(&mut self, name: &str, span: Span) -> Symbol {
        Symbol::Rule(self.builder.find(name).unwrap_or_else(|| {
            let rule = self.builder.rule(name);
            self.mentions.push((rule, span));
            rule
        }))
    }

    /// No symbol for empty text.
    pub fn literal(
        &mut self,
        text: &[u8],
        span: &Span,
        source: &Source,
        cx: &mut Context,
    ) -> Option<Symbol> {
        let fits = cx.limits.check(DFA_STATES, text.len());
        fits.map_err(|error| cx.refuse(source, span.clone(), error)).ok()?;
        (!text.is_empty()).then(|| self.builder.literal(text))
    }

    pub fn name(&self, rule: RuleId) -> &str {
        &self.builder.rules()[rule.index()].name
    }

    /// The rules that the file defines, in its order.
    pub fn defined(&self) -> impl Iterator<Item = RuleId> + '_ {
        self.definitions.iter().map(|&(rule, _)| rule)
    }

    /// The names that are used, yet defined neither here nor by a grammar that extends this one.
    pub fn undefined(&self, cx: &Context) -> Vec<(RuleId, Span)> {
        let supplied = |rule| cx.supplied.iter().any(|name| name == self.name(rule));
        let open = |rule| !self.defined.contains_key(&rule) && !supplied(rule);
        self.mentions.iter().filter(|(rule, _)| open(*rule)).cloned().collect()
    }

    /// Records an error for each undefined name. `remedy` is for those that are like no other.
    pub fn require_definitions(&self, remedy: &str, source: &Source, cx: &mut Context) {
        const SUGGESTED: usize = 50;
        let undefined = self.undefined(cx);
        let mut known = vec![true; self.builder.rules().len()];
        undefined.iter().for_each(|(rule, _)| known[rule.index()] = false);
        for (number, (rule, span)) in undefined.into_iter().enumerate() {
            let names = self.builder.rules().iter().zip(&known);
            let names = names.filter(|(rule, known)| **known && !rule.helper);
            let name = self.name(rule);
            let near = (number < SUGGESTED && name.len() < 200)
                .then(|| nearest_name(name, names.map(|(rule, _)| &*rule.name)));
            let hint = match near.flatten() {
                Some(near) => format!("; did you mean `{near}`?"),
                None if remedy.is_empty() => String::new(),
                None => format!("; {remedy}"),
            };
            cx.error(source, span, format_args!("there is no rule named `{name}`{hint}"));
        }
    }

    pub fn find(&self, name: &str) -> Result<RuleId, Error> {
        let bare = name.strip_prefix('<').and_then(|name| name.strip_suffix('>'));
        self.builder.find(name).or_else(|| self.builder.find(bare?)).ok_or_else(|| {
            let written = self.builder.rules().iter().filter(|rule| !rule.helper);
            let nearest = nearest_name(name, written.map(|rule| &*rule.name)).map(str::to_owned);
            Error::UnknownRule { name: name.to_owned(), nearest }
        })
    }

    /// The grammar, if nothing is wrong. It starts at `--start`, else `start`, else the first rule.
    pub fn finish(
        self,
        start: Option<RuleId>,
        source: &Source,
        cx: &mut Context,
    ) -> Result<Grammar, Failed> {
        let start = match cx.start.as_deref().map(|name| self.find(name)) {
            Some(Ok(rule)) => Some(rule),
            Some(Err(error)) => return Err(cx.fail(source, format_args!("--start: {error}"))),
            None => start.or_else(|| self.defined().next()),
        };
        cx.check()?;
        let start = start.ok_or_else(|| cx.fail(source, "the grammar has no rules"))?;
        Ok(self.builder.finish(start))
    }
}
