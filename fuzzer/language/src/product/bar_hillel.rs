//! The Bar-Hillel construction, building only the triples that take part in a derivation.
//!
//! A forward pass predicts rules from the start, as Earley's parser does, and finds the states in
//! which each can end. A backward pass turns what leads to acceptance into rules. The worst case is
//! the grammar's size times the cube of the states; every step is counted against one budget.

use std::hash::Hash;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::budget::Budget;
use super::pieces::Pieces;
use super::watcher::Watcher;
use crate::automata::State;
use crate::error::Result;
use crate::grammar::{Alternative, Grammar, LexemeId, Rule, RuleId, Symbol};
use crate::limits::Limits;

/// The trimmed grammar of the derivations of a plain grammar that `watcher` accepts.
pub(super) fn product(
    grammar: &Grammar,
    watcher: impl Watcher,
    limits: &Limits,
) -> Result<Grammar> {
    product_from(grammar, grammar.start, watcher, limits)
}

/// The same from any rule. Only the rules that it reaches are looked at.
pub(super) fn product_from(
    grammar: &Grammar,
    start: RuleId,
    watcher: impl Watcher,
    limits: &Limits,
) -> Result<Grammar> {
    let mut chart = Chart {
        grammar,
        watcher,
        pieces: Pieces::default(),
        budget: Budget::new(limits),
        calls: Table::default(),
        items: Table::default(),
        triples: Table::default(),
    };
    let first = chart.watcher.start();
    let root = chart.call(start, first);
    let mut done = 0;
    while done < chart.items.0.len() {
        chart.advance(done as u32)?;
        done += 1;
    }
    let mut whole = chart.calls.value(root).ends.clone();
    whole.retain(|&triple| {
        let last = chart.watcher.resume(first, chart.triples.key(triple).1);
        chart.watcher.accepts(last)
    });
    Writer { chart, rules: Table::default() }.write(start, &whole)
}

/// Rows numbered in the order in which their keys were first seen.
struct Table<K, V>(IndexMap<K, V, FxBuildHasher>);

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Table(IndexMap::default())
    }
}

impl<K: Copy + Eq + Hash, V: Default> Table<K, V> {
    /// The key's number, and whether it is new.
    fn number(&mut self, key: K) -> (u32, bool) {
        let (known, entry) = (self.0.len(), self.0.entry(key));
        let number = entry.index();
        entry.or_default();
        (number as u32, number == known)
    }

    fn key(&self, number: u32) -> K {
        *self.0.get_index(number as usize).expect("it was numbered").0
    }

    fn value(&mut self, number: u32) -> &mut V {
        &mut self.0[number as usize]
    }
}

/// What is known of a rule that is entered in some state.
#[derive(Default)]
struct Call {
    /// The items that stand before it.
    callers: Vec<u32>,
    /// Its triples.
    ends: Vec<u32>,
}

/// The first `dot` symbols of an alternative lead from the call's state to `at`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Item {
    call: u32,
    alternative: u32,
    dot: u32,
    at: State,
}

/// One way to reach an item: the item before it, and what lies between them.
#[derive(Clone, Copy)]
struct Step {
    from: u32,
    over: Child,
}

#[derive(Clone, Copy)]
enum Child {
    Triple(u32),
    Lexeme(LexemeId, State),
}

struct Chart<'a, W> {
    grammar: &'a Grammar,
    watcher: W,
    pieces: Pieces,
    budget: Budget<'a>,
    calls: Table<(RuleId, State), Call>,
    items: Table<Item, Vec<Step>>,
    /// A call and the state that it ends in, with its finished items.
    triples: Table<(u32, State), Vec<u32>>,
}

impl<W: Watcher> Chart<'_, W> {
    fn call(&mut self, rule: RuleId, outside: State) -> u32 {
        let entry = self.watcher.call(outside);
        let (call, new) = self.calls.number((rule, entry));
        if new {
            let at = self.watcher.open(&self.grammar[rule], entry);
            for alternative in 0..self.grammar[rule].alternatives.len() as u32 {
                if self.watcher.may_begin(rule, alternative, at) {
                    self.items.number(Item { call, alternative, dot: 0, at });
                }
            }
        }
        call
    }

    fn advance(&mut self, number: u32) -> Result<()> {
        self.budget.spend(Budget::STEPS as usize / 2)?;
        let item = self.items.key(number);
        let (rule, entry) = self.calls.key(item.call);
        let rule = &self.grammar[rule];
        match rule.alternatives[item.alternative as usize].symbols.get(item.dot as usize) {
            Some(&Symbol::Lexeme(lexeme)) => {
                let ends = self.pieces.ends(
                    self.grammar,
                    lexeme,
                    item.at,
                    &mut self.watcher,
                    &mut self.budget,
                )?;
                ends.into_iter().try_for_each(|end| self.step(number, Child::Lexeme(lexeme, end)))
            }
            Some(&Symbol::Rule(child)) => {
                let call = self.call(child, item.at);
                self.calls.value(call).callers.push(number);
                let ends = self.calls.value(call).ends.clone();
                ends.into_iter().try_for_each(|triple| self.step(number, Child::Triple(triple)))
            }
            None => {
                let Some(end) = self.watcher.close(rule, entry, item.at) else { return Ok(()) };
                let (triple, new) = self.triples.number((item.call, end));
                self.triples.value(triple).push(number);
                if !new {
                    return Ok(());
                }
                self.calls.value(item.call).ends.push(triple);
                let callers = self.calls.value(item.call).callers.clone();
                callers.into_iter().try_for_each(|caller| self.step(caller, Child::Triple(triple)))
            }
        }
    }

    fn step(&mut self, from: u32, over: Child) -> Result<()> {
        self.budget.spend(Budget::STEPS as usize / 2)?;
        let item = self.items.key(from);
        let at = match over {
            Child::Triple(triple) => self.watcher.resume(item.at, self.triples.key(triple).1),
            Child::Lexeme(_, end) => end,
        };
        let (to, _) = self.items.number(Item { dot: item.dot + 1, at, ..item });
        self.items.value(to).push(Step { from, over });
        Ok(())
    }
}

/// What a rule of the product stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    /// The choice between the start's triples, when there is not exactly one.
    Start,
    Triple(u32),
    /// The front of an alternative, when its item can be reached in several ways.
    Front(u32),
}

struct Writer<'a, W> {
    chart: Chart<'a, W>,
    rules: Table<Source, ()>,
}

impl<W: Watcher> Writer<'_, W> {
    fn write(mut self, start: RuleId, whole: &[u32]) -> Result<Grammar> {
        let grammar = self.chart.grammar;
        self.rule(if let [only] = whole { Source::Triple(*only) } else { Source::Start });
        let mut rules = Vec::new();
        while let Some((&source, ())) = self.rules.0.get_index(rules.len()) {
            let mut alternatives = Vec::new();
            let part = |symbols| Alternative { symbols, weight: 1.0, origin: 0 };
            let owner = match source {
                Source::Start => {
                    alternatives.extend(
                        whole.iter().map(|&end| part(vec![self.rule(Source::Triple(end))])),
                    );
                    start
                }
                Source::Front(item) => {
                    alternatives.extend(self.sequences(item)?.into_iter().map(part));
                    self.chart.calls.key(self.chart.items.key(item).call).0
                }
                Source::Triple(triple) => {
                    let rule = self.chart.calls.key(self.chart.triples.key(triple).0).0;
                    let mut finished = std::mem::take(self.chart.triples.value(triple));
                    finished.sort_by_key(|&item| self.chart.items.key(item).alternative);
                    for item in finished {
                        let old = &grammar[rule].alternatives
                            [self.chart.items.key(item).alternative as usize];
                        let sequences = self.sequences(item)?.into_iter();
                        alternatives
                            .extend(sequences.map(|symbols| Alternative { symbols, ..*old }));
                    }
                    rule
                }
            };
            let (old, split_off) = (&grammar[owner], !matches!(source, Source::Triple(_)));
            let origin = old.origin.filter(|_| !split_off);
            rules.push(Rule {
                name: old.name.clone(),
                alternatives,
                origin,
                helper: old.helper || split_off,
            });
        }
        Ok(grammar.derived(rules, self.chart.pieces.into_lexemes(), RuleId(0)))
    }

    fn rule(&mut self, source: Source) -> Symbol {
        Symbol::Rule(RuleId(self.rules.number(source).0))
    }

    /// The symbols before an item, once for each last step. Forced steps are written out in place.
    fn sequences(&mut self, item: u32) -> Result<Vec<Vec<Symbol>>> {
        let last_steps = self.chart.items.value(item).clone();
        if last_steps.is_empty() {
            return Ok(vec![Vec::new()]);
        }
        last_steps.into_iter().map(|step| self.sequence(step)).collect()
    }

    fn sequence(&mut self, mut step: Step) -> Result<Vec<Symbol>> {
        let mut symbols = Vec::new();
        loop {
            let Chart { grammar, watcher, pieces, budget, items, .. } = &mut self.chart;
            budget.spend(4)?;
            symbols.push(match step.over {
                Child::Triple(triple) => self.rule(Source::Triple(triple)),
                Child::Lexeme(lexeme, end) => {
                    let between = (items.key(step.from).at, end);
                    Symbol::Lexeme(pieces.piece(grammar, lexeme, between, watcher, budget)?)
                }
            });
            match self.chart.items.value(step.from)[..] {
                [] => break,
                [only] => step = only,
                _ => {
                    symbols.push(self.rule(Source::Front(step.from)));
                    break;
                }
            }
        }
        symbols.reverse();
        Ok(symbols)
    }
}
