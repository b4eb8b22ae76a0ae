//! pest grammars, read as grammars of tokens.
//!
//! The regular parts of atomic rules become tokens, in which pest's ordered choice, greed and
//! look-ahead hold exactly. The rest is read as context-free. A rule is built once for each way that
//! it is called: atomic or not, and with what is asked of its first token.

mod catalogue;
mod conflicts;
mod peg;
mod syntax;
mod tokens;

use std::collections::{BTreeSet, VecDeque};

use catalogue::{Catalogue, UNROLLED};
use peg::Peg;
use rustc_hash::FxHashMap;
pub(crate) use syntax::opens_rule;
use syntax::{Modifier, Rule};
use tokens::Tokens;
use vennfuzz_language::Grammar;
use vennfuzz_language::automata::Dfa;
use vennfuzz_language::grammar::{Lexeme, LexemeId, RuleId, Symbol};

use crate::antlr::eof;
use crate::context::{Context, Failed};
use crate::ebnf::tree::{Counts, Expr, Kind};
use crate::listed;
use crate::rules::Rules;
use crate::source::{Source, Span};

pub(crate) fn read(source: &Source, cx: &mut Context) -> Result<Grammar, Failed> {
    let all = syntax::parse(source, cx)?;
    let mut catalogue = Catalogue::new(&all, source, cx)?;
    let start = catalogue.start(&all, source, cx)?;
    let mut tokens = Tokens::new(cx.limits);
    for (Rule { name, span, .. }, peg, exact) in catalogue.skipped() {
        match peg {
            Some(_) if !exact => cx.warn_at(
                source,
                span.start,
                format_args!("`{name}` may nest {UNROLLED} deep, and no more"),
            ),
            None => cx.warn_at(
                source,
                span.start,
                format_args!("`{name}` is not regular, so it is not skipped"),
            ),
            _ => {}
        }
        peg.map_or(Ok(()), |peg| tokens.skip(&peg))
            .map_err(|e| cx.refuse(source, span.clone(), e))?;
    }
    let mut rules = Rules::default();
    let end =
        rules.builder.lexeme(Lexeme { name: Some("EOI".into()), ..Lexeme::new(Dfa::nothing()) });
    let (calls, pending, guards, owners, origins) = Default::default();
    let mut reader = Reader {
        catalogue,
        tokens,
        rules,
        end,
        calls,
        pending,
        guards,
        owners,
        origins,
        source,
        cx,
    };
    let start = reader.call(reader.catalogue.rules[start], false, None);
    reader.define_pending()?;
    // A grammar that extends this one may name any of its rules.
    for rule in all.iter().filter(|rule| rule.modifier != Modifier::Stack) {
        if !reader.cx.reading.is_empty() && reader.rules.builder.find(&rule.name).is_none() {
            reader.call(rule, false, None);
            reader.define_pending()?;
        }
    }
    let Reader { rules, tokens, owners, origins, .. } = reader;
    let mut grammar = rules.finish(Some(start), source, cx)?;
    origins.into_iter().for_each(|(copy, rule)| grammar.rules[copy.index()].origin = Some(rule));
    let mut doubtful: Vec<_> =
        conflicts::find(&grammar).iter().map(|rule| owners[rule.index()]).collect();
    doubtful.retain(|rule| rule.modifier != Modifier::Stack);
    let doubtful: BTreeSet<_> = doubtful.iter().map(|rule| (rule.span.start, &rule.name)).collect();
    if !doubtful.is_empty() {
        let names = listed(doubtful.iter().map(|(_, name)| name));
        let message = "ordered choice and greedy repetition are approximate, so pest may refuse \
                       some inputs, in";
        cx.warn(source, format_args!("{message} {names}"));
    }
    eof::remove(&mut grammar, end);
    tokens.attach(grammar).map_err(|error| cx.fail(source, error))
}

/// What is asked of the first token of something, which then must have one.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Lead {
    immediate: bool,
    /// The look-aheads that stand before it, by number.
    guards: BTreeSet<usize>,
}

/// Where an expression stands.
#[derive(Clone, Copy)]
struct Place<'a> {
    rule: &'a Rule,
    atomic: bool,
}

/// A piece of a sequence.
enum Unit<'a> {
    Token { peg: Peg, span: Span, nullable: bool },
    Guard(usize, &'a Expr),
    Other(&'a Expr),
}

/// `None` derives nothing.
type Symbols = Option<Vec<Symbol>>;

struct Reader<'a, 'c, 'b> {
    catalogue: Catalogue<'a>,
    tokens: Tokens<'b>,
    rules: Rules,
    end: LexemeId,
    calls: FxHashMap<(&'a str, bool, Option<Lead>), RuleId>,
    pending: VecDeque<(RuleId, Place<'a>, Option<Lead>)>,
    guards: Vec<Peg>,
    /// For each rule that is built, the one of the file that it is, or is a part of.
    owners: Vec<&'a Rule>,
    /// Each further copy of a rule, and its first.
    origins: Vec<(RuleId, RuleId)>,
    source: &'a Source,
    cx: &'c mut Context<'b>,
}

impl<'a> Reader<'a, '_, '_> {
    /// The rule for this way of calling `rule`, which is defined later if it is new.
    fn call(&mut self, rule: &'a Rule, atomic: bool, mut lead: Option<Lead>) -> RuleId {
        let atomic = self.catalogue.is_atomic(rule, atomic);
        let is_usual = |lead: &mut Lead| lead.guards.is_empty() && lead.immediate == atomic;
        lead.take_if(|lead| is_usual(lead) && !self.catalogue.is_nullable(&rule.body));
        let (builder, count) = (&mut self.rules.builder, self.calls.len());
        *self.calls.entry((&rule.name, atomic, lead.clone())).or_insert_with(|| {
            let first = builder.find(&rule.name);
            let id = builder
                .rule(&first.map_or(rule.name.clone(), |_| format!("{}@{count}", rule.name)));
            self.origins.extend(first.map(|first| (id, first)));
            self.pending.push_back((id, Place { rule, atomic }, lead));
            id
        })
    }

    /// Every copy of a rule has the same alternatives, in order, though some may derive nothing.
    fn define_pending(&mut self) -> Result<(), Failed> {
        while let Some((id, place, lead)) = self.pending.pop_front() {
            let Rule { body, modifier, .. } = place.rule;
            let whole = (*modifier == Modifier::Atomic)
                .then(|| self.token_of(std::slice::from_ref(body), true));
            let options = match whole.flatten() {
                Some(unit) => vec![self.unit(&unit, place, lead.as_ref())],
                None => self.options(body.options(), place, lead.as_ref()),
            };
            for option in options {
                let never = || vec![Symbol::Rule(self.rules.builder.helper(&place.rule.name))];
                let weight = f64::from(u8::from(option.is_some()));
                let symbols = option.unwrap_or_else(never);
                self.rules.builder.add(id, symbols, weight);
            }
            self.owners.resize(self.rules.builder.rules().len(), place.rule);
            self.owners[id.index()] = place.rule;
            self.cx.check()?;
        }
        Ok(())
    }

    fn options(
        &mut self,
        options: &'a [Expr],
        place: Place<'a>,
        lead: Option<&Lead>,
    ) -> Vec<Symbols> {
        let mut texts = BTreeSet::new();
        let one = |option: &'a Expr| {
            if let (Kind::Text(text), true) = (&option.kind, place.rule.modifier != Modifier::Stack)
            {
                if (0..text.len().min(100)).any(|end| texts.contains(&text[..end])) {
                    let message =
                        "this is never matched: in an ordered choice, a text before it wins";
                    self.cx.warn_at(self.source, option.span.start, message);
                    return None;
                }
                texts.insert(&text[..]);
            }
            self.sequence(option.items(), place, lead)
        };
        options.iter().map(one).collect()
    }

    fn token_of(&mut self, items: &'a [Expr], atomic: bool) -> Option<Unit<'a>> {
        let pegs: Option<_> =
            items.iter().map(|item| self.catalogue.peg(item, atomic, 0)).collect();
        let span = items.first()?.span.start..items.last()?.span.end;
        let nullable = items.iter().all(|item| self.catalogue.is_nullable(item));
        Some(Unit::Token { peg: Peg::sequence(pegs?), span, nullable })
    }

    /// Whether an item can be all of a token or, in an atomic rule, a part of one.
    fn fits_a_token(&mut self, item: &'a Expr, place: Place) -> bool {
        let is_end = |(name, _): (&str, _)| name == "EOI";
        let hidden = place.rule.modifier == Modifier::Atomic && !item.names().any(is_end);
        let Some(peg) = (hidden || self.catalogue.is_flat(item))
            .then(|| self.catalogue.peg(item, place.atomic, 0))
            .flatten()
        else {
            return false;
        };
        place.atomic || peg.class().is_some() || item.parts().is_empty()
    }

    fn units(&mut self, mut items: &'a [Expr], place: Place<'a>) -> Vec<Unit<'a>> {
        let (mut units, is_look) = (Vec::new(), |item: &Expr| matches!(item.kind, Kind::Ahead(..)));
        while let Some(first) = items.first() {
            let most = if place.atomic { items.len() } else { 1 };
            let run =
                items[..most].iter().take_while(|item| self.fits_a_token(item, place)).count();
            if !items[..run].iter().all(is_look) {
                units.extend(self.token_of(&items[..run], place.atomic));
                items = &items[run..];
                continue;
            }
            for look in &items[..run.max(usize::from(is_look(first)))] {
                match self.catalogue.peg(look, place.atomic, 0) {
                    Some(peg) => {
                        let known = self.guards.iter().position(|other| *other == peg);
                        units.push(Unit::Guard(known.unwrap_or(self.guards.len()), look));
                        self.guards.extend(known.is_none().then_some(peg));
                    }
                    None => self.drop_look(look, "it is recursive or large, or uses the stack"),
                }
            }
            units.extend((!is_look(first)).then_some(Unit::Other(first)));
            items = &items[run.max(1)..];
        }
        units
    }

    fn drop_look(&mut self, look: &Expr, why: &str) {
        let message = format_args!("this look-ahead is dropped, since {why}");
        self.cx.warn_at(self.source, look.span.start, message);
    }

    fn is_nullable(&self, unit: &Unit) -> bool {
        match unit {
            Unit::Token { nullable, .. } => *nullable,
            Unit::Guard(..) => true,
            Unit::Other(expr) => self.catalogue.is_nullable(expr),
        }
    }

    fn sequence(&mut self, items: &'a [Expr], place: Place<'a>, lead: Option<&Lead>) -> Symbols {
        let units = self.units(items, place);
        let Some(mut lead) = lead.cloned() else { return self.plainly(&units, place) };
        // Each unit that can hold the first token gives an alternative.
        let mut options = Vec::new();
        for (at, unit) in units.iter().enumerate() {
            if let Unit::Guard(guard, _) = unit {
                lead.guards.insert(*guard);
                continue;
            }
            if let Some(head) = self.unit(unit, place, Some(&lead)) {
                options.extend(
                    self.plainly(&units[at + 1..], place).map(|tail| [head, tail].concat()),
                );
            }
            if !self.is_nullable(unit) || self.cx.is_spent() {
                break;
            }
            lead.immediate &= place.atomic;
        }
        self.either(options, place)
    }

    fn plainly(&mut self, units: &[Unit<'a>], place: Place<'a>) -> Symbols {
        let (mut symbols, mut guards, mut last_look) = (Vec::new(), BTreeSet::new(), None);
        for unit in units {
            if let Unit::Guard(guard, look) = unit {
                guards.insert(*guard);
                last_look = Some(look);
                continue;
            }
            let lead = Lead { immediate: place.atomic, guards: guards.clone() };
            symbols.extend(match guards.is_empty() {
                true => self.unit(unit, place, None)?,
                false => self.led(unit, place, &lead)?,
            });
            guards.clear();
            last_look = last_look.filter(|_| self.is_nullable(unit));
        }
        last_look.inspect(|look| self.drop_look(look, "no token of its rule need follow it"));
        Some(symbols)
    }

    /// A unit whose first token, if it has any, is as `lead` asks.
    fn led(&mut self, unit: &Unit<'a>, place: Place<'a>, lead: &Lead) -> Symbols {
        let empty = self.is_nullable(unit).then(Vec::new);
        let options = empty.into_iter().chain(self.unit(unit, place, Some(lead))).collect();
        self.either(options, place)
    }

    fn either(&mut self, mut options: Vec<Vec<Symbol>>, place: Place) -> Symbols {
        match options.len() {
            0 | 1 => options.pop(),
            _ => Some(vec![self.rules.group(&place.rule.name, options)]),
        }
    }

    fn unit(&mut self, unit: &Unit<'a>, place: Place<'a>, lead: Option<&Lead>) -> Symbols {
        self.cx.expand(self.source, place.rule.span.start, 200).ok()?;
        match (unit, lead) {
            (Unit::Guard(..), _) => lead.is_none().then(Vec::new),
            (Unit::Token { .. }, None) => {
                self.led(unit, place, &Lead { immediate: place.atomic, guards: BTreeSet::new() })
            }
            (Unit::Token { peg, span, .. }, Some(lead)) => {
                let guards = lead.guards.iter().map(|&guard| self.guards[guard].clone());
                let peg = Peg::sequence(guards.chain([peg.clone()]).collect());
                let is_all = *span == place.rule.body.span;
                let name = if is_all { place.rule.name.clone() } else { self.source.excerpt(span) };
                let added = self.tokens.add(peg, lead.immediate, &name, &mut self.rules.builder);
                let (token, size) =
                    added.map_err(|e| self.cx.refuse(self.source, span.clone(), e)).ok()?;
                self.cx.expand(self.source, span.start, size).ok()?;
                Some(vec![Symbol::Lexeme(token?)])
            }
            (Unit::Other(expr), _) => match &expr.kind {
                Kind::Name(name) => self.named(name, expr, place, lead),
                Kind::Repeat(item, counts) => self.repeat(item, *counts, &expr.span, place, lead),
                Kind::Sequence(items) => self.sequence(items, place, lead),
                Kind::Choice(options) => {
                    let options =
                        self.options(options, place, lead).into_iter().flatten().collect();
                    self.either(options, place)
                }
                _ => None,
            },
        }
    }

    fn repeat(
        &mut self,
        item: &'a Expr,
        (mut min, mut max): Counts,
        span: &Span,
        place: Place<'a>,
        lead: Option<&Lead>,
    ) -> Symbols {
        let mut symbols = Vec::new();
        if lead.is_some() {
            (min, max) = (
                min.saturating_sub(1),
                max.map_or(Some(None), |max| max.checked_sub(1).map(Some))?,
            );
            symbols = self.sequence(item.items(), place, lead)?;
        }
        if max != Some(0) {
            let Some(more) = self.sequence(item.items(), place, None) else {
                return (min == 0).then_some(symbols);
            };
            let more = self.rules.group(&place.rule.name, vec![more]);
            symbols.push(self.rules.repeat(more, (min, max), span, self.source, self.cx).ok()?);
        }
        Some(symbols)
    }

    fn named(
        &mut self,
        name: &'a str,
        expr: &'a Expr,
        place: Place<'a>,
        lead: Option<&Lead>,
    ) -> Symbols {
        let rule = match self.catalogue.rules.get(name) {
            _ if self.catalogue.supplied.contains(name) => {
                return Some(vec![Symbol::Rule(self.rules.builder.rule(name))]);
            }
            Some(&rule) => rule,
            None if name == "EOI" => return Some(vec![Symbol::Lexeme(self.end)]),
            None => return lead.is_none().then(Vec::new),
        };
        if rule.modifier == Modifier::Stack && place.rule.modifier != Modifier::Stack {
            let message = "the stack is approximate: this stands for any text that a PUSH can take";
            self.cx.warn_at(self.source, expr.span.start, message);
        }
        let atomic = self.catalogue.is_atomic(rule, place.atomic);
        if lead.is_none() && atomic != place.atomic {
            let lead = Lead { immediate: place.atomic, guards: BTreeSet::new() };
            return self.led(&Unit::Other(expr), place, &lead);
        }
        let mut symbols = vec![Symbol::Rule(self.call(rule, place.atomic, lead.cloned()))];
        if place.atomic && !atomic {
            // pest skips before an optional item even where that is absent.
            let blank = self.tokens.blank(&mut self.rules.builder);
            let blank =
                blank.map_err(|e| self.cx.refuse(self.source, expr.span.clone(), e)).ok()?;
            let helper = self.rules.builder.helper(&place.rule.name);
            self.rules.builder.add(helper, Vec::new(), 1.0);
            self.rules.builder.add(helper, vec![Symbol::Lexeme(blank)], 0.0);
            symbols.push(Symbol::Rule(helper));
        }
        Some(symbols)
    }
}
