//! Lexer rules as a network of ordered choices and calls, like ANTLR's own ATN.

use rustc_hash::{FxHashMap, FxHashSet};
use vennfuzz_language::grammar::components;

use super::ast::{Alternative, Element, Kind, SetItem, Times};
use super::chars::{self, Chars};
use super::files::undefined;
use super::files::{Defined, Rules};
use super::predicate::Test;
use crate::context::Context;

pub type NodeId = u32;

#[derive(Debug, Clone)]
pub enum Node {
    /// The end of a rule.
    Stop,
    Char {
        set: u32,
        next: NodeId,
    },
    EndOfInput {
        next: NodeId,
    },
    /// A predicate whose value is unknown.
    Guard {
        next: NodeId,
    },
    /// Earlier ways are preferred. Past a `lazy` choice, a way is dropped once a better one has matched.
    Choice {
        ways: Vec<NodeId>,
        lazy: bool,
    },
    Call {
        rule: NodeId,
        next: NodeId,
        recursive: bool,
    },
}

pub const STOP: NodeId = 0;

#[derive(Debug, Default)]
pub struct Network {
    /// [`STOP`], and then for each rule a choice of its alternatives.
    pub nodes: Vec<Node>,
    pub sets: Vec<Chars>,
}

impl Network {
    pub fn new(rules: &Rules, ignore_case: bool, cx: &mut Context) -> Network {
        let mut network =
            Network { nodes: vec![Node::Stop; rules.all.len() + 1], sets: Vec::new() };
        let mut numbers = FxHashMap::default();
        let mut calls = vec![Vec::new(); rules.all.len()];
        for (number, &defined) in rules.all.iter().enumerate() {
            if defined.rule.is_lexical() {
                let mut builder = Builder {
                    network: &mut network,
                    numbers: &mut numbers,
                    calls: &mut calls[number],
                    ignore_case: defined.rule.ignore_case.unwrap_or(ignore_case),
                    rules,
                    defined,
                    cx,
                };
                let choice = builder.choice(&defined.rule.alternatives, STOP);
                network.nodes[number + 1] = choice;
            }
        }
        network.mark_recursion(&calls);
        for rule in network.left_recursive(rules.all.len()) {
            let Defined { rule, source } = rules.all[rule];
            let message = format!("the lexer rule `{}` is left-recursive", rule.name.text);
            cx.error(source, rule.name.span.clone(), message + "; write it with `*` or `+`");
        }
        network
    }

    /// Where each alternative of a rule starts.
    pub fn alternatives(&self, rule: usize) -> &[NodeId] {
        match &self.nodes[rule + 1] {
            Node::Choice { ways, .. } => ways,
            _ => &[],
        }
    }

    /// `None` if no guard can be reached from `start`, and else whether one lies on a cycle.
    pub fn guards(&self, start: NodeId) -> Option<bool> {
        let onward = |node: NodeId| match &self.nodes[node as usize] {
            Node::Stop => Vec::new(),
            Node::Choice { ways, .. } => ways.clone(),
            &Node::Call { rule, next, .. } => vec![rule, next],
            &(Node::Char { next, .. } | Node::EndOfInput { next } | Node::Guard { next }) => {
                vec![next]
            }
        };
        let reached = |mut pending: Vec<NodeId>| {
            let mut seen = FxHashSet::default();
            while let Some(node) = pending.pop() {
                pending.extend(seen.insert(node).then(|| onward(node)).into_iter().flatten());
            }
            seen
        };
        let is_guard = |node: &NodeId| matches!(self.nodes[*node as usize], Node::Guard { .. });
        let guards: Vec<NodeId> = reached(vec![start]).into_iter().filter(is_guard).collect();
        let loops = |&guard: &NodeId| reached(onward(guard)).contains(&guard);
        (!guards.is_empty()).then(|| guards.iter().any(loops))
    }

    pub fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        self.nodes.len() as NodeId - 1
    }

    /// Adds a literal of a parser rule.
    pub fn literal(&mut self, points: &[u32], ignore_case: bool) -> NodeId {
        points.iter().rev().fold(STOP, |next, &point| {
            self.sets.push(range(point, point, ignore_case));
            self.add(Node::Char { set: self.sets.len() as u32 - 1, next })
        })
    }

    /// `calls` lists each rule's call nodes, with the rules that they call.
    fn mark_recursion(&mut self, calls: &[Vec<(NodeId, usize)>]) {
        let mut component_of = vec![0; calls.len()];
        let callees = |rule: usize| calls[rule].iter().map(|&(_, callee)| callee);
        for (number, component) in components(calls.len(), callees).into_iter().enumerate() {
            component.into_iter().for_each(|rule| component_of[rule] = number);
        }
        for (caller, calls) in calls.iter().enumerate() {
            for &(node, callee) in calls {
                if let Node::Call { recursive, .. } = &mut self.nodes[node as usize] {
                    *recursive = component_of[caller] == component_of[callee];
                }
            }
        }
    }

    /// For each node, whether the end of its rule can be reached with no character read.
    fn nullable(&self) -> Vec<bool> {
        let mut users = vec![Vec::new(); self.nodes.len()];
        let mut missing = vec![1usize; self.nodes.len()];
        for (number, node) in self.nodes.iter().enumerate() {
            let needed = match node {
                Node::Choice { ways, .. } => ways.clone(),
                Node::Call { rule, next, .. } => vec![*rule, *next],
                Node::EndOfInput { next } | Node::Guard { next } => vec![*next],
                Node::Stop | Node::Char { .. } => Vec::new(),
            };
            missing[number] += usize::from(matches!(node, Node::Call { .. }));
            needed.iter().for_each(|&part| users[part as usize].push(number));
        }
        let mut ready = vec![STOP as usize];
        missing[STOP as usize] = 0;
        while let Some(node) = ready.pop() {
            for &user in &users[node] {
                ready.extend((missing[user] == 1).then_some(user));
                missing[user] = missing[user].saturating_sub(1);
            }
        }
        missing.iter().map(|&missing| missing == 0).collect()
    }

    /// The rules that can call themselves with no character read.
    fn left_recursive(&self, rules: usize) -> Vec<usize> {
        let nullable = self.nullable();
        let silent = |node: usize| {
            let targets = match &self.nodes[node] {
                Node::Choice { ways, .. } => ways.clone(),
                &Node::Call { rule, next, .. } if nullable[rule as usize] => vec![rule, next],
                &Node::Call { rule: only, .. }
                | &Node::EndOfInput { next: only }
                | &Node::Guard { next: only } => vec![only],
                Node::Stop | Node::Char { .. } => Vec::new(),
            };
            targets.into_iter().map(|target| target as usize)
        };
        let cycles = components(self.nodes.len(), silent).into_iter().filter(|all| all.len() > 1);
        let heads = cycles.filter_map(|cycle| cycle.into_iter().min().filter(|&n| n <= rules));
        heads.map(|node| node - 1).collect()
    }
}

fn range(low: u32, high: u32, ignore_case: bool) -> Chars {
    if ignore_case { chars::range_in_any_case(low, high) } else { chars::range(low, high) }
}

/// Builds one rule from its end backwards, so that each part knows what comes after it.
struct Builder<'b, 'c> {
    network: &'b mut Network,
    numbers: &'b mut FxHashMap<Vec<(char, char)>, u32>,
    calls: &'b mut Vec<(NodeId, usize)>,
    ignore_case: bool,
    rules: &'b Rules<'b>,
    defined: Defined<'b>,
    cx: &'b mut Context<'c>,
}

impl Builder<'_, '_> {
    fn choice(&mut self, alternatives: &[Alternative], next: NodeId) -> Node {
        let plain = |one: &Alternative| {
            one.commands.is_empty()
                && one.predicates.is_empty()
                && one.calls.0.is_empty()
                && is_one_char(one)
        };
        // Hundreds of ranges in a row are common, and are far quicker as one set.
        if alternatives.len() > 1 && alternatives.iter().all(plain) {
            let all = self.union(alternatives.iter().flat_map(|one| &one.elements), 0);
            return Node::Choice { ways: vec![self.char(all, next)], lazy: false };
        }
        let ways = alternatives.iter().map(|one| {
            let last = self.guarded(one, one.elements.len(), next);
            one.elements.iter().enumerate().rev().fold(last, |next, (at, element)| {
                let first = self.element(element, next);
                self.guarded(one, at, first)
            })
        });
        Node::Choice { ways: ways.collect(), lazy: false }
    }

    /// Puts the predicates that stand before the element `at` in front of `next`.
    fn guarded(&mut self, alternative: &Alternative, at: usize, next: NodeId) -> NodeId {
        let here = alternative.predicates.iter().filter(|one| one.at == at);
        here.flat_map(|one| &one.tests).fold(next, |next, test| match test {
            Test::Never => self.network.add(Node::Choice { ways: Vec::new(), lazy: false }),
            _ => self.network.add(Node::Guard { next }),
        })
    }

    fn element(&mut self, element: &Element, next: NodeId) -> NodeId {
        match &element.kind {
            Kind::Literal(points) => points
                .iter()
                .rev()
                .fold(next, |next, &point| self.char(range(point, point, self.ignore_case), next)),
            Kind::Set(_) | Kind::Any | Kind::Not(_) => {
                let set = self.set(element, 0);
                self.char(set, next)
            }
            Kind::Block(alternatives) => {
                let choice = self.choice(alternatives, next);
                self.network.add(choice)
            }
            Kind::Reference(name) if name == "EOF" => self.network.add(Node::EndOfInput { next }),
            Kind::Reference(name) => {
                let Some(rule) = self.lexer_rule(name, element) else { return next };
                let call = Node::Call { rule: rule as NodeId + 1, next, recursive: false };
                let node = self.network.add(call);
                self.calls.push((node, rule));
                node
            }
            Kind::Repeat { inner, times, greedy } => {
                let choice = self.network.add(Node::Stop);
                let body =
                    self.element(inner, if *times == Times::Optional { next } else { choice });
                let ways = if *greedy { vec![body, next] } else { vec![next, body] };
                self.network.nodes[choice as usize] = Node::Choice { ways, lazy: !greedy };
                if *times == Times::Some { body } else { choice }
            }
        }
    }

    fn lexer_rule(&mut self, name: &str, element: &Element) -> Option<usize> {
        let found = self.rules.by_name.get(name).copied();
        let message = match found {
            Some(rule) if self.rules.all[rule].rule.is_lexical() => return found,
            Some(_) => format!("a lexer rule cannot use the parser rule `{name}`"),
            None => undefined(name, self.rules),
        };
        self.cx.error(self.defined.source, element.span.clone(), message);
        None
    }

    fn char(&mut self, chars: Chars, next: NodeId) -> NodeId {
        let key = chars.iter().map(|range| (range.start(), range.end())).collect();
        let set = *self.numbers.entry(key).or_insert_with(|| {
            self.network.sets.push(chars);
            self.network.sets.len() as u32 - 1
        });
        self.network.add(Node::Char { set, next })
    }

    fn union<'e>(&mut self, elements: impl Iterator<Item = &'e Element>, calls: usize) -> Chars {
        let sets: Vec<Chars> = elements.map(|element| self.set(element, calls)).collect();
        Chars::new(sets.iter().flat_map(Chars::iter).copied())
    }

    /// An element that must match exactly one character. `calls` rules were entered on the way.
    fn set(&mut self, element: &Element, calls: usize) -> Chars {
        let singles = |all: &[Alternative]| all.iter().all(|one| one.elements.len() == 1);
        match &element.kind {
            Kind::Any => return chars::any(),
            Kind::Not(inner) => return chars::not(&self.set(inner, calls)),
            Kind::Literal(points) if points.len() == 1 => {
                return range(points[0], points[0], self.ignore_case);
            }
            Kind::Set(items) => {
                let sets: Vec<Chars> = items.iter().map(|item| self.item(item)).collect();
                return Chars::new(sets.iter().flat_map(Chars::iter).copied());
            }
            Kind::Block(all) if singles(all) => {
                return self.union(all.iter().flat_map(|one| &one.elements), calls);
            }
            // ANTLR 3 allowed a rule here, and such grammars are still about.
            Kind::Reference(name) if calls < 2 => {
                let Some(rule) = self.lexer_rule(name, element) else { return Chars::empty() };
                let callee = self.rules.all[rule];
                if singles(&callee.rule.alternatives) {
                    let caller = std::mem::replace(&mut self.defined, callee);
                    let elements = callee.rule.alternatives.iter().flat_map(|one| &one.elements);
                    let set = self.union(elements, calls + 1);
                    self.defined = caller;
                    return set;
                }
            }
            _ => {}
        }
        let message = "`~` takes single characters, ranges and sets";
        self.cx.error(self.defined.source, element.span.clone(), message);
        Chars::empty()
    }

    fn item(&mut self, item: &SetItem) -> Chars {
        match item {
            &SetItem::Range(low, high) => range(low, high, self.ignore_case),
            SetItem::Property { name, negated } => match chars::property(&name.text) {
                Some(set) if *negated => chars::not(&set),
                Some(set) => set,
                None => {
                    let message = format!("the Unicode property `{}` is not known", name.text);
                    self.cx.error(self.defined.source, name.span.clone(), message);
                    Chars::empty()
                }
            },
        }
    }
}

fn is_one_char(alternative: &Alternative) -> bool {
    match &alternative.elements[..] {
        [Element { kind: Kind::Literal(points), .. }] => points.len() == 1,
        [Element { kind: Kind::Set(_), .. }] => true,
        _ => false,
    }
}
