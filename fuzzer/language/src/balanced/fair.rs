//! Builds tables in which `--where` changes what a rule derives, and not how often it is used.
//!
//! A product keeps the user's weights, so a rule with one string left weighs next to nothing. Here
//! each outermost use of such a rule is a [`Pin`]: to the rest of the table it weighs what the rule
//! did without the constraint, and its text comes from a table of its own for each branch.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::chance::log_sum;
use super::lexeme::Walks;
use super::table::{Branch, Pin, Table, Unit, Way};
use super::variants::{cut, shares};
use crate::automata::Dfa;
use crate::automata::branches::Branches;
use crate::error::Result;
use crate::grammar::{Alternative, Grammar, Lexeme, LexemeId, Mix, Rule, RuleId, Symbol};
use crate::limits::Limits;

/// In bytes, the weights of rules are compared up to this excess.
const COMPARED: usize = 128;

/// What the tables of one sampler share while they are built.
pub(super) struct Tables<'a> {
    pub limits: &'a Limits,
    mix: Option<&'a Mix>,
    /// A lower bound on length makes short strings rarer, even in a grammar without recursion.
    stretched: bool,
    walks: Walks,
    unconstrained: FxHashMap<(Unit, usize), Option<Rc<Unconstrained>>>,
}

/// The table of the user's grammar, with tokens as lexemes.
struct Unconstrained {
    table: Table,
    rules: FxHashMap<RuleId, Symbol>,
    /// The logarithm of the factor by which a sampler favours each further unit of size.
    level: f64,
}

impl<'a> Tables<'a> {
    pub fn new(mix: Option<&'a Mix>, stretched: bool, limits: &'a Limits) -> Self {
        Tables {
            limits,
            mix,
            stretched,
            walks: Walks::default(),
            unconstrained: FxHashMap::default(),
        }
    }

    /// The grammar whose shape sets the sizes of samples, if that is not the one drawn from.
    pub fn model(&self) -> Option<&'a Grammar> {
        self.mix.filter(|mix| !mix.rules.is_empty()).map(|mix| &mix.spelled)
    }

    /// The table of a plain, trimmed grammar that is not empty.
    pub fn table(&mut self, grammar: &Grammar, unit: Unit, width: usize) -> Result<Table> {
        let rules = self.mix.iter().flat_map(|mix| &mix.rules).map(|&(rule, _)| rule);
        self.pinned(grammar, &rules.collect::<Vec<_>>(), unit, width)
    }

    /// It recurses once for each pinned rule that lies inside another.
    fn pinned(
        &mut self,
        grammar: &Grammar,
        rules: &[RuleId],
        unit: Unit,
        width: usize,
    ) -> Result<Table> {
        Table::check_width(grammar, width, self.limits)?;
        let mut pins = Vec::new();
        for (rule, copies) in outermost(grammar, rules) {
            let others: Vec<RuleId> =
                rules.iter().copied().filter(|&other| other != rule).collect();
            pins.extend(self.pins(grammar, (rule, &copies), &others, unit, width)?);
        }
        let outer = (!pins.is_empty()).then(|| with_stand_ins(grammar, &pins));
        let (grammar, pins) = (outer.as_ref().unwrap_or(grammar), Arc::from(pins));
        // Wide tables are built in stages, each tilted by how fast the weights of the last one fell.
        let mut tilt = 1.0;
        for stage in [48, 384].into_iter().filter(|&stage| 2 * stage < width) {
            let table =
                Table::new(grammar, &pins, (unit, stage, tilt), &mut self.walks, self.limits)?;
            tilt *= table.decay(Symbol::Rule(grammar.start));
        }
        Table::new(grammar, &pins, (unit, width, tilt), &mut self.walks, self.limits)
    }

    /// A pin for each copy that spelling and other constraints have made of one rule.
    fn pins(
        &mut self,
        grammar: &Grammar,
        (rule, copies): (RuleId, &[RuleId]),
        others: &[RuleId],
        unit: Unit,
        width: usize,
    ) -> Result<Vec<Pin>> {
        let own = self.mix.iter().flat_map(|mix| &mix.rules).filter(|(of, _)| *of == rule);
        let branches = Branches::new(own.map(|(_, regex)| &**regex))?;
        let parts = cut(&choice_of(grammar, copies), &branches, self.limits)?;
        let before =
            self.unconstrained(unit, if unit == Unit::Bytes { COMPARED } else { width })?;
        let before =
            before.as_ref().and_then(|all| Some((&all.table, *all.rules.get(&rule)?, all.level)));
        let level = before.filter(|_| unit == Unit::Bytes).map_or(0.0, |(.., level)| level);
        let mass = |table: &Table, symbol| {
            let shortest = table.about(symbol).2;
            let logs =
                (0..table.width.min(COMPARED)).map(|excess| table.log_weight(symbol, excess));
            log_sum(logs.zip(shortest..).map(|(log, length)| log + level * length as f64))
        };
        // In bytes a way's sizes are real, so it is scaled to weigh what the rule did in all.
        let scale = before
            .filter(|_| unit == Unit::Bytes)
            .map_or(0.0, |(table, rule, _)| mass(table, rule));

        let mut ways: FxHashMap<RuleId, Vec<Way>> = FxHashMap::default();
        let shares = shares(parts.iter());
        for (part, share) in parts.into_iter().zip(shares) {
            let longest = part.grammar.longest()[part.grammar.start.index()];
            let width =
                longest.map_or(width, |longest| width.min((longest as usize).saturating_add(8)));
            let table = self.pinned(&part.grammar, others, unit, width)?;
            let mut tops: Vec<(RuleId, Symbol, f64)> = Vec::new();
            let mut pending = vec![part.grammar.start];
            while let Some(at) = pending.pop() {
                match part.origins.rule(at).filter(|copy| copy.index() < grammar.rules.len()) {
                    Some(copy) => {
                        tops.push((copy, Symbol::Rule(at), mass(&table, Symbol::Rule(at))))
                    }
                    None => pending.extend(part.grammar.children(at)),
                }
            }
            // The heaviest copy has all of the share, so other constraints still tell them apart.
            tops.sort_by_key(|top| top.0);
            let of_copies =
                tops.chunk_by(|a, b| a.0 == b.0).map(|of| log_sum(of.iter().map(|top| top.2)));
            let heaviest = of_copies.fold(f64::NEG_INFINITY, f64::max);
            let branch = Arc::new(Branch { table, origins: part.origins });
            for (copy, symbol, mass) in tops {
                let log =
                    share.ln() + scale - heaviest + if unit == Unit::Bytes { 0.0 } else { mass };
                let shortest = branch.table.about(symbol).2;
                ways.entry(copy).or_default().push(Way {
                    branch: branch.clone(),
                    symbol,
                    log,
                    shortest,
                });
            }
        }
        let pin = |&copy: &RuleId| {
            let ways = ways.remove(&copy).expect("the parts hold every string");
            let shortest = ways.iter().map(|way| way.shortest).min().unwrap_or(0);
            let total = log_sum(ways.iter().map(|way| way.log));
            let log = |excess| match (unit, before) {
                (Unit::Bytes, _) => {
                    log_sum(ways.iter().map(|way| way.log_weight(shortest + excess)))
                }
                (Unit::Lexemes, Some((table, rule, _))) => total + table.log_weight(rule, excess),
                (Unit::Lexemes, None) if excess == 0 => total,
                (Unit::Lexemes, None) => f64::NEG_INFINITY,
            };
            let smallest = before.map_or(1, |(table, rule, _)| table.smallest(rule));
            Pin { rule: copy, smallest, shortest, logs: (0..width).map(log).collect(), ways }
        };
        Ok(copies.iter().map(pin).collect())
    }

    /// `None` if only spelling gives the user's grammar any text.
    fn unconstrained(&mut self, unit: Unit, width: usize) -> Result<Option<Rc<Unconstrained>>> {
        if let Some(known) = self.unconstrained.get(&(unit, width)) {
            return Ok(known.clone());
        }
        let source = &self.mix.expect("a rule is pinned").source;
        let grammar = Grammar { lexer: None, ..source.clone() }.trimmed();
        let mut made = None;
        if !grammar.is_empty() {
            let table = self.pinned(&grammar, &[], unit, width)?;
            let level =
                table.level(Symbol::Rule(grammar.start), self.stretched || is_recursive(&grammar));
            let rules =
                grammar.rule_ids().filter_map(|id| Some((grammar[id].origin?, Symbol::Rule(id))));
            made =
                Some(Rc::new(Unconstrained { table, rules: rules.collect(), level: level.ln() }));
        }
        self.unconstrained.insert((unit, width), made.clone());
        Ok(made)
    }
}

pub(super) fn is_recursive(grammar: &Grammar) -> bool {
    grammar.rule_ids().any(|rule| grammar.children(rule).any(|child| child == rule))
        || grammar.rule_components().iter().any(|component| component.len() > 1)
}

/// For each of the user's `rules`, its copies that can be reached without passing any of them.
fn outermost(grammar: &Grammar, rules: &[RuleId]) -> BTreeMap<RuleId, Vec<RuleId>> {
    let mut found = BTreeMap::<_, Vec<_>>::new();
    let mut seen = vec![false; grammar.rules.len()];
    let mut pending = Vec::from_iter(rules.first().map(|_| grammar.start));
    while let Some(at) = pending.pop() {
        match grammar[at].origin.filter(|origin| rules.contains(origin)) {
            _ if std::mem::replace(&mut seen[at.index()], true) => {}
            Some(origin) => found.entry(origin).or_default().push(at),
            None => pending.extend(grammar.children(at)),
        }
    }
    found
}

fn only(symbol: Symbol) -> Alternative {
    Alternative { symbols: vec![symbol], weight: 1.0, origin: 0 }
}

/// The grammar with a new start, which derives any of `rules`.
fn choice_of(grammar: &Grammar, rules: &[RuleId]) -> Grammar {
    let mut all = Grammar { start: RuleId(grammar.rules.len() as u32), ..grammar.clone() };
    let alternatives = rules.iter().map(|&rule| only(Symbol::Rule(rule))).collect();
    all.rules.push(Rule { name: "".into(), alternatives, origin: None, helper: true });
    all
}

/// The grammar in which each pin's rule derives just one new lexeme, which the table fills in.
fn with_stand_ins(grammar: &Grammar, pins: &[Pin]) -> Grammar {
    let (mut outer, stand_in) = (grammar.clone(), Lexeme::new(Dfa::literal(b"")));
    for pin in pins {
        let lexeme = Symbol::Lexeme(LexemeId(outer.lexemes.len() as u32));
        outer.rules[pin.rule.index()].alternatives = vec![only(lexeme)];
        outer.lexemes.push(stand_in.clone());
    }
    outer
}
