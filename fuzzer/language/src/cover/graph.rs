//! A grammar unfolded so that each rule knows the rules above it, as far up as paths reach.
//!
//! This is the grammar's intersection with the automaton that remembers the last few rules. Each
//! goal then belongs to particular alternatives, and "some input meets it" is a question of lengths.

use std::collections::VecDeque;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::goals::{Goals, History};
use super::lengths::LengthSet;
use super::{COVER_LENGTHS, COVER_SIZE};
use crate::automata::{DEAD, Dfa};
use crate::error::Result;
use crate::grammar::{Cheapest, Grammar, LexemeId, RuleId, Symbol};
use crate::limits::Limits;
use crate::product::Lengths;

/// The choice above the start rule.
pub const ROOT: usize = 0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Child {
    Node(usize),
    Lexeme(LexemeId),
}

/// A rule under one history.
#[derive(Debug)]
pub struct Node {
    pub rule: RuleId,
    /// One for each alternative of the rule.
    pub choices: Range<usize>,
    /// The choices that have this node as a child, each with its first place there.
    pub users: Vec<(usize, usize)>,
}

#[derive(Debug)]
pub struct Choice {
    /// `None` for [`ROOT`].
    pub node: Option<usize>,
    pub children: Vec<Child>,
    /// What any input that makes this choice meets.
    pub goals: Vec<u32>,
}

#[derive(Debug)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub choices: Vec<Choice>,
}

impl Graph {
    pub fn new(grammar: &Grammar, goals: &mut Goals, limits: &Limits) -> Result<Graph> {
        let mut graph = Graph { nodes: Vec::new(), choices: Vec::new() };
        let mut numbers: FxHashMap<(RuleId, History), usize> = FxHashMap::default();
        let (mut histories, mut size) = (Vec::new(), 0);
        let mut add = |graph: &mut Graph,
                       goals: &mut Goals,
                       histories: &mut Vec<History>,
                       mut choice: Choice,
                       symbols: &[Symbol]| {
            let above = choice.node.map_or(Goals::TOP, |node| histories[node]);
            for (place, &symbol) in symbols.iter().enumerate() {
                let rule = match symbol {
                    Symbol::Rule(rule) => rule,
                    Symbol::Lexeme(lexeme) => {
                        choice.children.push(Child::Lexeme(lexeme));
                        continue;
                    }
                };
                let history = goals.enter(grammar, rule, above, &mut choice.goals);
                let node = *numbers.entry((rule, history)).or_insert_with(|| {
                    graph.nodes.push(Node { rule, choices: 0..0, users: Vec::new() });
                    histories.push(history);
                    histories.len() - 1
                });
                let users = &mut graph.nodes[node].users;
                if users.last().is_none_or(|&(user, _)| user != graph.choices.len()) {
                    users.push((graph.choices.len(), place));
                }
                choice.children.push(Child::Node(node));
            }
            size += 1 + choice.children.len() + choice.goals.len();
            graph.choices.push(choice);
            limits.check(COVER_SIZE, size)
        };
        let root = Choice { node: None, children: Vec::new(), goals: Vec::new() };
        add(&mut graph, goals, &mut histories, root, &[Symbol::Rule(grammar.start)])?;
        let mut node = 0;
        while let Some(&Node { rule, .. }) = graph.nodes.get(node) {
            let first = graph.choices.len();
            for (at, alternative) in grammar[rule].alternatives.iter().enumerate() {
                let own = Vec::from_iter(goals.alternative(grammar, rule, at, histories[node]));
                let choice = Choice { node: Some(node), children: Vec::new(), goals: own };
                add(&mut graph, goals, &mut histories, choice, &alternative.symbols)?;
            }
            graph.nodes[node].choices = first..graph.choices.len();
            node += 1;
        }
        Ok(graph)
    }
}

/// A graph with the lengths of what each node derives, and of what can stand around it.
pub struct Measured<'a> {
    pub grammar: &'a Grammar,
    pub graph: Graph,
    pub min: u64,
    pub max: u64,
    /// By rule.
    pub shortest: Vec<Option<Cheapest>>,
    rules: Vec<LengthSet>,
    lexemes: Vec<LengthSet>,
    outside: Vec<LengthSet>,
    nothing_around: LengthSet,
}

impl<'a> Measured<'a> {
    /// `grammar` is plain and trimmed.
    pub fn new(
        grammar: &'a Grammar,
        graph: Graph,
        bounds: Lengths,
        limits: &Limits,
    ) -> Result<Self> {
        let states: usize = grammar.lexemes.iter().map(|l| l.dfa.states()).max().unwrap_or(0);
        let sets = 2 * graph.nodes.len() + grammar.lexemes.len() + states;
        limits.check(COVER_LENGTHS, sets.saturating_mul(bounds.min))?;
        let min = bounds.min as u64;
        let mut measured = Measured {
            grammar,
            min,
            max: bounds.max.map_or(u64::MAX, |max| max as u64),
            shortest: grammar.shortest(),
            rules: vec![LengthSet::default(); grammar.rules.len()],
            lexemes: grammar.lexemes.iter().map(|lexeme| lengths_of(&lexeme.dfa, min)).collect(),
            outside: vec![LengthSet::default(); graph.nodes.len()],
            nothing_around: LengthSet::of([0], min),
            graph,
        };
        measured.measure_rules();
        measured.measure_outsides();
        Ok(measured)
    }

    pub fn inside(&self, child: Child) -> &LengthSet {
        match child {
            Child::Node(node) => &self.rules[self.graph.nodes[node].rule.index()],
            Child::Lexeme(lexeme) => &self.lexemes[lexeme.index()],
        }
    }

    pub fn least(&self, child: Child) -> u64 {
        self.inside(child).least().unwrap_or(u64::MAX)
    }

    /// The lengths of each child of a choice.
    pub fn parts(&self, choice: usize) -> Vec<&LengthSet> {
        self.graph.choices[choice].children.iter().map(|&child| self.inside(child)).collect()
    }

    /// The lengths of the rest of an input that makes this choice.
    pub fn around(&self, choice: usize) -> &LengthSet {
        self.graph.choices[choice].node.map_or(&self.nothing_around, |node| &self.outside[node])
    }

    /// The least total of these parts that is within the bounds.
    pub fn fitting<'s>(&self, parts: impl IntoIterator<Item = &'s LengthSet>) -> Option<u64> {
        LengthSet::sum(parts, self.min).enough.filter(|&total| total <= self.max)
    }

    /// The length of the shortest input within the bounds that makes this choice.
    pub fn shortest_with(&self, choice: usize) -> Option<u64> {
        self.fitting(self.parts(choice).into_iter().chain([self.around(choice)]))
    }

    /// The choices that some input makes, those of shorter inputs first.
    pub fn feasible(&self, limits: &Limits) -> Result<Vec<usize>> {
        let choices = 0..self.graph.choices.len();
        let mut feasible: Vec<_> =
            choices.filter_map(|c| Some((self.shortest_with(c)?, c))).collect();
        feasible.sort_unstable();
        // Lengths saturate, and a draft's arithmetic needs them exact.
        let longest = feasible.last().map_or(0, |&(length, _)| length);
        limits.check(COVER_SIZE, usize::try_from(longest).unwrap_or(usize::MAX))?;
        if longest == u64::MAX {
            return Err(limits.refusal(COVER_SIZE));
        }
        Ok(feasible.into_iter().map(|(_, choice)| choice).collect())
    }

    fn measure_rules(&mut self) {
        let grammar = self.grammar;
        let mut users = vec![Vec::new(); grammar.rules.len()];
        for rule in grammar.rule_ids() {
            grammar.children(rule).for_each(|child| users[child.index()].push(rule.index()));
        }
        for (set, shortest) in self.rules.iter_mut().zip(&self.shortest) {
            *set = LengthSet::of(shortest.map(|shortest| shortest.cost), self.min);
        }
        let mut pending = Worklist::new(grammar.rules.len());
        for component in grammar.rule_components() {
            // Its users outside are in later components, and have their turn then.
            let members: rustc_hash::FxHashSet<usize> = component.iter().copied().collect();
            component.iter().for_each(|&rule| pending.push(rule));
            while let Some(rule) = pending.pop() {
                for alternative in &grammar.rules[rule].alternatives {
                    let parts = alternative.symbols.iter().map(|symbol| match symbol {
                        Symbol::Rule(id) => &self.rules[id.index()],
                        Symbol::Lexeme(id) => &self.lexemes[id.index()],
                    });
                    let sum = LengthSet::sum(parts, self.min);
                    if self.rules[rule].absorb(&sum) {
                        let within = users[rule].iter().filter(|user| members.contains(user));
                        within.for_each(|&user| pending.push(user));
                    }
                }
            }
        }
    }

    fn measure_outsides(&mut self) {
        let mut pending = Worklist::new(self.graph.choices.len());
        pending.push(ROOT);
        while let Some(choice) = pending.pop() {
            let tails = LengthSet::tails(&self.parts(choice), self.min);
            let mut before = self.around(choice).clone();
            for (place, &child) in self.graph.choices[choice].children.iter().enumerate() {
                if let Child::Node(node) = child
                    && self.outside[node].absorb(&before.plus(&tails[place + 1], self.min))
                {
                    self.graph.nodes[node].choices.clone().for_each(|below| pending.push(below));
                }
                before = before.plus(self.inside(child), self.min);
            }
        }
    }
}

fn lengths_of(dfa: &Dfa, min: u64) -> LengthSet {
    let (mut lengths, mut states) = (Vec::new(), vec![dfa.start()]);
    for length in 0.. {
        if states.iter().any(|&state| dfa.is_accepting(state)) {
            lengths.push(length);
        }
        if states.is_empty() || lengths.last().is_some_and(|&last| last >= min) {
            break;
        }
        states = states.iter().flat_map(|&from| dfa.row(from)).copied().collect();
        states.retain(|&to| to != DEAD);
        states.sort_unstable();
        states.dedup();
    }
    LengthSet::of(lengths, min)
}

/// A queue that holds nothing twice.
struct Worklist {
    queue: VecDeque<usize>,
    queued: Vec<bool>,
}

impl Worklist {
    fn new(items: usize) -> Worklist {
        Worklist { queue: VecDeque::new(), queued: vec![false; items] }
    }

    fn push(&mut self, item: usize) {
        if !std::mem::replace(&mut self.queued[item], true) {
            self.queue.push_back(item);
        }
    }

    fn pop(&mut self) -> Option<usize> {
        self.queue.pop_front().inspect(|&item| self.queued[item] = false)
    }
}
