//! From linear grammars to automata, and back.

use rustc_hash::{FxHashMap, FxHashSet};

use super::edit::bodies;
use crate::automata::{DEAD, DFA_STATES, Dfa, Nfa, State};
use crate::error::{Error, Result};
use crate::grammar::{Builder, Grammar, RuleId, Symbol};
use crate::limits::Limits;

/// The end of its alternatives at which a group of rules recurses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Left,
    Right,
}

impl End {
    /// `None` if the rules mention each other in the middle, or at both ends.
    pub fn of_recursion(grammar: &Grammar, rules: &[RuleId]) -> Option<End> {
        let members: FxHashSet<Symbol> = rules.iter().map(|&rule| Symbol::Rule(rule)).collect();
        [End::Right, End::Left].into_iter().find(|end| {
            let mut all = rules.iter().flat_map(|&rule| bodies(grammar, rule));
            all.all(|body| {
                end.split(body).is_none_or(|(_, rest)| !rest.iter().any(|s| members.contains(s)))
            })
        })
    }

    fn split(self, body: &[Symbol]) -> Option<(&Symbol, &[Symbol])> {
        match self {
            End::Left => body.split_first(),
            End::Right => body.split_last(),
        }
    }
}

/// Rules that recurse at one end only, as an automaton with a state for each.
pub(super) struct Group {
    nfa: Nfa,
    states: FxHashMap<RuleId, State>,
    /// Where every string ends, if the recursion is on the right, and otherwise where it starts.
    hub: State,
    end: End,
}

impl Group {
    /// `language` is asked about the other rules that these mention.
    pub fn new<'a>(
        grammar: &'a Grammar,
        rules: &[RuleId],
        end: End,
        language: impl Fn(RuleId) -> &'a Dfa,
    ) -> Group {
        let mut nfa = Nfa::default();
        let hub = nfa.add_state();
        let states: FxHashMap<_, _> = rules.iter().map(|&rule| (rule, nfa.add_state())).collect();
        for &rule in rules {
            for body in bodies(grammar, rule) {
                let recursion =
                    end.split(body).and_then(|(s, rest)| Some((*states.get(&s.rule()?)?, rest)));
                let (other, text) = recursion.unwrap_or((hub, body));
                let (mut at, to) = match end {
                    End::Left => (other, states[&rule]),
                    End::Right => (states[&rule], other),
                };
                for &symbol in text {
                    let next = nfa.add_state();
                    match symbol {
                        Symbol::Rule(part) => nfa.add_dfa(at, language(part), next),
                        Symbol::Lexeme(part) => nfa.add_dfa(at, &grammar[part].dfa, next),
                    }
                    at = next;
                }
                nfa.add_empty_move(at, to);
            }
        }
        Group { nfa, states, hub, end }
    }

    pub fn states(&self) -> usize {
        self.nfa.states()
    }

    pub fn language(&self, rule: RuleId, limits: &Limits) -> Result<Dfa> {
        match self.end {
            End::Left => self.nfa.determinize(self.hub, self.states[&rule], limits),
            End::Right => self.nfa.determinize(self.states[&rule], self.hub, limits),
        }
    }
}

/// The minimal DFA of a plain grammar that is right-linear, left-linear, or built of such parts.
pub fn regular_language(grammar: &Grammar, limits: &Limits) -> Result<Dfa> {
    let grammar = &grammar.trimmed();
    let all: Vec<RuleId> = grammar.rule_ids().collect();
    if let Some(end) = End::of_recursion(grammar, &all) {
        let group = Group::new(grammar, &all, end, |_| unreachable!("every rule is in the group"));
        return group.language(grammar.start, limits);
    }
    let children = |rule: usize| grammar.children(RuleId(rule as u32)).map(RuleId::index);
    let mut found: Vec<Dfa> = vec![Dfa::nothing(); all.len()];
    let mut states = 0;
    for members in grammar.rule_components() {
        let rules: Vec<RuleId> = members.iter().map(|&rule| all[rule]).collect();
        let end = End::of_recursion(grammar, &rules).ok_or_else(|| not_linear(grammar, &rules))?;
        let parts = members.iter().flat_map(|&rule| children(rule));
        limits.check(DFA_STATES, parts.map(|part| found[part].states()).sum())?;
        let group = Group::new(grammar, &rules, end, |rule| &found[rule.index()]);
        for rule in rules {
            found[rule.index()] = group.language(rule, limits)?;
            // Every rule's automaton is kept, so all of them together are rationed too.
            states += found[rule.index()].states();
            limits.check(DFA_STATES, states / 4)?;
        }
    }
    Ok(found.swap_remove(grammar.start.index()))
}

fn not_linear(grammar: &Grammar, rules: &[RuleId]) -> Error {
    let inner = |body: &[Symbol]| {
        let before_last = body.split_last().map_or(body, |(_, rest)| rest);
        before_last.iter().any(|symbol| symbol.rule().is_some_and(|rule| rules.contains(&rule)))
    };
    let culprit = rules.iter().find(|&&rule| bodies(grammar, rule).any(inner));
    Error::Unsupported(format!(
        "the grammar is not right-linear: `{}` recurses before the end of an alternative",
        grammar[*culprit.unwrap_or(&rules[0])].name
    ))
}

/// A right-linear grammar with a rule for each live state, and an alternative for each byte.
pub fn regular_grammar(dfa: &Dfa) -> Grammar {
    let mut builder = Builder::default();
    let start = builder.rule("q0");
    let rules: Vec<_> = dfa.live_states().map(|s| builder.rule(&format!("q{}", s - 1))).collect();
    for (state, &rule) in dfa.live_states().zip(&rules) {
        for byte in (0..=255).filter(|&byte| dfa.step(state, byte) != DEAD) {
            let next = Symbol::Rule(rules[dfa.step(state, byte) as usize - 1]);
            let symbols = vec![builder.literal(&[byte]), next];
            builder.add(rule, symbols, 1.0);
        }
        if dfa.is_accepting(state) {
            builder.add(rule, Vec::new(), 1.0);
        }
    }
    builder.finish(start)
}
