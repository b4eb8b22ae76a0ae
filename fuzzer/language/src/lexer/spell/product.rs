//! The product of the solid grammar with the spelling automaton, built from the start downwards.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use rustc_hash::FxHashMap;

use super::automaton::{Automaton, FIRST};
use super::care::{Budget, Care};
use super::classes::Classes;
use super::effect::Effects;
use super::solid::{Kind, Solid};
use crate::error::Result;

/// A node, begun in some state and ended in another.
pub(super) struct Span {
    pub node: u32,
    pub state: u32,
    pub effect: u32,
    pub splits: Vec<Split>,
    /// For a token: the pieces of text that end so, and the fan that they are part of.
    pub pieces: Option<(Vec<u32>, u32)>,
}

/// One way to derive a span: which of its node's pairs, and the spans and gap in it.
#[derive(Clone, Copy)]
pub(super) struct Split {
    pub pair: u32,
    pub head: u32,
    pub tail: Option<(u32, u32)>,
}

pub(super) struct Product {
    pub spans: Vec<Span>,
    /// The spans that are a whole input, each with the gap before it.
    pub wholes: Vec<(u32, u32)>,
}

/// A node, begun after a gap in some state.
struct Call {
    node: u32,
    spans: Vec<u32>,
    /// The states that those end in.
    endings: Vec<u32>,
    waiting: Vec<Waiter>,
}

/// A pair of some call that needs its next node: the head, or after a head and a gap the tail.
#[derive(Clone, Copy)]
struct Waiter {
    call: u32,
    pair: u32,
    after: Option<(u32, u32)>,
}

enum Task {
    Begin { call: u32, state: u32, gap: u32 },
    Resume(Waiter, u32),
}

struct Builder<'b, 'a> {
    solid: &'b Solid,
    automaton: &'b Automaton<'b, 'a>,
    classes: &'b mut Classes,
    effects: &'b mut Effects,
    care: Care,
    popularity: Vec<usize>,
    /// New spans that nobody has heard of yet, each with its call. The commonest ending goes first.
    news: BinaryHeap<(usize, Reverse<u32>, u32)>,
    budget: Budget<'a>,
    calls: Vec<Call>,
    spans: Vec<Span>,
    /// For a set of first tokens and a state: each gap, with a number for what it opens.
    openings: FxHashMap<(u32, u32), Vec<(u32, u32)>>,
    opening_numbers: FxHashMap<Vec<(u32, u32)>, u32>,
    call_numbers: FxHashMap<(u32, u32), u32>,
    span_numbers: FxHashMap<(u32, u32, u32), u32>,
    tasks: Vec<Task>,
}

pub(super) fn build<'a>(
    solid: &Solid,
    automaton: &Automaton<'_, 'a>,
    classes: &mut Classes,
    effects: &mut Effects,
    care: Care,
    budget: Budget<'a>,
) -> Result<Product> {
    let mut builder = Builder {
        solid,
        automaton,
        classes,
        effects,
        care,
        popularity: automaton.popularity(),
        news: BinaryHeap::new(),
        budget,
        calls: Vec::new(),
        spans: Vec::new(),
        openings: FxHashMap::default(),
        opening_numbers: FxHashMap::default(),
        call_numbers: FxHashMap::default(),
        span_numbers: FxHashMap::default(),
        tasks: Vec::new(),
    };
    let roots = builder.calls(0, FIRST);
    loop {
        match builder.tasks.pop() {
            Some(Task::Begin { call, state, gap }) => builder.begin(call, state, gap),
            Some(Task::Resume(waiter, span)) => builder.resume(waiter, span)?,
            None => match builder.news.pop() {
                Some((_, Reverse(span), call)) => builder.announce(call, span),
                None => break,
            },
        }
    }
    let mut wholes = Vec::new();
    for (gap, call) in roots {
        let is_whole = |&&span: &&u32| {
            let span = &builder.spans[span as usize];
            builder.automaton.may_end(span.state)
                && builder.effects.all[span.effect].pops.is_empty()
        };
        let spans = builder.calls[call as usize].spans.iter().filter(is_whole);
        wholes.extend(spans.map(|&span| (gap, span)));
    }
    Ok(Product { spans: builder.spans, wholes })
}

impl Builder<'_, '_> {
    /// The calls of `node` in `state`: one for each gap that some first token of it takes.
    fn calls(&mut self, node: u32, state: u32) -> Vec<(u32, u32)> {
        let first = self.solid.nodes[node as usize].first;
        let openings = self.openings.entry((first, state)).or_insert_with(|| {
            let mut by_gap = BTreeMap::<u32, Vec<_>>::new();
            for &token in &self.solid.sets[first] {
                if let Some(entry) = self.automaton.entry(state, token) {
                    let likeness = self.classes.likeness[entry.fan as usize];
                    by_gap.entry(entry.gap).or_default().push((token, likeness));
                }
            }
            let numbered = by_gap.into_iter().map(|(gap, opening)| {
                let fresh = self.opening_numbers.len() as u32;
                (gap, *self.opening_numbers.entry(opening).or_insert(fresh))
            });
            numbered.collect()
        });
        let calls = openings.iter().map(|&(gap, opening)| {
            let call = *self.call_numbers.entry((node, opening)).or_insert_with(|| {
                let call = self.calls.len() as u32;
                self.calls.push(Call {
                    node,
                    endings: Vec::new(),
                    spans: Vec::new(),
                    waiting: Vec::new(),
                });
                self.tasks.push(Task::Begin { call, state, gap });
                call
            });
            (gap, call)
        });
        calls.collect()
    }

    fn begin(&mut self, call: u32, state: u32, gap: u32) {
        let node = &self.solid.nodes[self.calls[call as usize].node as usize];
        if let Kind::Token(token) = node.kind {
            let Some(entry) = self.automaton.entry(state, token) else { return };
            for arc in self.automaton.fans[entry.fan].1.clone() {
                let Some(span) = self.span(call, arc.to, arc.effect) else { continue };
                let pieces = &mut self.spans[span as usize].pieces;
                pieces.get_or_insert((Vec::new(), entry.fan)).0.push(arc.piece);
            }
        }
        for (number, pair) in (0..).zip(&node.pairs) {
            let heads = self.calls(pair.head, state);
            if let Some(&(_, head)) = heads.iter().find(|&&(other, _)| other == gap) {
                self.wait(head, Waiter { call, pair: number, after: None });
            }
        }
    }

    fn wait(&mut self, call: u32, waiter: Waiter) {
        let call = &mut self.calls[call as usize];
        call.waiting.push(waiter);
        self.tasks.extend(call.spans.iter().map(|&span| Task::Resume(waiter, span)));
    }

    fn resume(&mut self, waiter: Waiter, span: u32) -> Result<()> {
        let node = &self.solid.nodes[self.calls[waiter.call as usize].node as usize];
        let Span { state, effect, .. } = self.spans[span as usize];
        let pair = waiter.pair;
        let (split, effect) = match (waiter.after, node.pairs[pair as usize].tail) {
            (None, None) => (Split { pair, head: span, tail: None }, Some(effect)),
            (None, Some(tail)) => {
                for (gap, call) in self.calls(tail, state) {
                    self.wait(call, Waiter { after: Some((span, gap)), ..waiter });
                }
                return Ok(());
            }
            (Some((head, gap)), _) => (
                Split { pair, head, tail: Some((gap, span)) },
                self.effects.then(self.spans[head as usize].effect, effect),
            ),
        };
        self.budget.spend(1)?;
        if let Some(whole) = effect.and_then(|effect| self.span(waiter.call, state, effect)) {
            self.spans[whole as usize].splits.push(split);
        }
        Ok(())
    }

    /// The span of `call` that ends in a state like `state`, unless nothing could follow it.
    fn span(&mut self, call: u32, state: u32, effect: u32) -> Option<u32> {
        let node = self.calls[call as usize].node;
        let follow = self.solid.nodes[node as usize].follow;
        let state = self.classes.of(self.automaton, self.solid, state, follow);
        if self.classes.is_stuck(self.automaton, self.solid, state, follow) {
            return None;
        }
        let span = self.span_numbers.entry((call, state, effect)).or_insert_with(|| {
            let span = self.spans.len() as u32;
            self.spans.push(Span { node, state, effect, splits: Vec::new(), pieces: None });
            self.news.push((self.popularity[state as usize], Reverse(span), call));
            span
        });
        Some(*span)
    }

    /// Tells those who wait for a call of a new way for it to end, unless it has enough.
    fn announce(&mut self, call: u32, span: u32) {
        let call = &mut self.calls[call as usize];
        let state = self.spans[span as usize].state;
        if !call.endings.contains(&state) {
            if call.endings.len() == self.care.endings {
                return;
            }
            call.endings.push(state);
        }
        call.spans.push(span);
        self.tasks.extend(call.waiting.iter().map(|&waiter| Task::Resume(waiter, span)));
    }
}
