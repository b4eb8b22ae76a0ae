//! Earley's chart, with Leo's shortcut through right recursion and one symbol of lookahead.
//!
//! Linear on LR-regular grammars, quadratic on other unambiguous ones, cubic at worst. Only items
//! that wait for a rule are kept. Empty symbols are stepped over, as Aycock and Horspool do.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::predictions::{Predictions, equal_range};
use super::table::{Dot, Lookahead, Slot, Table};

pub const NONE: u32 = u32::MAX;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Item {
    pub dot: Dot,
    /// The set at which its alternative began.
    pub origin: u32,
    /// The last symbol of the alternative that took up text, if links are recorded.
    pub link: u32,
}

/// How an item came about. Symbols of the alternative that have no link are empty.
#[derive(Debug, Clone, Copy)]
pub enum Link {
    Lexeme {
        dot: Dot,
        before: u32,
        start: u32,
        end: u32,
    },
    Rule {
        dot: Dot,
        before: u32,
        child: u32,
    },
    /// The top of the chain of completions that `rule`, begun at `origin`, sets off.
    Chain {
        rule: u32,
        origin: u32,
        child: u32,
    },
}

#[derive(Debug, Clone, Copy)]
struct Waiter {
    item: Item,
    rule: u32,
    /// A waiter further up this one's chain, or itself.
    top: u32,
}

#[derive(Debug, Clone, Copy)]
struct Set {
    waiters_end: u32,
    predicted: u32,
}

#[derive(Debug, Default)]
pub struct Chart {
    predictions: Predictions,
    sets: Vec<Set>,
    waiters: Vec<Waiter>,
    pub links: Vec<Link>,
    recording: bool,
    pub steps: u64,
    /// Items that reach the current place, to be closed by [`Chart::close`].
    pub agenda: Vec<Item>,
    /// After `close`: the items that wait for a lexeme here, and the goal if it is complete.
    pub scanning: Vec<Item>,
    pub accepted: Option<Item>,
    /// For each dot, then each rule: the last round that met it, and with which origin first.
    met: Vec<(u32, u32)>,
    met_again: FxHashSet<(u32, u32)>,
    round: u32,
    scratch: Vec<u32>,
}

impl Chart {
    /// Starts on a new input. What was learned about the grammar stays.
    pub fn restart(&mut self, table: &Table, recording: bool) {
        self.predictions.trim();
        self.sets.clear();
        self.waiters.clear();
        self.links.clear();
        self.agenda.clear();
        self.agenda.push(Item { dot: 0, origin: NONE, link: NONE });
        self.met.resize(table.places.len() + table.goal as usize + 1, (0, 0));
        (self.recording, self.steps) = (recording, 0);
    }

    pub fn size(&self) -> usize {
        self.sets.len() + self.waiters.len() + self.links.len() + self.predictions.size() / 4
    }

    /// Puts `item` on the agenda, past its lexeme, which took up `span`.
    #[inline]
    pub fn scanned(&mut self, item: Item, span: Range<usize>) {
        let (start, end) = (span.start as u32, span.end as u32);
        let link = self.link(Link::Lexeme { dot: item.dot, before: item.link, start, end });
        self.agenda.push(Item { dot: item.dot + 1, link, ..item });
    }

    #[inline]
    pub fn link(&mut self, link: Link) -> u32 {
        if !self.recording {
            return NONE;
        }
        self.links.push(link);
        self.links.len() as u32 - 1
    }

    /// Works off the agenda, and makes a set of what then waits.
    pub fn close(&mut self, table: &Table, next: Lookahead) {
        self.next_round();
        self.scanning.clear();
        self.accepted = None;
        let first_waiter = self.waiters.len();
        let mut agenda = std::mem::take(&mut self.agenda);
        self.steps += agenda.len() as u64;
        agenda.retain(|item| self.is_new(table, item.dot, item.origin, next));
        while let Some(item) = agenda.pop() {
            let place = table.place(item.dot);
            match place.slot {
                Slot::End(rule) if rule == table.goal => self.accepted = Some(item),
                Slot::End(rule) => self.complete(table, rule, item, next, &mut agenda),
                _ if !table.begins(place, next) => {}
                Slot::Rule(rule) => self.waiters.push(Waiter { item, rule, top: NONE }),
                Slot::Lexeme(_) => self.scanning.push(item),
            }
            if place.nullable && self.is_new(table, item.dot + 1, item.origin, next) {
                agenda.push(Item { dot: item.dot + 1, ..item });
            }
        }
        self.agenda = agenda;
        if self.waiters.len() > first_waiter {
            self.predict(table, first_waiter, next);
        }
    }

    /// After `close`: the complete goal, or else an item that waits for a lexeme.
    #[inline]
    pub fn furthest(&self) -> Option<Item> {
        self.accepted.or(self.scanning.first().copied())
    }

    /// Items that wait for one another: the first for the rule of `item`, and the last one kept.
    /// Nothing for the goal.
    pub fn waiters_above(&self, table: &Table, item: Item) -> Vec<Item> {
        if item.origin == NONE {
            return Vec::new();
        }
        let (origin, rule) = (item.origin, table.place(item.dot).rule);
        // Breadth first, since predicted items may wait for each other in a circle.
        let mut reached = vec![(rule, item, 0)];
        let (mut seen, mut done) = (FxHashSet::from_iter([rule]), 0);
        let kept = loop {
            let rule = reached[done].0;
            if let Some(index) = self.waiting(origin, rule).next() {
                break self.waiters[index].item;
            }
            for &(_, dot) in self.predictions.waiting(self.sets[origin as usize].predicted, rule) {
                let above = table.place(dot).rule;
                reached.extend(seen.insert(above).then_some((
                    above,
                    Item { dot, origin, link: NONE },
                    done,
                )));
            }
            done += 1;
        };
        let path = std::iter::successors(Some(done), |&at| Some(reached[at].2));
        let mut items = vec![kept];
        items.extend(path.take_while(|&at| at > 0).map(|at| reached[at].1));
        items.reverse();
        items
    }

    fn next_round(&mut self) {
        if self.round == u32::MAX {
            self.met.fill((0, 0));
            self.round = 0;
        }
        self.round += 1;
        if !self.met_again.is_empty() {
            // Clearing costs the capacity, which one crowded place must not charge to all others.
            let needed = self.met_again.len();
            self.met_again.clear();
            self.met_again.shrink_to(4 * needed + 64);
        }
    }

    /// Whether the item suits the lookahead and is met for the first time at this place.
    #[inline]
    fn is_new(&mut self, table: &Table, dot: Dot, origin: u32, next: Lookahead) -> bool {
        let place = table.place(dot);
        if !table.comes(place, next) {
            return false;
        }
        let key = match place.slot {
            Slot::End(rule) => table.places.len() as u32 + rule,
            _ => dot,
        };
        let met = &mut self.met[key as usize];
        if met.0 != self.round {
            *met = (self.round, origin);
            return true;
        }
        met.1 != origin && self.met_again.insert((key, origin))
    }

    fn predict(&mut self, table: &Table, first_waiter: usize, next: Lookahead) {
        let waiters = &mut self.waiters[first_waiter..];
        waiters.sort_unstable_by_key(|waiter| waiter.rule);
        self.scratch.clear();
        self.scratch.extend(waiters.iter().map(|waiter| waiter.rule));
        self.scratch.dedup();
        let predicted = self.predictions.of(table, &mut self.scratch, next);
        let origin = self.sets.len() as u32;
        self.sets.push(Set { waiters_end: self.waiters.len() as u32, predicted });
        let dots = self.predictions.scanning(predicted).iter();
        self.scanning.extend(dots.map(|&dot| Item { dot, origin, link: NONE }));
    }

    /// The kept items of a set that wait for `rule`.
    #[inline]
    fn waiting(&self, set: u32, rule: u32) -> Range<usize> {
        let start =
            set.checked_sub(1).map_or(0, |set| self.sets[set as usize].waiters_end) as usize;
        let all = &self.waiters[start..self.sets[set as usize].waiters_end as usize];
        let found = equal_range(all, rule, |waiter| waiter.rule);
        start + found.start..start + found.end
    }

    #[inline]
    fn complete(
        &mut self,
        table: &Table,
        rule: u32,
        done: Item,
        next: Lookahead,
        agenda: &mut Vec<Item>,
    ) {
        let (origin, child) = (done.origin, done.link);
        let (kept, predicted) = (self.waiting(origin, rule), self.sets[origin as usize].predicted);
        let guesses = self.predictions.waiting(predicted, rule);
        self.steps += (kept.len() + guesses.len()) as u64;
        if guesses.is_empty() && kept.len() == 1 {
            let top = self.chain_top(table, kept.start);
            if top != kept.start {
                let item = self.waiters[top].item;
                if self.is_new(table, item.dot + 1, item.origin, next) {
                    let link = self.link(Link::Chain { rule, origin, child });
                    agenda.push(Item { dot: item.dot + 1, link, ..item });
                }
                return;
            }
        } else {
            let first = agenda.len();
            agenda.extend(guesses.iter().map(|&(_, dot)| Item { dot, origin, link: NONE }));
            let mut advanced = first;
            for index in first..agenda.len() {
                if let Some(item) = self.advance(table, agenda[index], child, next) {
                    agenda[advanced] = item;
                    advanced += 1;
                }
            }
            agenda.truncate(advanced);
        }
        for index in kept {
            agenda.extend(self.advance(table, self.waiters[index].item, child, next));
        }
    }

    #[inline]
    fn advance(&mut self, table: &Table, item: Item, child: u32, next: Lookahead) -> Option<Item> {
        self.is_new(table, item.dot + 1, item.origin, next).then(|| {
            let link = self.link(Link::Rule { dot: item.dot, before: item.link, child });
            Item { dot: item.dot + 1, link, ..item }
        })
    }

    /// The only item of a set that waits for `rule`, with its index if it is a kept one.
    #[inline]
    fn only_waiter(&self, set: u32, rule: u32) -> Option<(Item, Option<usize>)> {
        let kept = self.waiting(set, rule);
        match (kept.len(), self.predictions.waiting(self.sets[set as usize].predicted, rule)) {
            (1, []) => Some((self.waiters[kept.start].item, Some(kept.start))),
            (0, &[(_, dot)]) => Some((Item { dot, origin: set, link: NONE }, None)),
            _ => None,
        }
    }

    /// The item that alone advances, if advancing `item` does nothing but complete its rule.
    #[inline]
    fn above(&self, table: &Table, item: Item) -> Option<(Item, Option<usize>)> {
        let place = table.place(item.dot);
        (place.last && item.origin != NONE).then(|| self.only_waiter(item.origin, place.rule))?
    }

    /// The last kept waiter in the chain that begins with `bottom`. Chains cannot loop, since
    /// whatever leads into a loop of predicted items is a second waiter.
    fn chain_top(&mut self, table: &Table, bottom: usize) -> usize {
        self.scratch.clear();
        let (mut top, mut at) = (bottom, Some((self.waiters[bottom].item, Some(bottom))));
        while let Some((item, kept)) = at {
            if let Some(index) = kept {
                if self.waiters[index].top != NONE {
                    top = self.waiters[index].top as usize;
                    break;
                }
                self.scratch.push(index as u32);
                top = index;
            }
            at = self.above(table, item);
        }
        self.scratch.iter().for_each(|&index| self.waiters[index as usize].top = top as u32);
        top
    }

    /// The link `at`, with the completions that a chain passed over put back.
    pub fn unchained(&mut self, table: &Table, at: u32) -> Link {
        let Link::Chain { rule, origin, mut child } = self.links[at as usize] else {
            return self.links[at as usize];
        };
        let bottom = self.waiting(origin, rule).start;
        let top = Some(self.waiters[bottom].top as usize);
        let (mut item, mut kept) = (self.waiters[bottom].item, Some(bottom));
        loop {
            let link = Link::Rule { dot: item.dot, before: item.link, child };
            if kept == top {
                return link;
            }
            child = self.link(link);
            (item, kept) = self.above(table, item).expect("a chain reaches its top");
        }
    }
}
