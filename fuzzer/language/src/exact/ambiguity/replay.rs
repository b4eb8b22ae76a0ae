//! Turns the steps of a search into the string and its two trees.

use std::collections::VecDeque;

use super::search::{Facts, Step, oddness, plainest};
use crate::exact::plan::{Id, Node, Plan};
use crate::grammar::{self, Cheapest, Grammar, Symbol, Tree};

/// A derivation is these, in preorder.
#[derive(Clone, Copy)]
enum Event {
    Alternative(u32),
    Byte(u8),
    EndOfLexeme,
}

#[derive(Default)]
struct Side {
    events: VecDeque<Event>,
    /// What is still to be derived, the top first.
    stack: VecDeque<Id>,
}

struct Replay<'a> {
    plan: &'a Plan,
    shortest: Vec<Option<Cheapest>>,
    /// The node of an empty alternative, which is no lexeme.
    nothing: Id,
}

pub fn derivations(grammar: &Grammar, facts: &Facts, steps: &[Step]) -> (Vec<u8>, [Tree; 2]) {
    let plan = facts.plan;
    let replay = Replay { plan, shortest: grammar.shortest(), nothing: grammar.rules.len() as Id };
    let mut root = plan.root;
    let mut sides = [Side::default(), Side::default()];
    for (number, side) in sides.iter_mut().enumerate() {
        for &step in steps {
            root = replay.take(step, number, side).unwrap_or(root);
        }
        while root != plan.root {
            let parent = facts.contexts[root as usize].1;
            let places = (0..).zip(plan.children(parent)).filter(|(_, (id, _))| *id == root);
            let child = places.map(|(child, _)| child).min_by_key(|&child| match &plan[parent] {
                Node::State { runs, .. } => oddness(runs[child as usize].last),
                _ => 0,
            });
            replay.climb(parent, child.unwrap_or(0), side);
            root = parent;
        }
        replay.finish(side);
    }
    let [(text, first), (_, second)] = sides.map(|side| tree(grammar, side.events));
    (text, [first, second])
}

impl Replay<'_> {
    /// Returns the new root, if the step changes it.
    fn take(&self, step: Step, number: usize, side: &mut Side) -> Option<Id> {
        match step {
            Step::Fork { node, options } => {
                side.stack.push_front(node);
                self.expand(options[number], side);
                return Some(node);
            }
            Step::Split { node } => {
                side.stack.push_front(node);
                if number == 0 {
                    self.expand(0, side);
                }
                return Some(node);
            }
            Step::Climb { parent, child } => {
                self.climb(parent, child, side);
                return Some(parent);
            }
            Step::Expand { side: which, option } if which as usize == number => {
                self.expand(option, side)
            }
            Step::Expand { .. } => {}
            Step::Read(byte) => self.read(byte, side),
        }
        None
    }

    fn expand(&self, option: u32, side: &mut Side) {
        let Some(top) = side.stack.pop_front() else { return };
        match &self.plan[top] {
            Node::Choice(options) => {
                side.events.push_back(Event::Alternative(option));
                side.stack.push_front(options[option as usize]);
            }
            &Node::Pair(left, right) => {
                [right, left].into_iter().for_each(|n| side.stack.push_front(n))
            }
            Node::State { .. } => {
                side.events.extend((top != self.nothing).then_some(Event::EndOfLexeme))
            }
        }
    }

    fn read(&self, byte: u8, side: &mut Side) {
        if let Node::State { runs, .. } = &self.plan[side.stack[0]]
            && let Some(run) = runs.iter().find(|run| run.holds(byte))
        {
            side.stack[0] = run.to;
            side.events.push_back(Event::Byte(byte));
        }
    }

    fn climb(&self, parent: Id, child: u32, side: &mut Side) {
        match &self.plan[parent] {
            Node::Choice(_) => side.events.push_front(Event::Alternative(child)),
            &Node::Pair(_, right) if child == 0 => side.stack.push_back(right),
            &Node::Pair(left, _) => {
                let mut before = Side { stack: [left].into(), ..Side::default() };
                self.finish(&mut before);
                before.events.into_iter().rev().for_each(|event| side.events.push_front(event));
            }
            Node::State { runs, .. } => {
                let run = runs[child as usize];
                side.events.push_front(Event::Byte(plainest(run.first, run.last)));
            }
        }
    }

    /// Derives the shortest string of all that is on the stack.
    fn finish(&self, side: &mut Side) {
        while let Some(&top) = side.stack.front() {
            match &self.plan[top] {
                Node::State { runs, accepting: false } => {
                    let nearer =
                        runs.iter().filter(|run| self.plan.least(run.to) < self.plan.least(top));
                    let bytes = nearer.map(|run| plainest(run.first, run.last));
                    self.read(bytes.min_by_key(|&byte| oddness(byte)).expect("it is live"), side);
                }
                _ => {
                    let shortest = self.shortest.get(top as usize).copied().flatten();
                    self.expand(shortest.map_or(0, |shortest| shortest.alternative), side);
                }
            }
        }
    }
}

fn tree(grammar: &Grammar, mut events: VecDeque<Event>) -> (Vec<u8>, Tree) {
    enum Task {
        Open(Symbol),
        Close(usize),
    }
    let (mut text, mut nodes) = (Vec::new(), Vec::<grammar::Node>::new());
    let mut tasks = vec![Task::Open(Symbol::Rule(grammar.start))];
    while let Some(task) = tasks.pop() {
        let symbol = match task {
            Task::Open(symbol) => symbol,
            Task::Close(at) => {
                (nodes[at].end, nodes[at].size) = (text.len() as u32, (nodes.len() - at) as u32);
                continue;
            }
        };
        let start = text.len() as u32;
        let mut node = grammar::Node { symbol, alternative: 0, start, end: start, size: 1 };
        tasks.push(Task::Close(nodes.len()));
        loop {
            match (events.pop_front(), symbol) {
                (Some(Event::Byte(byte)), _) => {
                    text.push(byte);
                    continue;
                }
                (Some(Event::Alternative(number)), Symbol::Rule(rule)) => {
                    node.alternative = number;
                    let symbols = &grammar[rule].alternatives[number as usize].symbols;
                    tasks.extend(symbols.iter().rev().map(|&symbol| Task::Open(symbol)));
                }
                _ => {}
            }
            break;
        }
        nodes.push(node);
    }
    (text, Tree { nodes })
}
