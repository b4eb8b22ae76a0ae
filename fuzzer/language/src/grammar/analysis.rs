//! Facts about a grammar that take one pass over it. Lengths leave out text between tokens.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Grammar, Lexeme, LexemeId, RuleId, Symbol};

/// The cheapest derivation of a rule: its cost, and the alternative that it starts with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cheapest {
    pub cost: u64,
    pub alternative: u32,
}

#[doc(hidden)]
impl Grammar {
    /// For each rule, its derivation of least total lexeme cost, by Knuth's generalisation of
    /// Dijkstra's algorithm. A lexeme with no cost is unusable. Following the chosen alternatives
    /// never loops. Costs saturate.
    pub fn cheapest(&self, cost: impl FnMut(&Lexeme) -> Option<u64>) -> Vec<Option<Cheapest>> {
        let lexeme_cost: Vec<Option<u64>> = self.lexemes.iter().map(cost).collect();
        let mut users = vec![Vec::new(); self.rules.len()];
        // For each alternative: its cost so far, its rule and number, and the children still open.
        let mut open = Vec::new();
        let mut ready = BinaryHeap::new();
        for rule in self.rule_ids() {
            for (number, alternative) in self[rule].alternatives.iter().enumerate() {
                let known = alternative.symbols.iter().try_fold(0u64, |sum, symbol| match symbol {
                    Symbol::Lexeme(id) => Some(sum.saturating_add(lexeme_cost[id.index()]?)),
                    Symbol::Rule(_) => Some(sum),
                });
                let Some(known) = known else { continue };
                let children = alternative.symbols.iter().filter_map(|symbol| symbol.rule());
                let waiting = children.map(|child| users[child.index()].push(open.len())).count();
                if waiting == 0 {
                    ready.push(Reverse((known, rule, number as u32)));
                }
                open.push((known, rule, number as u32, waiting));
            }
        }
        let mut best = vec![None; self.rules.len()];
        while let Some(Reverse((cost, rule, alternative))) = ready.pop() {
            if best[rule.index()].is_some() {
                continue;
            }
            best[rule.index()] = Some(Cheapest { cost, alternative });
            for &user in &users[rule.index()] {
                let (sum, parent, number, waiting) = &mut open[user];
                *sum = sum.saturating_add(cost);
                *waiting -= 1;
                if *waiting == 0 {
                    ready.push(Reverse((*sum, *parent, *number)));
                }
            }
        }
        best
    }

    /// For each rule, its shortest derivation in bytes. `None` if it derives nothing.
    pub fn shortest(&self) -> Vec<Option<Cheapest>> {
        self.cheapest(|lexeme| lexeme.dfa.shortest().map(|text| text.len() as u64))
    }

    /// For each rule of a trimmed grammar, the length of its longest string, which saturates.
    /// `None` if there is no end to its strings.
    pub fn longest(&self) -> Vec<Option<u64>> {
        let lexemes: Vec<_> =
            self.lexemes.iter().map(|l| l.dfa.longest().map(|n| n as u64)).collect();
        let mut longest = vec![Some(0); self.rules.len()];
        for component in self.rule_components() {
            // A second round finds more only if some cycle adds text.
            let rounds = [(); 2].map(|()| {
                let alternatives =
                    component.iter().flat_map(|&rule| &self.rules[rule].alternatives);
                let mut lengths = alternatives.map(|alternative| {
                    alternative.symbols.iter().try_fold(0u64, |sum, symbol| {
                        Some(sum.saturating_add(match symbol {
                            Symbol::Rule(id) => longest[id.index()]?,
                            Symbol::Lexeme(id) => lexemes[id.index()]?,
                        }))
                    })
                });
                let most = lengths.try_fold(0, |most, length| Some(length?.max(most)));
                component.iter().for_each(|&rule| longest[rule] = most);
                most
            });
            if rounds[0] != rounds[1] {
                component.iter().for_each(|&rule| longest[rule] = None);
            }
        }
        longest
    }

    /// Groups of rules that derive one another, each after those that it mentions.
    pub fn rule_components(&self) -> Vec<Vec<usize>> {
        components(self.rules.len(), |rule| self.children(RuleId(rule as u32)).map(RuleId::index))
    }

    pub fn productive(&self) -> Vec<bool> {
        let usable = self.cheapest(|lexeme| (!lexeme.dfa.is_empty()).then_some(0));
        usable.iter().map(Option::is_some).collect()
    }

    pub fn nullable(&self) -> Vec<bool> {
        let empty = self.cheapest(|lexeme| lexeme.dfa.accepts_empty().then_some(0));
        empty.iter().map(Option::is_some).collect()
    }

    pub fn reachable(&self) -> Vec<bool> {
        let mut seen = vec![false; self.rules.len()];
        let mut pending = vec![self.start];
        while let Some(rule) = pending.pop() {
            if !std::mem::replace(&mut seen[rule.index()], true) {
                pending.extend(self.children(rule));
            }
        }
        seen
    }

    /// The rules that `rule` mentions, with repeats.
    pub fn children(&self, rule: RuleId) -> impl Iterator<Item = RuleId> + '_ {
        self[rule].alternatives.iter().flat_map(|a| &a.symbols).filter_map(|symbol| symbol.rule())
    }

    /// Whether the language has no strings.
    pub fn is_empty(&self) -> bool {
        !self.productive()[self.start.index()]
    }

    /// Only what takes part in some derivation, with the start as rule 0. An empty language
    /// keeps just its start. Lexemes are renumbered too, unless a lexer refers to them.
    pub fn trimmed(&self) -> Grammar {
        let productive = self.productive();
        let usable = |symbol: &Symbol| match *symbol {
            Symbol::Rule(rule) => productive[rule.index()],
            Symbol::Lexeme(lexeme) => !self[lexeme].dfa.is_empty(),
        };
        let mut rule_number = vec![None; self.rules.len()];
        let mut lexeme_number = vec![None; self.lexemes.len()];
        rule_number[self.start.index()] = Some(RuleId(0));
        let mut rules = vec![self[self.start].clone()];
        let mut lexemes = if self.lexer.is_some() { self.lexemes.clone() } else { Vec::new() };
        let mut done = 0;
        while done < rules.len() {
            let mut alternatives = std::mem::take(&mut rules[done].alternatives);
            alternatives.retain(|alternative| alternative.symbols.iter().all(usable));
            for symbol in alternatives.iter_mut().flat_map(|alternative| &mut alternative.symbols) {
                match symbol {
                    Symbol::Rule(id) => {
                        *id = *rule_number[id.index()].get_or_insert_with(|| {
                            rules.push(self[*id].clone());
                            RuleId(rules.len() as u32 - 1)
                        });
                    }
                    Symbol::Lexeme(_) if self.lexer.is_some() => {}
                    Symbol::Lexeme(id) => {
                        *id = *lexeme_number[id.index()].get_or_insert_with(|| {
                            lexemes.push(self[*id].clone());
                            LexemeId(lexemes.len() as u32 - 1)
                        });
                    }
                }
            }
            rules[done].alternatives = alternatives;
            done += 1;
        }
        Grammar { lexer: self.lexer.clone(), ..self.derived(rules, lexemes, RuleId(0)) }
    }
}

/// The strongly connected components of a graph, each after all those that it leads to.
/// Tarjan's algorithm, without recursion.
pub fn components<I: Iterator<Item = usize>>(
    nodes: usize,
    successors: impl Fn(usize) -> I,
) -> Vec<Vec<usize>> {
    const UNSEEN: usize = 0;
    const DONE: usize = usize::MAX;
    // While a node is open: the least stack height that it is known to reach.
    let mut low = vec![UNSEEN; nodes];
    let (mut found, mut stack, mut calls) = (Vec::new(), Vec::new(), Vec::new());
    for root in 0..nodes {
        let mut enter = Some(root).filter(|&root| low[root] == UNSEEN);
        loop {
            if let Some(node) = enter.take() {
                stack.push(node);
                low[node] = stack.len();
                calls.push((node, stack.len(), successors(node)));
            }
            let Some((node, height, rest)) = calls.last_mut() else { break };
            let (node, height) = (*node, *height);
            match rest.next() {
                Some(next) if low[next] == UNSEEN => enter = Some(next),
                Some(next) => low[node] = low[node].min(low[next]),
                None => {
                    calls.pop();
                    if low[node] == height {
                        let component = stack.split_off(height - 1);
                        component.iter().for_each(|&member| low[member] = DONE);
                        found.push(component);
                    } else if let Some(&(parent, ..)) = calls.last() {
                        low[parent] = low[parent].min(low[node]);
                    }
                }
            }
        }
    }
    found
}
