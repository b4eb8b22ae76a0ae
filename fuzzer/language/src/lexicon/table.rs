//! A transition table whose states carry labels, from which the language of any label is cut.

use rustc_hash::FxHashSet;

use crate::automata::{ByteClasses, DEAD, DFA_STATES, Dfa, State};
use crate::error::Result;
use crate::intern::Interner;
use crate::limits::Limits;

pub(crate) const START: State = 1;

/// State 0 is dead and state 1 is the start, to which no arc returns.
#[derive(Debug, Clone)]
pub(crate) struct Table {
    pub classes: ByteClasses,
    next: Vec<State>,
    /// For each state, the states with an arc to it.
    sources: Vec<Vec<State>>,
}

/// The automata that are still alive after some text, each with its state.
pub(crate) type Alive = Vec<(u32, State)>;

impl Table {
    pub fn new(classes: ByteClasses, next: Vec<State>) -> Table {
        let mut sources = vec![Vec::new(); next.len() / classes.count()];
        for (from, row) in (0..).zip(next.chunks(classes.count())) {
            for &to in row.iter().filter(|&&to| to != DEAD) {
                if sources[to as usize].last() != Some(&from) {
                    sources[to as usize].push(from);
                }
            }
        }
        Table { classes, next, sources }
    }

    /// Runs automata side by side. Also gives what is alive in each state: nothing, at the start,
    /// since the empty string is no match.
    pub fn of_all(dfas: &[&Dfa], limits: &Limits) -> Result<(Table, Vec<Alive>)> {
        let distinct: FxHashSet<&ByteClasses> = dfas.iter().map(|dfa| dfa.classes()).collect();
        let classes = distinct.iter().fold(ByteClasses::by_key(|_| ()), |all, one| all.refine(one));
        let mut states = Interner::starting_with(Alive::new());
        states.number(vec![(u32::MAX, DEAD)]);
        let mut next = vec![DEAD; classes.count()];
        let (mut to, mut previous) = (Alive::new(), Alive::new());
        // Few states can still be huge ones, so their members are rationed too.
        let mut members = 0;
        let mut done = START;
        while (done as usize) < states.len() {
            let from = match done {
                START => (0..).zip(dfas.iter().map(|dfa| dfa.start())).collect(),
                _ => states[done].clone(),
            };
            members += from.len();
            limits.check(DFA_STATES, states.len().max(members / 50))?;
            let mut number = DEAD;
            previous.clear();
            for &byte in classes.representatives() {
                to.clear();
                let moved = from.iter().map(|&(n, state)| (n, dfas[n as usize].step(state, byte)));
                to.extend(moved.filter(|&(_, state)| state != DEAD));
                if to != previous {
                    number = states.number_of(&to[..]);
                    std::mem::swap(&mut to, &mut previous);
                }
                next.push(number);
            }
            done += 1;
        }
        let mut alive = states.into_values();
        alive[START as usize].clear();
        Ok((Table::new(classes, next), alive))
    }

    #[inline]
    pub fn step(&self, from: State, byte: u8) -> State {
        self.next[from as usize * self.classes.count() + self.classes.of(byte)]
    }

    pub fn row(&self, from: State) -> &[State] {
        &self.next[from as usize * self.classes.count()..][..self.classes.count()]
    }

    pub fn states(&self) -> usize {
        self.sources.len()
    }

    pub fn leading_to(&self, goals: impl IntoIterator<Item = State>) -> Useful {
        let mut pending: Vec<State> = goals.into_iter().collect();
        let mut roles = vec![Role::None; self.states()];
        pending.iter().for_each(|&goal| roles[goal as usize] = Role::Goal);
        while let Some(state) = pending.pop() {
            for &source in &self.sources[state as usize] {
                if roles[source as usize] == Role::None {
                    roles[source as usize] = Role::OnTheWay;
                    pending.push(source);
                }
            }
        }
        Useful(roles)
    }

    /// The texts that lead to one of `goals`.
    pub fn language(&self, goals: impl IntoIterator<Item = State>, limits: &Limits) -> Result<Dfa> {
        let useful = self.leading_to(goals);
        let step =
            |&from: &State, byte| Some(self.step(from, byte)).filter(|&to| useful.contains(to));
        Dfa::explore(&self.classes, START, step, |&state| useful.is_goal(state), limits)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    None,
    OnTheWay,
    Goal,
}

/// The states from which some goals can be reached.
pub(crate) struct Useful(Vec<Role>);

impl Useful {
    #[inline]
    pub fn contains(&self, state: State) -> bool {
        self.0[state as usize] != Role::None
    }

    pub fn is_goal(&self, state: State) -> bool {
        self.0[state as usize] == Role::Goal
    }
}

/// The strings of any of `dfas`, less the empty one.
pub(crate) fn union(dfas: &[&Dfa], limits: &Limits) -> Result<Dfa> {
    if let [only] = dfas
        && !only.accepts_empty()
    {
        return Ok((*only).clone());
    }
    let (table, alive) = Table::of_all(dfas, limits)?;
    let accepts = |alive: &Alive| alive.iter().any(|&(n, at)| dfas[n as usize].is_accepting(at));
    table.language((0..).zip(&alive).filter(|(_, alive)| accepts(alive)).map(|(n, _)| n), limits)
}
