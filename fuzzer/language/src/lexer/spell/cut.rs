//! Cuts a rule's texts into pieces, by what they leave pending.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::care::{Budget, Care, FULL};
use super::watch::{Pending, Watch};
use crate::automata::{DEAD, DFA_STATES, Dfa, State};
use crate::error::Result;
use crate::intern::Interner;
use crate::lexicon::table::{START, Table};
use crate::lexicon::{Guard, Lexer};
use crate::limits::Limits;

/// One rule's texts, as pieces, each with what it leaves pending.
pub(super) type Cut = Arc<[(u32, Option<Pending>)]>;

/// All that a cut depends on, so that it can be kept from one attempt to the next.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Request {
    rule: usize,
    pending: Pending,
    lingering: bool,
    carry: bool,
    most_states: usize,
}

/// A byte of each class that a rule's texts start with, and of each that they hold.
struct Alphabet {
    first: Vec<u8>,
    all: Vec<u8>,
}

impl Alphabet {
    fn of(dfa: &Dfa, bytes: &[u8]) -> Alphabet {
        let is_read = |class: usize| dfa.live_states().any(|state| dfa.row(state)[class] != DEAD);
        let read: Vec<bool> = (0..dfa.classes().count()).map(is_read).collect();
        let bytes = bytes.iter().copied();
        Alphabet {
            first: bytes.clone().filter(|&byte| dfa.step(dfa.start(), byte) != DEAD).collect(),
            all: bytes.filter(|&byte| read[dfa.classes().of(byte)]).collect(),
        }
    }
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$')
}

type Exits = BTreeMap<Option<Pending>, Vec<State>>;

/// A set of texts. Most are never needed by themselves, so they stay states of a table.
pub(super) enum Piece {
    Goals { table: Arc<Table>, goals: Vec<State> },
    Text(Arc<Dfa>),
}

impl Piece {
    pub fn accepts(&self, text: &[u8]) -> bool {
        match self {
            Piece::Text(dfa) => dfa.accepts(text),
            Piece::Goals { table, goals } => goals
                .binary_search(&text.iter().fold(START, |at, &byte| table.step(at, byte)))
                .is_ok(),
        }
    }
}

pub(super) struct Cutter<'a> {
    lexer: &'a Lexer,
    pub watch: Watch,
    pub budget: Budget<'a>,
    pub care: Care,
    pub pieces: Vec<Piece>,
    alphabets: Vec<Alphabet>,
    choosy: Vec<Option<bool>>,
    /// The groups and states in which the words end that are kept though they linger.
    kept: FxHashSet<(usize, State)>,
    cuts: FxHashMap<Request, Cut>,
}

impl<'a> Cutter<'a> {
    pub fn new(lexer: &'a Lexer, limits: &'a Limits) -> Self {
        let watch = Watch::new(lexer);
        let bytes = watch.classes.representatives();
        Cutter {
            alphabets: lexer.placed.iter().map(|(_, dfa)| Alphabet::of(dfa, bytes)).collect(),
            choosy: vec![None; lexer.placed.len()],
            kept: FxHashSet::default(),
            cuts: FxHashMap::default(),
            pieces: Vec::new(),
            budget: Budget { left: usize::MAX, limits },
            care: FULL,
            lexer,
            watch,
        }
    }

    pub fn keep(&mut self, words: &[&str]) {
        for (number, group) in self.lexer.groups.iter().enumerate() {
            let end = |word: &&str| word.bytes().fold(START, |at, byte| group.table.step(at, byte));
            self.kept.extend(words.iter().map(|word| (number, end(word))));
        }
    }

    pub fn add(&mut self, piece: Piece) -> u32 {
        self.pieces.push(piece);
        self.pieces.len() as u32 - 1
    }

    pub(super) fn cut(&mut self, rule: usize, pending: Pending) -> Result<Cut> {
        let pending = self.watch.facing(pending, &self.alphabets[rule].first);
        let request = Request {
            rule,
            pending,
            lingering: self.care.lingering || !self.is_choosy(rule),
            carry: self.care.carry || pending == 0,
            most_states: if pending == 0 { usize::MAX } else { self.care.token_states },
        };
        if let Some(cut) = self.cuts.get(&request) {
            return Ok(cut.clone());
        }
        let stays = |&byte: &u8| self.watch.step(pending, byte) == Some(pending);
        let cut = match pending != 0 && self.alphabets[rule].all.iter().all(stays) {
            true if !request.carry => Cut::default(),
            true => self.carried(rule, pending)?,
            false => self.pieces(request)?,
        };
        self.cuts.insert(request, cut.clone());
        Ok(cut)
    }

    /// The cut of a rule that the watchers take no notice of, as one waiting for `]` does a name.
    fn carried(&mut self, rule: usize, pending: Pending) -> Result<Cut> {
        let alone = self.cut(rule, 0)?;
        let carried = alone.iter().filter_map(|&(piece, left)| match left {
            Some(left) => Some((piece, Some(self.watch.union(left, pending)))),
            None => self.watch.may_end(pending).then_some((piece, None)),
        });
        Ok(carried.collect())
    }

    /// Whether some of a rule's texts linger, and some do not.
    fn is_choosy(&mut self, rule: usize) -> bool {
        let group = self.lexer.placed[rule].0;
        *self.choosy[rule].get_or_insert_with(|| {
            let goals = self.lexer.groups[group].wins_of(rule);
            let lingering = goals.iter().filter(|&&goal| self.watch.lingers(group, goal)).count();
            0 < lingering && lingering < goals.len()
        })
    }

    fn pieces(&mut self, request: Request) -> Result<Cut> {
        let (table, exits) = self.run(request)?;
        let Request { rule, pending, lingering, .. } = request;
        let filtered = self.lexer.avoided[rule].is_some() || self.lexer.spec.rules[rule].at_end;
        let whole = pending == 0 && lingering && !filtered && exits.len() == 1;
        let table = Arc::new(table);
        let pieces = exits.into_iter().map(|(left, goals)| {
            let piece = match whole {
                true => Piece::Text(self.lexer.placed[rule].1.clone()),
                false => Piece::Goals { table: table.clone(), goals },
            };
            (self.add(piece), left)
        });
        Ok(pieces.collect())
    }

    /// Runs a rule beside the watchers. Gives its final states by what they leave pending.
    fn run(&mut self, request: Request) -> Result<(Table, Exits)> {
        let (lexer, rule) = (self.lexer, request.rule);
        let number = lexer.placed[rule].0;
        let group = &lexer.groups[number];
        let goals = group.wins_of(rule).iter().copied();
        let goals = goals.filter(|&goal| {
            request.lingering
                || self.kept.contains(&(number, goal))
                || !self.watch.lingers(number, goal)
        });
        let useful = group.table.leading_to(goals);
        // A guarded rule clashes with no other, so its own longer matches are kept off here.
        let whole = lexer.spec.rules[rule].guard.is_some_and(|guard| guard != Guard::Each);
        let longer = whole.then(|| group.table.leading_to(group.wins_of(rule).iter().copied()));
        let avoided = lexer.avoided[rule].as_deref();
        let classes = match (request.pending, avoided) {
            (_, Some(avoided)) => self.watch.classes.refine(avoided.classes()),
            (0, None) => group.table.classes.clone(),
            (_, None) => self.watch.classes.clone(),
        };
        let mut states = Interner::starting_with((DEAD, DEAD, 0));
        states.number((START, avoided.map_or(DEAD, Dfa::start), request.pending));
        let onward = |watch: &mut Watch, (state, avoiding, pending), byte| {
            let to = group.table.step(state, byte);
            let live = useful.contains(to) && !group.outcome(to).too_deep;
            let pending = if live { watch.step(pending, byte)? } else { return None };
            Some((to, avoided.map_or(DEAD, |avoided| avoided.step(avoiding, byte)), pending))
        };
        // Words are numbered first, so that they are never among the texts that are left out.
        let letters: Vec<u8> = (0..128).filter(|&byte| is_in_word(byte)).collect();
        let mut done = START;
        while request.most_states != usize::MAX && (done as usize) < states.len() {
            self.budget.limits.check(DFA_STATES, states.len())?;
            let from = states[done];
            for to in letters.iter().filter_map(|&byte| onward(&mut self.watch, from, byte)) {
                states.number(to);
            }
            done += 1;
        }
        let most_states = request.most_states.saturating_add(states.len());
        let mut next = vec![DEAD; classes.count()];
        let mut exits = Exits::new();
        let mut done = START;
        while (done as usize) < states.len() {
            self.budget.spend(classes.count())?;
            self.budget.limits.check(DFA_STATES, states.len())?;
            let (state, avoiding, pending) = states[done];
            let wanted = !avoided.is_some_and(|avoided| avoided.is_accepting(avoiding));
            if useful.is_goal(state) && wanted && (request.carry || pending == 0) {
                if !lexer.spec.rules[rule].at_end {
                    let mut left = self.watch.after(pending, number, state);
                    if let Some(longer) = &longer {
                        let grows = |byte| longer.contains(group.table.step(state, byte));
                        left = self.watch.refusing(left, grows);
                    }
                    exits.entry(Some(left)).or_default().push(done);
                } else if self.watch.may_end(pending) && group.outcome(state).winners.is_empty() {
                    exits.entry(None).or_default().push(done);
                }
            }
            let full = states.len() >= most_states && !exits.is_empty();
            for &byte in classes.representatives() {
                let to = onward(&mut self.watch, (state, avoiding, pending), byte);
                let number = |to| if full { states.find(&to) } else { Some(states.number(to)) };
                next.push(to.and_then(number).unwrap_or(DEAD));
            }
            done += 1;
        }
        Ok((Table::new(classes, next), exits))
    }
}
