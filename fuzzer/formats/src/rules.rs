//! Builds a grammar while keeping track of where each name is defined and used.

use std::collections::BTreeMap;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir};
use rustc_hash::FxHashMap;
use vennfuzz_language::automata::{DFA_STATES, regex};
use vennfuzz_language::grammar::{Builder, Lexeme, RuleId, Symbol, nearest_name};
use vennfuzz_language::{Error, Grammar};

use crate::context::{Context, Failed};
use crate::listed;
use crate::source::{Source, Span};

#[derive(Default)]
pub(crate) struct Rules {
    pub builder: Builder,
    /// Rules that were built into a lexeme, and so are used though no alternative names them.
    pub absorbed: Vec<String>,
    /// Where each rule is first defined, in the order of the file.
    definitions: Vec<(RuleId, usize)>,
    defined: FxHashMap<RuleId, usize>,
    /// The first mention of each name that was new when it was mentioned.
    mentions: Vec<(RuleId, Span)>,
    /// Alternatives of one character each, held back to become one lexeme.
    characters: BTreeMap<RuleId, Vec<char>>,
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
        if text.len() > 256 {
            // Its automaton has a row for each byte.
            cx.expand(source, span.start, 64 * text.len()).ok()?;
        }
        (!text.is_empty()).then(|| self.builder.literal(text))
    }

    /// From `min` to `max` copies of `item`.
    pub fn repeat(
        &mut self,
        item: Symbol,
        (min, max): (u32, Option<u32>),
        span: &Span,
        source: &Source,
        cx: &mut Context,
    ) -> Result<Symbol, Failed> {
        if max.is_some_and(|max| max < min) {
            return Err(cx.error(source, span.clone(), "the smaller count comes first"));
        }
        let repeated = self.builder.repeat(item, min, max, cx.limits);
        repeated.map_err(|error| cx.refuse(source, span.clone(), error))
    }

    /// One symbol for a group of alternatives inside the rule `owner`.
    pub fn group(&mut self, owner: &str, alternatives: Vec<Vec<Symbol>>) -> Symbol {
        if let [only] = &alternatives[..]
            && let [symbol] = only[..]
        {
            return symbol;
        }
        let rule = self.builder.helper(owner);
        alternatives.into_iter().for_each(|symbols| self.builder.add(rule, symbols, 1.0));
        Symbol::Rule(rule)
    }

    /// Takes `text` as an alternative of `rule`, if it is one character of a long list. A format
    /// without classes may list all of Unicode, which must not become a million lexemes.
    pub fn absorbs(&mut self, rule: RuleId, text: &str) -> bool {
        let mut chars = text.chars();
        let (Some(c), None) = (chars.next(), chars.next()) else { return false };
        let long = !c.is_ascii() && self.builder.rules()[rule.index()].alternatives.len() >= 256;
        if long {
            self.characters.entry(rule).or_default().push(c);
        }
        long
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
        self.report_undefined(self.undefined(cx), remedy, source, cx);
    }

    /// A specification leaves rules to other documents, which matters only where the start leads.
    pub fn require_those_reached(&self, start: Option<RuleId>, source: &Source, cx: &mut Context) {
        let reached = start.filter(|_| cx.supplied.is_empty()).map(|start| self.reached(start));
        let (needed, idle): (Vec<_>, Vec<_>) = (self.undefined(cx).into_iter())
            .partition(|(rule, _)| reached.as_ref().is_some_and(|reached| reached[rule.index()]));
        let remedy = "add it here, or in a YAML grammar that `extends` this one";
        self.report_undefined(needed, remedy, source, cx);
        if !idle.is_empty() {
            let names = listed(idle.iter().map(|(rule, _)| self.name(*rule)));
            cx.warn(source, format_args!("undefined, and so without text: {names}"));
        }
    }

    pub fn report_undefined(
        &self,
        undefined: Vec<(RuleId, Span)>,
        remedy: &str,
        source: &Source,
        cx: &mut Context,
    ) {
        let mut known = vec![true; self.builder.rules().len()];
        undefined.iter().for_each(|(rule, _)| known[rule.index()] = false);
        for (rule, span) in undefined {
            let names = self.builder.rules().iter().zip(&known);
            let names = names.filter(|(rule, known)| **known && !rule.helper);
            let name = self.name(rule);
            let near = (cx.has_room() && name.len() < 200)
                .then(|| nearest_name(name, names.map(|(rule, _)| &*rule.name)));
            let hint = match near.flatten() {
                Some(near) => format!("; did you mean `{near}`?"),
                None if remedy.is_empty() => String::new(),
                None => format!("; {remedy}"),
            };
            cx.error(source, span, format_args!("there is no rule named `{name}`{hint}"));
        }
    }

    /// Whether each rule can be reached from `from`.
    pub fn reached(&self, from: RuleId) -> Vec<bool> {
        let mut seen = vec![false; self.builder.rules().len()];
        let mut pending = vec![from];
        while let Some(rule) = pending.pop() {
            if !std::mem::replace(&mut seen[rule.index()], true) {
                pending.extend(self.children(rule));
            }
        }
        seen
    }

    fn children(&self, rule: RuleId) -> impl Iterator<Item = RuleId> + '_ {
        let alternatives = &self.builder.rules()[rule.index()].alternatives;
        alternatives.iter().flat_map(|a| &a.symbols).filter_map(|symbol| symbol.rule())
    }

    /// For a format that names no start: the first rule, unless it is only a part of a rule that
    /// no other uses. Then it is the largest such rule. Any real choice is reported.
    pub fn guess_start(&self, source: &Source, cx: &mut Context) -> Option<RuleId> {
        if let Some(name) = &cx.start {
            return self.find(name).ok();
        }
        let (first, roots) = (self.defined().next()?, self.roots());
        let start = self.whole_of(first, &roots).unwrap_or(first);
        if roots.iter().any(|&root| root != first) && cx.supplied.is_empty() {
            let name = self.name(start);
            cx.warn(source, format_args!("the start rule is `{name}`; --start chooses another"));
        }
        Some(start)
    }

    /// The first rule. A tool that sorts keys may have moved it, so a larger whole is pointed out.
    pub fn first_as_start(&self, source: &Source, cx: &mut Context) -> Option<RuleId> {
        let first = self.defined().next()?;
        if let Some(whole) = self.whole_of(first, &self.roots()).filter(|&whole| whole != first)
            && !self.reached(first)[whole.index()]
            && cx.start.is_none()
            && cx.reading.is_empty()
        {
            let (first, whole) = (self.name(first), self.name(whole));
            let message = format_args!(
                "the start rule is the first, `{first}`, but `{whole}` uses it and is unreachable; \
                 if the rules were sorted, give --start {whole}"
            );
            cx.warn(source, message);
        }
        Some(first)
    }

    /// The rules that no other uses.
    fn roots(&self) -> Vec<RuleId> {
        let mut used = vec![false; self.builder.rules().len()];
        for rule in (0..used.len() as u32).map(RuleId) {
            self.children(rule).for_each(|child| used[child.index()] |= child != rule);
        }
        let absorbed = self.absorbed.iter().filter_map(|name| self.builder.find(name));
        absorbed.for_each(|rule| used[rule.index()] = true);
        self.defined().filter(|rule| !used[rule.index()]).collect()
    }

    /// The largest of the roots that `part` is a part of.
    fn whole_of(&self, part: RuleId, roots: &[RuleId]) -> Option<RuleId> {
        const TRIED: usize = 100;
        let size = |seen: Vec<bool>| seen.into_iter().filter(|&seen| seen).count();
        let wholes = roots.iter().take(TRIED).map(|&root| (root, self.reached(root)));
        let wholes = wholes.filter(|(_, seen)| seen[part.index()]);
        let largest = wholes.map(|(root, seen)| (size(seen), std::cmp::Reverse(root))).max();
        largest.map(|(_, root)| root.0)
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
        mut self,
        start: Option<RuleId>,
        source: &Source,
        cx: &mut Context,
    ) -> Result<Grammar, Failed> {
        let start = match cx.start.as_deref().map(|name| self.find(name)) {
            Some(Ok(rule)) => Some(rule),
            Some(Err(error)) => return Err(cx.fail(source, format_args!("--start: {error}"))),
            None => start.or_else(|| self.first_as_start(source, cx)),
        };
        cx.check()?;
        let start = start.ok_or_else(|| cx.fail(source, "the grammar has no rules"))?;
        for (rule, characters) in std::mem::take(&mut self.characters) {
            let class = ClassUnicode::new(characters.iter().map(|&c| ClassUnicodeRange::new(c, c)));
            let dfa = regex::from_hir(&Hir::class(Class::Unicode(class)), cx.limits);
            let lexeme = self.builder.lexeme(Lexeme::new(dfa.map_err(|e| cx.fail(source, e))?));
            self.builder.add(rule, vec![Symbol::Lexeme(lexeme)], characters.len() as f64);
        }
        Ok(self.builder.finish(start))
    }
}

/// Warns of the names for which the file has no text, unless a grammar that extends it has.
pub(crate) fn warn_of_no_text<'a>(
    what: &str,
    names: impl IntoIterator<Item = &'a str>,
    source: &Source,
    cx: &mut Context,
) {
    let mut names: Vec<_> = names.into_iter().collect();
    names.retain(|name| !cx.supplied.iter().any(|supplied| supplied == name));
    names.dedup();
    if !names.is_empty() {
        let remedy = "a YAML grammar that `extends` this one can define them";
        cx.warn(source, format_args!("no text for {what} {}; {remedy}", listed(names)));
    }
}
