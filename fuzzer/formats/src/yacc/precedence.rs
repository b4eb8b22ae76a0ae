//! Takes out the strings that `%nonassoc` refuses, such as `a < b < c`.
//!
//! `%left` and `%right` only choose among the trees of one string. So levels are merged into
//! *bands*: each `%nonassoc` level is an odd band, and all between two such levels are one even
//! band. An operand then becomes a copy of its rule, without the operators of lower bands along its
//! edge that faces the operator. The grammar stays as ambiguous as it was within a band.

use rustc_hash::{FxHashMap, FxHashSet};
use vennfuzz_language::grammar::{Alternative, Rule, RuleId, Symbol};
use vennfuzz_language::{Grammar, Limits, Result};

use super::parsed::Level;
use crate::GRAMMAR_SIZE;

#[derive(Default)]
pub(super) struct Precedence {
    pub of_token: FxHashMap<Symbol, Level>,
    pub of_alternative: FxHashMap<(RuleId, u32), Level>,
}

/// The lowest band that an operator may have on a rule's left edge, and on its right edge.
type Floors = (usize, usize);

impl Precedence {
    /// The rules that are `replaced` by a grammar further out are not copied.
    pub fn apply(&self, grammar: &mut Grammar, replaced: &[String], limits: &Limits) -> Result<()> {
        let nonassoc = self.of_token.values().filter(|level| level.nonassoc);
        let mut walls: Vec<_> = nonassoc.map(|level| level.height).collect();
        walls.sort_unstable();
        walls.dedup();
        let mut operands = Vec::new();
        for rule in grammar.rule_ids() {
            for Alternative { symbols, origin, .. } in &grammar[rule].alternatives {
                let level = self.of_alternative.get(&(rule, *origin));
                if level.is_some_and(|level| level.nonassoc) && symbols.len() > 1 {
                    operands.extend(symbols.last().and_then(|last| last.rule()));
                }
            }
        }
        operands.sort_unstable();
        operands.dedup();
        let mut size = 0;
        for operand in operands {
            let family = Family::new(self, &walls, operand, grammar);
            if family
                .members
                .iter()
                .all(|&rule| !replaced.iter().any(|r| **r == *grammar[rule].name))
            {
                family.split(grammar, &mut size, limits)?;
            }
        }
        Ok(())
    }
}

/// The rules that `operand` can be by itself, and that hold operators on it.
struct Family<'a> {
    precedence: &'a Precedence,
    walls: &'a [usize],
    operand: Symbol,
    members: FxHashSet<RuleId>,
}

impl<'a> Family<'a> {
    fn new(
        precedence: &'a Precedence,
        walls: &'a [usize],
        rule: RuleId,
        grammar: &Grammar,
    ) -> Self {
        let operand = Symbol::Rule(rule);
        let (mut pending, mut open) = (vec![rule], Vec::new());
        let mut parents = FxHashMap::from_iter([(rule, Vec::new())]);
        while let Some(rule) = pending.pop() {
            for alternative in &grammar[rule].alternatives {
                match alternative.symbols[..] {
                    [Symbol::Rule(child)] => {
                        pending.extend((!parents.contains_key(&child)).then_some(child));
                        parents.entry(child).or_default().push(rule);
                    }
                    [first, .., last] if first == operand || last == operand => open.push(rule),
                    _ => {}
                }
            }
        }
        let mut members = FxHashSet::default();
        while let Some(rule) = open.pop() {
            if members.insert(rule) {
                open.extend(&parents[&rule]);
            }
        }
        Family { precedence, walls, operand, members }
    }

    fn band(&self, level: Option<&Level>) -> Option<usize> {
        let below = |level: &Level| self.walls.partition_point(|&wall| wall < level.height);
        level.map(|level| 2 * below(level) + usize::from(level.nonassoc))
    }

    /// The band of the token after a leading operand, and of the whole before a trailing one.
    fn bands(&self, rule: RuleId, one: &Alternative) -> (Option<usize>, Option<usize>) {
        let [first, second, ..] = one.symbols[..] else { return (None, None) };
        let token = self.precedence.of_token.get(&second).filter(|_| first == self.operand);
        let whole = self.precedence.of_alternative.get(&(rule, one.origin));
        (self.band(token), self.band(whole.filter(|_| one.symbols.last() == Some(&self.operand))))
    }

    fn split(&self, grammar: &mut Grammar, size: &mut usize, limits: &Limits) -> Result<()> {
        let mut written: Vec<_> =
            self.members.iter().map(|&id| (id, grammar[id].clone())).collect();
        written.sort_by_key(|(id, _)| *id);
        let all = written.iter().flat_map(|(id, rule)| rule.alternatives.iter().map(|a| (*id, a)));
        let (lefts, rights): (Vec<_>, Vec<_>) = all.map(|(id, one)| self.bands(id, one)).unzip();
        if !lefts.iter().any(|band| band.is_some_and(|b| b % 2 == 1) && rights.contains(band)) {
            return Ok(());
        }
        // Floors that keep out the same operators are one.
        let least = |bands: &[Option<usize>], floor: usize| {
            bands.iter().flatten().filter(|&&band| band < floor).max().map_or(0, |band| band + 1)
        };
        let mut pending: Vec<(RuleId, Floors)> =
            written.iter().map(|(id, _)| (*id, (0, 0))).collect();
        let mut copies: FxHashMap<_, _> = pending.iter().map(|&key| (key, key.0)).collect();
        while let Some((id, (left, right))) = pending.pop() {
            let rule = &written[written.partition_point(|(other, _)| *other < id)].1;
            *size += rule.alternatives.iter().map(|one| 64 + 8 * one.symbols.len()).sum::<usize>();
            limits.check(GRAMMAR_SIZE, *size)?;
            let mut copy = |symbol: &mut Symbol, (left, right): Floors| {
                let Some(id) = symbol.rule().filter(|id| self.members.contains(id)) else { return };
                let key = (id, (least(&lefts, left), least(&rights, right)));
                *symbol = Symbol::Rule(*copies.entry(key).or_insert_with(|| {
                    pending.push(key);
                    let name = format!("{}@{}", grammar[id].name, grammar.rules.len()).into();
                    grammar.rules.push(Rule { name, alternatives: Vec::new(), ..grammar[id] });
                    RuleId(grammar.rules.len() as u32 - 1)
                }));
            };
            let above = |band: Option<usize>| band.map_or(0, |band| band + band % 2);
            let mut kept = Vec::new();
            for mut one in rule.alternatives.iter().cloned() {
                let (token, whole) = self.bands(id, &one);
                if token.is_some_and(|band| band < left) || whole.is_some_and(|band| band < right) {
                    continue;
                }
                match &mut one.symbols[..] {
                    [] => {}
                    [only] => copy(only, (left, right)),
                    [first, .., last] => {
                        if *first == self.operand {
                            copy(first, (left, above(token)));
                        }
                        if *last == self.operand {
                            copy(last, (above(whole), right));
                        }
                    }
                }
                kept.push(one);
            }
            let total: f64 = kept.iter().map(|one| one.weight).sum();
            kept.iter_mut().filter(|_| total > 0.0).for_each(|one| one.weight /= total);
            grammar.rules[copies[&(id, (left, right))].index()].alternatives = kept;
        }
        Ok(())
    }
}
