//! Builds one input: a derivation with holes, which grows towards goals and is then closed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;

use rand::Rng;
use rand::seq::SliceRandom;
use rustc_hash::{FxHashMap, FxHashSet};

use super::COVER_SIZE;
use super::graph::{Child, Measured, ROOT};
use super::lengths::LengthSet;
use super::values::{Spellings, plainest};
use crate::error::Result;
use crate::fields::Solver;
use crate::grammar::{LexemeId, Node, Symbol, Tree};
use crate::limits::Limits;

#[derive(Debug, Clone, Copy)]
enum Part {
    Hole(Child),
    /// Its children are the parts from `first` on.
    Chosen {
        choice: usize,
        first: usize,
    },
    /// A lexeme that is to have the text given when the draft was started.
    Pinned(LexemeId),
}

/// How the search for a goal came to a choice.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Via {
    /// It fills this hole.
    Hole(usize),
    /// It goes around this part, which becomes its child at `place`: one more item of a list.
    Around { part: usize, place: usize },
    /// It is below the search's step number `step`, at `place`.
    Below { step: usize, place: usize },
}

/// A finished input, as its lexemes with their texts.
#[derive(Debug, Clone, Default)]
pub struct Built {
    pub leaves: Vec<(LexemeId, Vec<u8>)>,
    pub goals: Vec<u32>,
    /// The derivation in preorder: each symbol, its alternative, and how many children it has.
    shape: Vec<(Symbol, u32, usize)>,
}

impl Built {
    pub fn text(&self) -> Vec<u8> {
        self.leaves.iter().flat_map(|(_, text)| text).copied().collect()
    }

    /// The text with its fields computed, and its derivation. `None` if they cannot hold.
    pub fn fixed(&self, solver: Option<&Solver>, rng: &mut impl Rng) -> Option<(Vec<u8>, Tree)> {
        let (mut text, mut tree) = (self.text(), self.tree());
        solver.is_none_or(|own| own.fix(&mut text, &mut tree, rng)).then_some((text, tree))
    }

    fn tree(&self) -> Tree {
        let (mut nodes, mut open) = (Vec::<Node>::new(), Vec::<(usize, usize)>::new());
        let (mut leaves, mut end) = (self.leaves.iter(), 0);
        for &(symbol, alternative, children) in &self.shape {
            open.last_mut().into_iter().for_each(|(_, missing)| *missing -= 1);
            open.push((nodes.len(), children));
            nodes.push(Node { symbol, alternative, start: end, end, size: 0 });
            if symbol.rule().is_none() {
                end += leaves.next().map_or(0, |(_, text)| text.len() as u32);
            }
            while let Some((at, _)) = open.pop_if(|(_, missing)| *missing == 0) {
                (nodes[at].end, nodes[at].size) = (end, (nodes.len() - at) as u32);
            }
        }
        Tree { nodes }
    }
}

#[derive(Clone)]
pub struct Draft<'a> {
    plan: &'a Measured<'a>,
    parts: Vec<Part>,
    pinned: Vec<u8>,
}

impl<'a> Draft<'a> {
    /// The start of a shortest input within the bounds that makes `choice`, if there is one.
    /// `pin` gives the text of the lexeme at one place of that choice.
    pub fn through(plan: &'a Measured, choice: usize, pin: Option<(usize, &[u8])>) -> Option<Self> {
        let pinned = pin.map_or(Vec::new(), |(_, text)| text.to_vec());
        let (mut parts, fixed) =
            (plan.parts(choice), LengthSet::of([pinned.len() as u64], plan.min));
        pin.iter().for_each(|&(place, _)| parts[place] = &fixed);
        let inside = LengthSet::sum(parts, plan.min);
        let total = plan.fitting([&inside, plan.around(choice)])?;
        let mut arounds = plan.around(choice).members().take_while(|&around| around <= total);
        let around = arounds.find(|around| inside.contains(total - around))?;

        let mut draft = Draft { plan, parts: vec![Part::Hole(Child::Node(0))], pinned };
        let mut at = 0;
        for (above, place) in way_down(plan, choice, around)? {
            at = draft.choose(at, above) + place;
        }
        let first = draft.choose(at, choice);
        if let Some((place, _)) = pin
            && let Part::Hole(Child::Lexeme(lexeme)) = draft.parts[first + place]
        {
            draft.parts[first + place] = Part::Pinned(lexeme);
        }
        Some(draft)
    }

    /// Returns the index of the first child.
    fn choose(&mut self, part: usize, choice: usize) -> usize {
        let first = self.parts.len();
        self.parts[part] = Part::Chosen { choice, first };
        self.parts.extend(self.plan.graph.choices[choice].children.iter().copied().map(Part::Hole));
        first
    }

    /// The goals of the choices made so far.
    pub fn goals(&self) -> impl Iterator<Item = u32> + '_ {
        let choices = self.parts.iter().filter_map(|part| match *part {
            Part::Chosen { choice, .. } => Some(&self.plan.graph.choices[choice]),
            _ => None,
        });
        choices.flat_map(|choice| &choice.goals).copied()
    }

    fn holes(&self) -> impl Iterator<Item = (usize, Child)> + '_ {
        let hole = |(at, part): (usize, &Part)| match *part {
            Part::Hole(child) => Some((at, child)),
            _ => None,
        };
        self.parts.iter().enumerate().filter_map(hole)
    }

    /// The least length within the bounds that the finished input can have.
    fn length(&self) -> Option<u64> {
        let pinned = LengthSet::of([self.pinned.len() as u64], self.plan.min);
        self.plan.fitting(self.holes().map(|(_, child)| self.plan.inside(child)).chain([&pinned]))
    }

    /// Grows by as few bytes as it can to meet a goal that is `wanted`, and says whether it could
    /// without passing `size` bytes.
    pub fn grow(&mut self, size: u64, wanted: &[bool]) -> bool {
        let least =
            self.holes().map(|(_, child)| self.plan.least(child)).fold(0, u64::saturating_add);
        let room = size.max(self.plan.min).min(self.plan.max).saturating_sub(least);
        let Some(way) = self.nearest(room, wanted) else { return false };
        let (mut grown, mut first) = (self.clone(), 0);
        for (choice, via) in way {
            first = match via {
                Via::Hole(part) => grown.choose(part, choice),
                Via::Below { place, .. } => grown.choose(first + place, choice),
                Via::Around { part, place } => {
                    let (inner, first) = (grown.parts[part], grown.choose(part, choice));
                    grown.parts[first + place] = inner;
                    first
                }
            };
        }
        grown.length().map(|_| *self = grown).is_some()
    }

    /// Dijkstra's algorithm over choices, from every place where the draft can grow.
    fn nearest(&self, room: u64, wanted: &[bool]) -> Option<Vec<(usize, Via)>> {
        let Measured { graph, .. } = self.plan;
        let mut ready = BinaryHeap::new();
        let offer = |ready: &mut BinaryHeap<_>, so_far: u64, choice: usize, via: Via| {
            let own = &graph.choices[choice];
            let whole =
                own.children.iter().map(|&c| self.plan.least(c)).fold(so_far, u64::saturating_add);
            let cost = whole - own.node.map_or(0, |node| self.plan.least(Child::Node(node)));
            ready.extend((cost <= room).then_some(Reverse((cost, via, choice))));
        };
        let (mut entered, mut wrapped) = (FxHashSet::default(), FxHashSet::default());
        for (part, &content) in self.parts.iter().enumerate() {
            match content {
                Part::Hole(Child::Node(node)) if entered.insert(node) => {
                    let choices = graph.nodes[node].choices.clone();
                    choices.for_each(|choice| offer(&mut ready, 0, choice, Via::Hole(part)));
                }
                Part::Chosen { choice, .. } if choice != ROOT => {
                    let node = graph.choices[choice].node?;
                    let users = wrapped.insert(node).then_some(&graph.nodes[node].users);
                    for &(user, place) in users.into_iter().flatten() {
                        if graph.choices[user].node == Some(node) {
                            offer(&mut ready, 0, user, Via::Around { part, place });
                        }
                    }
                }
                _ => {}
            }
        }
        let mut steps: Vec<(usize, Via)> = Vec::new();
        while let Some(Reverse((cost, via, choice))) = ready.pop() {
            steps.push((choice, via));
            if graph.choices[choice].goals.iter().any(|&goal| wanted[goal as usize]) {
                let back = std::iter::successors(Some((choice, via)), |&(_, via)| match via {
                    Via::Below { step, .. } => Some(steps[step]),
                    _ => None,
                });
                return Some(back.collect::<Vec<_>>().into_iter().rev().collect());
            }
            for (place, &child) in graph.choices[choice].children.iter().enumerate() {
                let taken = matches!(via, Via::Around { place: own, .. } if own == place);
                if let Child::Node(node) = child
                    && !taken
                    && entered.insert(node)
                {
                    let via = Via::Below { step: steps.len() - 1, place };
                    graph.nodes[node].choices.clone().for_each(|c| offer(&mut ready, cost, c, via));
                }
            }
        }
        None
    }

    /// Fills the holes with as few bytes as the bounds allow.
    pub fn close(mut self, rng: &mut impl Rng, limits: &Limits) -> Result<Built> {
        const FITS: &str = "a draft always has a length within the bounds";
        let plan = self.plan;
        let total = self.length().expect(FITS);
        limits.check(COVER_SIZE, usize::try_from(total).unwrap_or(usize::MAX))?;
        let pinned = LengthSet::of([self.pinned.len() as u64], plan.min);
        let sets = self.holes().map(|(_, child)| plan.inside(child)).chain([&pinned]);
        let shares = LengthSet::split(&sets.collect::<Vec<_>>(), total, plan.min, rng).expect(FITS);
        let mut lengths: FxHashMap<usize, u64> =
            self.holes().map(|(at, _)| at).zip(shares).collect();

        let (mut leaves, mut shape, mut pending) = (Vec::new(), Vec::new(), vec![0]);
        while let Some(at) = pending.pop() {
            match self.parts[at] {
                Part::Pinned(lexeme) => {
                    shape.push((Symbol::Lexeme(lexeme), 0, 0));
                    leaves.push((lexeme, self.pinned.clone()));
                }
                Part::Chosen { choice, first } => {
                    let own = &plan.graph.choices[choice];
                    shape.extend(own.node.map(|node| &plan.graph.nodes[node]).map(|node| {
                        (
                            Symbol::Rule(node.rule),
                            (choice - node.choices.start) as u32,
                            own.children.len(),
                        )
                    }));
                    pending.extend((first..first + own.children.len()).rev());
                }
                Part::Hole(Child::Lexeme(lexeme)) => {
                    shape.push((Symbol::Lexeme(lexeme), 0, 0));
                    leaves.push((lexeme, spell(plan, lexeme, lengths[&at]).expect(FITS)));
                }
                Part::Hole(Child::Node(node)) => {
                    limits.check(COVER_SIZE, self.parts.len())?;
                    let (choice, shares) = expand(plan, node, lengths[&at], rng).expect(FITS);
                    lengths.extend((self.choose(at, choice)..).zip(shares));
                    pending.push(at);
                }
            }
        }
        let mut goals: Vec<u32> = self.goals().collect();
        goals.sort_unstable();
        goals.dedup();
        Ok(Built { leaves, goals, shape })
    }
}

/// The choices from the root down to `goal`, each with the place that leads on, that can put
/// just `around` bytes around it.
fn way_down(plan: &Measured, goal: usize, around: u64) -> Option<Vec<(usize, usize)>> {
    // From a choice and the bytes around it, the choice below, those around that, and its place.
    let mut below = FxHashMap::default();
    let mut ready = BinaryHeap::from([Reverse((around, 0, goal))]);
    while let Some(Reverse((bytes, steps, choice))) = ready.pop() {
        let Some(node) = plan.graph.choices[choice].node else {
            let (mut way, mut at) = (Vec::new(), (ROOT, 0));
            while at != (goal, around) {
                let (next, place) = below[&at];
                way.push((at.0, place));
                at = next;
            }
            return Some(way);
        };
        for &(user, place) in &plan.graph.nodes[node].users {
            let mut siblings = plan.parts(user);
            siblings.remove(place);
            let siblings = LengthSet::sum(siblings, plan.min);
            let mut rests = plan.around(user).members().take_while(|&rest| rest <= bytes);
            if let Some(rest) = rests.find(|rest| siblings.contains(bytes - rest))
                && let Entry::Vacant(entry) = below.entry((user, rest))
            {
                entry.insert(((choice, bytes), place));
                ready.push(Reverse((rest, steps + 1, user)));
            }
        }
    }
    None
}

/// A choice of `node` that derives just `length` bytes, with the length of each child.
fn expand(
    plan: &Measured,
    node: usize,
    length: u64,
    rng: &mut impl Rng,
) -> Option<(usize, Vec<u64>)> {
    let choices = plan.graph.nodes[node].choices.clone();
    let shortest = plan.shortest[plan.graph.nodes[node].rule.index()]?;
    if length == shortest.cost {
        let choice = choices.start + shortest.alternative as usize;
        let children = plan.graph.choices[choice].children.iter();
        return Some((choice, children.map(|&child| plan.least(child)).collect()));
    }
    // Chance gets out of any cycle that adds no text.
    let mut choices: Vec<usize> = choices.collect();
    choices.shuffle(rng);
    choices.into_iter().find_map(|choice| {
        Some((choice, LengthSet::split(&plan.parts(choice), length, plan.min, rng)?))
    })
}

fn spell(plan: &Measured, id: LexemeId, length: u64) -> Option<Vec<u8>> {
    let lexeme = &plan.grammar[id];
    match &lexeme.literal {
        Some(text) => Some(text.to_vec()),
        None if length == plan.least(Child::Lexeme(id)) => plainest(&lexeme.dfa),
        None => Spellings::new(&lexeme.dfa, length as usize).plainest(length as usize),
    }
}
