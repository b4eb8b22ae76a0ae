//! Turns the regular parts of a grammar into lexemes.
//!
//! Rules are visited from the leaves up, a group of mutually recursive ones at a time. A group is
//! regular if all that it mentions is, and it recurses only at its right ends or only at its left.

use std::sync::Arc;

use super::edit::{add_lexeme, bodies, membership, set_bodies};
use super::regular::{End, Group};
use crate::automata::{DFA_STATES, Dfa};
use crate::grammar::{Grammar, Lexeme, LexemeId, RuleId, Symbol};
use crate::limits::Limits;

/// The automaton states that one grammar may cost in all. Collapsing is never required.
const BUDGET: usize = 60_000;
/// A group of more states than this is large. Large groups may spend only a part of the budget.
const SMALL: usize = 64;
const LARGE_BUDGET: usize = 12_000;
/// No group of more states than this is tried.
const LARGEST: usize = 3_000;
/// Literals determinise into a trie, so their states cost this many times less.
const LITERAL_DISCOUNT: usize = 32;

/// The same grammar, where each regular rule that is `wanted` has one alternative of one lexeme.
///
/// Ids, names and origins stay as they are, and nothing is trimmed. A part whose automaton would
/// be large is left alone, as is a rule that is only ever reached from its own recursion, and
/// one that fields need.
pub fn collapse(grammar: &Grammar, wanted: impl FnMut(RuleId, &Dfa) -> bool) -> Grammar {
    let pinned: Vec<bool> = grammar.rule_ids().map(|rule| grammar.pins(rule)).collect();
    collapse_around(grammar, &pinned, wanted)
}

/// Like [`collapse`], but no `pinned` rule disappears into a lexeme.
pub(super) fn collapse_around(
    grammar: &Grammar,
    pinned: &[bool],
    mut wanted: impl FnMut(RuleId, &Dfa) -> bool,
) -> Grammar {
    let mut collapsed = grammar.clone();
    let origin = grammar.lexemes.iter().find_map(|lexeme| lexeme.origin);
    for (rule, found) in grammar.rule_ids().zip(regular_rules(grammar, pinned)) {
        let Some(found) = found.filter(|found| wanted(rule, &found.dfa)) else { continue };
        let lexeme = Lexeme {
            literal: found.dfa.only_string().map(Arc::from),
            dfa: found.dfa,
            name: Some(grammar[rule].name.clone()),
            pattern: None,
            origin: found.origin.or(origin).or(Some(LexemeId(0))),
            whole: None,
            accepted: None,
        };
        let symbol = add_lexeme(&mut collapsed, lexeme);
        set_bodies(&mut collapsed, rule, vec![vec![symbol]]);
    }
    collapsed
}

#[derive(Clone)]
struct Regular {
    dfa: Arc<Dfa>,
    /// The origin of some lexeme inside.
    origin: Option<LexemeId>,
    literal: bool,
}

fn regular_rules(grammar: &Grammar, pinned: &[bool]) -> Vec<Option<Regular>> {
    let children = |rule: usize| grammar.children(RuleId(rule as u32)).map(RuleId::index);
    let groups = grammar.rule_components();
    let group_of = membership(&groups);
    let mut entered = vec![false; grammar.rules.len()];
    entered[grammar.start.index()] = true;
    for rule in 0..grammar.rules.len() {
        children(rule).for_each(|child| entered[child] |= group_of[child] != group_of[rule]);
    }

    let mut found: Vec<Option<Regular>> = vec![None; grammar.rules.len()];
    let mut budget = Budget::default();
    for members in groups.iter().filter(|members| members.iter().all(|&rule| !pinned[rule])) {
        let rules: Vec<RuleId> = members.iter().map(|&rule| RuleId(rule as u32)).collect();
        let outside = |symbol: &&Symbol| {
            symbol.rule().is_none_or(|rule| group_of[rule.index()] != group_of[members[0]])
        };
        let part = |symbol: &Symbol| match *symbol {
            Symbol::Rule(rule) => found[rule.index()].clone(),
            Symbol::Lexeme(id) => {
                let Lexeme { dfa, origin, literal, .. } = &grammar[id];
                Some(Regular { dfa: dfa.clone(), origin: *origin, literal: literal.is_some() })
            }
        };
        let symbols = rules.iter().flat_map(|&rule| bodies(grammar, rule)).flatten();
        let Some(parts) = symbols.filter(outside).map(part).collect::<Option<Vec<_>>>() else {
            continue;
        };
        if let ([rule], [only]) = (&rules[..], &parts[..])
            && bodies(grammar, *rule).map(<[_]>::len).eq([1])
        {
            found[rule.index()] = Some(only.clone());
            continue;
        }
        let Some(end) = End::of_recursion(grammar, &rules) else { continue };
        if budget.cost(&parts).is_none() {
            continue;
        }
        let group = Group::new(grammar, &rules, end, |rule| {
            &*found[rule.index()].as_ref().expect("every part is regular").dfa
        });
        let origin = parts.iter().find_map(|part| part.origin);
        for &rule in rules.iter().filter(|rule| entered[rule.index()] || rules.len() == 1) {
            found[rule.index()] = budget.determinize(&group, rule, &parts).map(|dfa| Regular {
                literal: dfa.only_string().is_some(),
                dfa: Arc::new(dfa),
                origin,
            });
        }
    }
    found
}

#[derive(Default)]
struct Budget {
    spent: usize,
    spent_on_large: usize,
}

impl Budget {
    /// What an automaton made of these parts costs, if that can be afforded.
    fn cost(&self, parts: &[Regular]) -> Option<usize> {
        let share = |part: &Regular| if part.literal { 1 } else { LITERAL_DISCOUNT };
        let shares: usize = parts.iter().map(|part| part.dfa.states() * share(part)).sum();
        let cost = 4 + shares / LITERAL_DISCOUNT;
        let fits = cost <= SMALL || (cost <= LARGEST && self.spent_on_large <= LARGE_BUDGET);
        (fits && self.spent <= BUDGET).then_some(cost)
    }

    fn determinize(&mut self, group: &Group, rule: RuleId, parts: &[Regular]) -> Option<Dfa> {
        let cost = self.cost(parts)?;
        let allowed = group.states() + 2 * cost + 4 * SMALL;
        let mut limits = Limits::default();
        limits.set(DFA_STATES, allowed as u64);
        let dfa = group.language(rule, &limits).ok();
        let made = dfa.as_ref().map_or(allowed, |dfa| dfa.states().min(3 * cost));
        self.spent += cost.max(made);
        self.spent_on_large += if cost.max(made) > SMALL { cost.max(made) } else { 0 };
        dfa
    }
}
