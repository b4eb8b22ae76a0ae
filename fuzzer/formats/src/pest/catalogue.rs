//! What is known of a pest file's rules by name: which may be empty, and which are regular.

use std::cmp::Reverse;

use regex_syntax::hir::Hir;
use rustc_hash::{FxHashMap, FxHashSet};
use vennfuzz_language::grammar::nearest_name;

use super::peg::Peg;
use super::syntax::{Modifier, Rule, built_in};
use crate::context::{Context, Failed};
use crate::ebnf::tree::{Expr, Kind};
use crate::source::Source;

pub(super) const SKIPPED: [&str; 2] = ["WHITESPACE", "COMMENT"];
/// An expression with more nodes, or deeper, is left to the grammar and not made one automaton.
const LARGEST: usize = 2000;
const DEEPEST: usize = 60;
/// How deeply comments may nest in one another.
pub(super) const UNROLLED: usize = 4;

pub(super) struct Catalogue<'a> {
    pub rules: FxHashMap<&'a str, &'a Rule>,
    built_in: FxHashMap<&'a str, Hir>,
    /// The rules that a grammar further out replaces.
    pub supplied: FxHashSet<&'a str>,
    nullable: FxHashSet<&'a str>,
    /// By name, and by whether it is atomic.
    regular: FxHashMap<(&'a str, bool), Option<Peg>>,
    /// The rules being expanded, how often one may be among them, and the nodes left to expand then.
    open: Vec<&'a str>,
    unrolling: Option<usize>,
    /// What may stand between the items of a rule that is not atomic.
    gap: Option<Peg>,
}

impl<'a> Catalogue<'a> {
    pub fn new(all: &'a [Rule], source: &Source, cx: &mut Context) -> Result<Self, Failed> {
        let (mut rules, mut known) = (FxHashMap::default(), FxHashMap::default());
        for rule in all {
            if rules.contains_key(&*rule.name) && rule.modifier != Modifier::Stack {
                cx.error(
                    source,
                    rule.span.clone(),
                    format_args!("`{}` is defined twice", rule.name),
                );
            }
            rules.entry(rule.name.as_str()).or_insert(rule);
        }
        let mut supplied = FxHashSet::default();
        for (name, span) in all.iter().flat_map(|rule| rule.body.names()) {
            if cx.supplied.iter().any(|other| other == name) {
                supplied.insert(name);
            } else if rules.contains_key(name)
                || known.contains_key(name)
                || name == "SOI"
                || name == "EOI"
            {
            } else if let Some(hir) = built_in(name) {
                known.insert(name, hir);
            } else {
                let near =
                    cx.has_room().then(|| nearest_name(name, rules.keys().copied())).flatten();
                let hint = near.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
                cx.error(
                    source,
                    span.clone(),
                    format_args!("there is no rule named `{name}`{hint}"),
                );
            }
        }
        cx.check()?;
        let (nullable, regular, open, unrolling, gap) = Default::default();
        let mut this =
            Catalogue { rules, built_in: known, supplied, nullable, regular, open, unrolling, gap };
        this.find_nullable(all);
        Ok(this)
    }

    fn find_nullable(&mut self, all: &'a [Rule]) {
        let mut users = FxHashMap::<_, Vec<_>>::default();
        for rule in all {
            let names: FxHashSet<_> = rule.body.names().map(|(name, _)| name).collect();
            names.into_iter().for_each(|name| users.entry(name).or_default().push(rule));
        }
        let mut pending: Vec<_> = all.iter().collect();
        while let Some(rule) = pending.pop() {
            if !self.supplied.contains(&*rule.name)
                && self.is_nullable(&rule.body)
                && self.nullable.insert(&rule.name)
            {
                pending.extend(users.get(&*rule.name).into_iter().flatten());
            }
        }
    }

    pub fn is_nullable(&self, expr: &Expr) -> bool {
        match &expr.kind {
            Kind::Name(name) => name == "SOI" || self.nullable.contains(&**name),
            Kind::Text(text) => text.is_empty(),
            Kind::Pattern(hir) => hir.properties().minimum_len() == Some(0),
            Kind::Sequence(items) => items.iter().all(|item| self.is_nullable(item)),
            Kind::Choice(options) => options.iter().any(|option| self.is_nullable(option)),
            Kind::Repeat(item, (min, _)) => *min == 0 || self.is_nullable(item),
            _ => true,
        }
    }

    /// `--start`, or else the largest rule that no other uses, with `EOI` if any has it.
    pub fn start(
        &self,
        all: &'a [Rule],
        source: &Source,
        cx: &mut Context,
    ) -> Result<&'a str, Failed> {
        const TRIED: usize = 100;
        let own = all.iter().filter(|rule| rule.modifier != Modifier::Stack);
        if let Some(name) = cx.start.clone() {
            let found = own.clone().find(|rule| rule.name == name).map(|rule| rule.name.as_str());
            let nearest = nearest_name(&name, own.map(|rule| &*rule.name)).map(str::to_owned);
            let error = vennfuzz_language::Error::UnknownRule { name, nearest };
            return found.ok_or_else(|| cx.fail(source, format_args!("--start: {error}")));
        }
        let others =
            |rule: &'a Rule| rule.body.names().map(|n| n.0).filter(|&name| name != rule.name);
        let used: FxHashSet<_> = all.iter().flat_map(others).chain(SKIPPED).collect();
        let mut roots: Vec<_> = own.clone().filter(|rule| !used.contains(&*rule.name)).collect();
        if roots.is_empty() {
            roots.extend(
                own.clone().filter(|rule| !SKIPPED.contains(&&*rule.name)).chain(own).take(1),
            );
        }
        let score = |rule: &&&'a Rule| {
            let (mut seen, mut pending) = (FxHashSet::default(), vec![rule.name.as_str()]);
            while let Some(name) = pending.pop() {
                let body = self.rules.get(name).filter(|_| !seen.contains(name));
                pending.extend(body.into_iter().flat_map(|rule| others(rule)));
                seen.insert(name);
            }
            (seen.contains("EOI"), seen.len(), Reverse(rule.span.start))
        };
        let start = roots.iter().take(TRIED).max_by_key(score);
        let name = &start.ok_or_else(|| cx.fail(source, "the grammar has no rules"))?.name;
        if roots.len() > 1 && cx.reading.is_empty() {
            cx.warn(source, format_args!("the start rule is `{name}`; --start chooses another"));
        }
        Ok(name)
    }

    /// `WHITESPACE` and `COMMENT`, where they are defined, and whether each is read in full.
    pub fn skipped(&mut self) -> Vec<(&'a Rule, Option<Peg>, bool)> {
        let mut found = Vec::new();
        for rule in SKIPPED.map(|name| self.rules.get(name).copied()).into_iter().flatten() {
            let exact = self.rule(&rule.name, true, 0);
            self.unrolling = Some(10 * LARGEST);
            found.push((
                rule,
                exact.clone().or_else(|| self.rule(&rule.name, true, 0)),
                exact.is_some(),
            ));
            self.unrolling = None;
        }
        let pieces: Vec<_> = found.iter().filter_map(|one| one.1.clone()).collect();
        self.gap = (!pieces.is_empty()).then(|| Peg::repeat(Peg::choice(pieces), (0, None)));
        found
    }

    /// Whether nothing is skipped inside `rule`, when it is called from a rule that is `atomic`.
    pub fn is_atomic(&self, rule: &Rule, atomic: bool) -> bool {
        match rule.modifier {
            _ if self.gap.is_none() || SKIPPED.contains(&&*rule.name) => true,
            Modifier::Atomic | Modifier::Compound | Modifier::Stack => true,
            Modifier::NonAtomic => false,
            Modifier::Plain | Modifier::Silent => atomic,
        }
    }

    /// Whether an expression has no rule in it that is worth a node of its own.
    pub fn is_flat(&mut self, expr: &'a Expr) -> bool {
        match &expr.kind {
            Kind::Ahead(..) => true,
            Kind::Name(name) => match self.rules.get(&**name) {
                Some(rule) if rule.modifier != Modifier::Silent => false,
                Some(_) => self.rule(name, true, 0).is_some_and(|peg| peg.class().is_some()),
                None => self.built_in.contains_key(&**name),
            },
            _ => expr.parts().into_iter().all(|part| self.is_flat(part)),
        }
    }

    /// `None` if it is recursive or large, or uses the stack.
    pub fn peg(&mut self, expr: &'a Expr, atomic: bool, depth: usize) -> Option<Peg> {
        if let Some(left) = &mut self.unrolling {
            *left = left.checked_sub(1)?;
        }
        let mut all = |parts: &'a [Expr]| {
            parts.iter().map(|part| self.peg(part, atomic, depth + 1)).collect::<Option<Vec<_>>>()
        };
        let peg = match &expr.kind {
            _ if depth > DEEPEST => return None,
            Kind::Name(name) => self.rule(name, atomic, depth)?,
            Kind::Text(text) => Peg::text(text),
            Kind::Pattern(hir) => Peg::of(hir),
            Kind::Choice(options) => Peg::choice(all(options)?),
            Kind::Sequence(items) => {
                let (items, gap) = (all(items)?, self.gap.as_ref().filter(|_| !atomic));
                let spaced =
                    items.into_iter().flat_map(|item| gap.cloned().into_iter().chain([item]));
                Peg::sequence(spaced.skip(gap.iter().count()).collect())
            }
            Kind::Repeat(item, (min, max)) => {
                let item = self.peg(item, atomic, depth + 1)?;
                match self.gap.clone().filter(|_| !atomic && max.is_none_or(|max| max > 1)) {
                    None => Peg::repeat(item, (*min, *max)),
                    Some(gap) => {
                        let counts = (min.saturating_sub(1), max.map(|max| max - 1));
                        let more = Peg::repeat(Peg::sequence(vec![gap, item.clone()]), counts);
                        Peg::repeat(Peg::sequence(vec![item, more]), ((*min).min(1), Some(1)))
                    }
                }
            }
            Kind::Ahead(item, wanted) => Peg::ahead(self.peg(item, atomic, depth + 1)?, *wanted),
            _ => return None,
        };
        (peg.size <= LARGEST).then_some(peg)
    }

    fn rule(&mut self, name: &'a str, atomic: bool, depth: usize) -> Option<Peg> {
        let Some(&rule) = self.rules.get(name) else {
            return self.built_in.get(name).map(Peg::of).or((name == "EOI").then(Peg::end));
        };
        let key = (name, self.is_atomic(rule, atomic));
        let times_open = self.open.iter().filter(|&&open| open == name).count();
        match self.regular.get(&key) {
            _ if rule.modifier == Modifier::Stack || self.supplied.contains(name) => return None,
            Some(known) if known.is_some() || self.unrolling.is_none() => return known.clone(),
            _ if times_open > 0 && self.unrolling.is_none() => return None,
            _ if times_open == UNROLLED => return Some(Peg::choice(Vec::new())),
            _ => {}
        }
        self.open.push(name);
        let peg = self.peg(&rule.body, key.1, depth + 1);
        self.open.pop();
        if self.unrolling.is_none() {
            self.regular.insert(key, peg.clone());
        }
        peg.map(|peg| if times_open > 0 { Peg::nested(peg) } else { peg })
    }
}
