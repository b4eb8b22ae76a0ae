//! Takes out the strings that precedence makes a parser refuse.
//!
//! `%nonassoc` refuses `a < b < c`. And with `s: e '%' OF`, where `'%'` is also an operator of `e`,
//! `a + b % OF` is refused: the `%` is shifted as a part of the sum. Other levels only choose among
//! the trees of one string, so they are merged into *bands*. Each `%nonassoc` level is an odd band,
//! and each token like that `%` begins a new one. An operand then becomes a copy of its rule, without
//! the operators of lower bands along its edge that faces the operator.

use rustc_hash::{FxHashMap, FxHashSet};
use vennfuzz_language::grammar::{Alternative, Rule, RuleId, Symbol};
use vennfuzz_language::{Grammar, Limits, Result};

use super::parsed::Level;
use crate::context::GRAMMAR_SIZE;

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
                if let [first, token, ..] = symbols[..]
                    && first == Symbol::Rule(rule)
                    && self.of_token.contains_key(&token)
                {
                    operands.push(rule);
                }
                if level.is_some_and(|level| level.nonassoc) && symbols.len() > 1 {
                    operands.extend(symbols.last().and_then(|last| last.rule()));
                }
            }
        }
        operands.sort_unstable();
        operands.dedup();
        let mut size = 0;
        for operand in operands {
            // Each family is sought through the whole grammar.
            size += grammar.rules.len();
            limits.check(GRAMMAR_SIZE, size)?;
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
    /// Where another rule has the operand before one of its operators: the rule, the alternative,
    /// the place, and the operator's level.
    crossings: Vec<(RuleId, usize, usize, Level)>,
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
        let seconds = grammar[rule].alternatives.iter().filter_map(|one| match one.symbols[..] {
            [first, token, ..] if first == operand => {
                Some((token, *precedence.of_token.get(&token)?))
            }
            _ => None,
        });
        let (operators, mut crossings) = (seconds.collect::<FxHashMap<_, _>>(), Vec::new());
        for other in grammar.rule_ids().filter(|other| !members.contains(other)) {
            for (number, one) in grammar[other].alternatives.iter().enumerate() {
                let pairs =
                    one.symbols.windows(2).enumerate().filter(|(_, pair)| pair[0] == operand);
                crossings.extend(
                    pairs.filter_map(|(at, pair)| {
                        Some((other, number, at, *operators.get(&pair[1])?))
                    }),
                );
            }
        }
        Family { precedence, walls, operand, members, crossings }
    }

    fn band(&self, level: Option<&Level>) -> Option<usize> {
        let below = |level: &Level| self.walls.partition_point(|&wall| wall < level.height);
        let cuts = |level: &Level| {
            self.crossings.iter().filter(|cut| cut.3.height <= level.height).count()
        };
        level.map(|level| 2 * (below(level) + cuts(level)) + usize::from(level.nonassoc))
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
        let refuses =
            |band: &Option<usize>| band.is_some_and(|b| b % 2 == 1) && rights.contains(band);
        if self.crossings.is_empty() && !lefts.iter().any(refuses) {
            return Ok(());
        }
        // Floors that keep out the same operators are one.
        let least = |bands: &[Option<usize>], floor: usize| {
            bands.iter().flatten().filter(|&&band| band < floor).max().map_or(0, |band| band + 1)
        };
        let mut pending: Vec<((RuleId, Floors), RuleId)> =
            written.iter().map(|(id, _)| ((*id, (0, 0)), *id)).collect();
        let mut copies: FxHashMap<_, _> = pending.iter().copied().collect();
        let above = |band: Option<usize>| band.map_or(0, |band| band + band % 2);
        let mut copy_in =
            |grammar: &mut Grammar, pending: &mut Vec<_>, id: RuleId, (left, right): Floors| {
                let key = (id, (least(&lefts, left), least(&rights, right)));
                *copies.entry(key).or_insert_with(|| {
                    let copy = RuleId(grammar.rules.len() as u32);
                    pending.push((key, copy));
                    let name = format!("{}@{}", grammar[id].name, copy.0).into();
                    grammar.rules.push(Rule { name, alternatives: Vec::new(), ..grammar[id] });
                    copy
                })
            };
        for &(rule, number, at, level) in &self.crossings {
            let Some(id) = self.operand.rule().filter(|id| self.members.contains(id)) else {
                break;
            };
            let copy = copy_in(grammar, &mut pending, id, (0, above(self.band(Some(&level)))));
            grammar.rules[rule.index()].alternatives[number].symbols[at] = Symbol::Rule(copy);
        }
        while let Some(((id, (left, right)), own)) = pending.pop() {
            let rule = &written[written.partition_point(|(other, _)| *other < id)].1;
            *size += rule.alternatives.iter().map(|one| 64 + 8 * one.symbols.len()).sum::<usize>();
            limits.check(GRAMMAR_SIZE, *size)?;
            let mut copy = |symbol: &mut Symbol, floors: Floors| {
                if let Some(id) = symbol.rule().filter(|id| self.members.contains(id)) {
                    *symbol = Symbol::Rule(copy_in(grammar, &mut pending, id, floors));
                }
            };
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
            grammar.rules[own.index()].alternatives = kept;
        }
        Ok(())
    }
}
