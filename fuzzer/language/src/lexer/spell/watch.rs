//! What may not follow a token, because the lexer would then find a longer match.
//!
//! A *watcher* is the lexer's automaton running on past the end of a token. If it matches again,
//! that is a clash. Mostly it dies on the next byte, but after `<` it may be waiting for a `>`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::super::Lexer;
use crate::automata::{ByteClasses, DEAD, State};
use crate::intern::Interner;
use crate::lexicon::groups::{Group, Kind};
use crate::lexicon::table::START;

const CLASH: u32 = u32::MAX;
const UNKNOWN: u32 = u32::MAX - 1;

/// A set of watchers, by number. 0 is the empty set.
pub(super) type Pending = u32;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
struct Watcher {
    /// By byte class: a watcher, 0 for none, or `CLASH`.
    next: Vec<u32>,
    clashes_at_end: bool,
}

pub(super) struct Watch {
    pub classes: ByteClasses,
    watchers: Vec<Watcher>,
    /// For each group and state, the watcher of a token that ends there.
    after: Vec<Vec<u32>>,
    sets: Interner<Vec<u32>>,
    steps: Vec<Pending>,
    joins: FxHashMap<(Pending, u32), Pending>,
    lingering: FxHashMap<u32, bool>,
    /// The watchers that refuse just some next bytes.
    refusals: FxHashMap<Vec<u32>, u32>,
}

impl Watch {
    pub fn new(lexer: &Lexer) -> Watch {
        let tables = lexer.groups.iter().map(|group| &group.table.classes);
        let classes = tables.fold(ByteClasses::by_key(|_| ()), |all, one| all.refine(one));
        let none = Watcher { next: vec![0; classes.count()], clashes_at_end: false };
        let mut watch = Watch {
            classes,
            watchers: vec![none],
            after: Vec::new(),
            sets: Interner::starting_with(Vec::new()),
            steps: Vec::new(),
            joins: FxHashMap::default(),
            lingering: FxHashMap::default(),
            refusals: FxHashMap::default(),
        };
        lexer.groups.iter().for_each(|group| watch.add(lexer, group));
        watch
    }

    fn add(&mut self, lexer: &Lexer, group: &Group) {
        let mut after = vec![0; group.table.states()];
        if group.kind == Kind::Every {
            return self.after.push(after);
        }
        let clashes_at_end = |state: State| {
            let (outcome, action) = (group.outcome(state), |&r: &usize| lexer.spec.rules[r].action);
            let usual = outcome.winners.first().map(action);
            outcome.at_end.first().is_some_and(|rule| Some(action(rule)) != usual)
        };
        let falls_back = group.rules.iter().any(|&rule| lexer.spec.rules[rule].fallback);
        let (states, block) = alike_states(group, falls_back, clashes_at_end);
        let base = self.watchers.len() as u32 - 1;
        let number = |state: State| match block[state as usize] {
            0 => 0,
            block => base + block,
        };
        for state in states {
            after[state as usize] = number(state);
            // Blocks are numbered in the order of their first states.
            if number(state) as usize == self.watchers.len() {
                let targets = self.classes.representatives().iter();
                let targets = targets.map(|&byte| group.table.step(state, byte));
                let next =
                    targets.map(|to| if group.outcome(to).matched { CLASH } else { number(to) });
                let clashes_at_end = clashes_at_end(state);
                self.watchers.push(Watcher { next: next.collect(), clashes_at_end });
            }
        }
        self.after.push(after);
    }

    /// What is still pending after `byte`, or `None` for a clash.
    pub fn step(&mut self, from: Pending, byte: u8) -> Option<Pending> {
        if from == 0 {
            return Some(0);
        }
        let class = self.classes.of(byte);
        let slot = from as usize * self.classes.count() + class;
        if slot >= self.steps.len() {
            self.steps.resize(self.sets.len() * self.classes.count(), UNKNOWN);
        }
        if self.steps[slot] == UNKNOWN {
            let moved = self.sets[from].iter().map(|&one| self.watchers[one as usize].next[class]);
            let moved: Vec<u32> = moved.collect();
            self.steps[slot] = if moved.contains(&CLASH) { CLASH } else { self.set(moved) };
        }
        Some(self.steps[slot]).filter(|&to| to != CLASH)
    }

    /// `pending`, with the watcher of a token that ended in a state of a group.
    pub fn after(&mut self, pending: Pending, group: usize, state: State) -> Pending {
        let watcher = self.after[group][state as usize];
        if let Some(&known) = self.joins.get(&(pending, watcher)) {
            return known;
        }
        let joined = self.set([&self.sets[pending][..], &[watcher]].concat());
        self.joins.insert((pending, watcher), joined);
        joined
    }

    /// `pending`, and the next byte may be none of those that are `refused`.
    pub fn refusing(&mut self, pending: Pending, refused: impl Fn(u8) -> bool) -> Pending {
        let bytes = self.classes.representatives().iter();
        let next: Vec<u32> = bytes.map(|&byte| if refused(byte) { CLASH } else { 0 }).collect();
        if !next.contains(&CLASH) {
            return pending;
        }
        let watcher = *self.refusals.entry(next).or_insert_with_key(|next| {
            self.watchers.push(Watcher { next: next.clone(), clashes_at_end: false });
            self.watchers.len() as u32 - 1
        });
        self.set([&self.sets[pending][..], &[watcher]].concat())
    }

    pub fn union(&mut self, one: Pending, other: Pending) -> Pending {
        self.set([&self.sets[one][..], &self.sets[other]].concat())
    }

    /// The part of `pending` that matters to a text which starts with one of `bytes`.
    pub fn facing(&mut self, pending: Pending, bytes: &[u8]) -> Pending {
        let matters = |&&watcher: &&u32| {
            bytes
                .iter()
                .any(|&byte| self.watchers[watcher as usize].next[self.classes.of(byte)] != 0)
        };
        match self.sets[pending].iter().filter(matters).count() {
            0 => 0,
            all if all == self.sets[pending].len() => pending,
            _ => self.set(self.sets[pending].iter().filter(matters).copied().collect()),
        }
    }

    /// Whether the watcher of a token that ended so can run on over a space, or for many bytes.
    pub fn lingers(&mut self, group: usize, state: State) -> bool {
        const MANY: usize = 12;
        let watcher = self.after[group][state as usize];
        let live = |&next: &u32| next != 0 && next != CLASH;
        *self.lingering.entry(watcher).or_insert_with(|| {
            let row = |watcher: u32| &self.watchers[watcher as usize].next;
            let onward = |all: FxHashSet<u32>, _| {
                all.into_iter().flat_map(row).copied().filter(live).collect()
            };
            live(&row(watcher)[self.classes.of(b' ')])
                || !(0..MANY).fold(FxHashSet::from_iter([watcher]), onward).is_empty()
        })
    }

    pub fn may_end(&self, pending: Pending) -> bool {
        self.sets[pending].iter().all(|&watcher| !self.watchers[watcher as usize].clashes_at_end)
    }

    fn set(&mut self, mut watchers: Vec<u32>) -> Pending {
        watchers.retain(|&watcher| watcher != 0);
        watchers.sort_unstable();
        watchers.dedup();
        self.sets.number(watchers)
    }
}

/// The states that a watcher can be in, and a block number for each, equal for those that clash
/// on the same texts. Block 0 never clashes. This is Moore's refinement.
fn alike_states(
    group: &Group,
    from_start: bool,
    clashes_at_end: impl Fn(State) -> bool,
) -> (Vec<State>, Vec<u32>) {
    const MOST_ROUNDS: usize = 64;
    let matched: Vec<bool> =
        (0..group.table.states() as State).map(|state| group.outcome(state).matched).collect();
    let mut states = vec![DEAD];
    states.extend((0..matched.len() as State).filter(|&state| {
        let guarded = !group.outcome(state).guarded.is_empty();
        matched[state as usize] || guarded || (from_start && state == START)
    }));
    let mut seen = vec![false; matched.len()];
    states.iter().for_each(|&state| seen[state as usize] = true);
    let mut done = 0;
    while let Some(&state) = states.get(done) {
        let row = group.table.row(state).iter();
        states.extend(row.filter(|&&to| !std::mem::replace(&mut seen[to as usize], true)));
        done += 1;
    }

    let mut block: Vec<u32> = matched.iter().map(|_| 0).collect();
    let (mut blocks, mut row) = (1, Vec::new());
    for _ in 0..MOST_ROUNDS {
        let mut rows = Interner::<Vec<u32>>::default();
        let mut refined = block.clone();
        for &state in &states {
            let targets = group.table.row(state).iter().map(|&to| to as usize);
            row.clear();
            row.extend(targets.map(|to| if matched[to] { CLASH } else { block[to] }));
            row.push(clashes_at_end(state).into());
            refined[state as usize] = rows.number_of(&row[..]);
        }
        block = refined;
        if std::mem::replace(&mut blocks, rows.len()) == rows.len() {
            return (states, block);
        }
    }
    // Very long tokens would take a round for each byte. Merging nothing is right too.
    (0..).zip(&states).for_each(|(number, &state)| block[state as usize] = number);
    (states, block)
}
