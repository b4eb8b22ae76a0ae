//! The strings that a backtracking matcher, such as Python's, can return for a regex.
//!
//! That is fewer than the regex's language: `".*?"` stops at the first closing quote. The subset
//! construction here keeps its threads in order of preference, and drops those behind a match.
//! Look-around is exact within the match. Whatever it asks of the text outside is taken to hold.

use regex_syntax::hir::{Hir, HirKind, Repetition};
use rustc_hash::{FxHashMap, FxHashSet};
use vennfuzz_language::automata::{ByteClasses, DEAD, DFA_STATES, Dfa, State, regex};
use vennfuzz_language::{Limits, Result};

use super::translate::LOOKS;

pub(crate) struct Preferred {
    pub dfa: Dfa,
    /// Whether a look-around can reach outside the match.
    pub looks_outside: bool,
}

pub(crate) fn preferred_matches(hir: &Hir, limits: &Limits) -> Result<Preferred> {
    let mut program = Program::new(limits);
    let entry = program.compile(hir, MATCH)?;
    let classes = (program.automata.iter())
        .fold(ByteClasses::by_key(|_| ()), |classes, dfa| classes.refine(dfa.classes()));
    let behind: Vec<State> =
        program.behind.iter().map(|&dfa| program.automata[dfa].start()).collect();
    let first = Thread { step: entry, state: DEAD, pending: Vec::new() };
    let start = Threads { list: program.settle(vec![first], None), behind };

    let mut looks_outside = false;
    // Few states can still hold many threads each, so those are rationed too.
    let mut threads_left = limits.get(DFA_STATES).saturating_mul(50);
    let step = |from: &Threads, byte| {
        threads_left = threads_left.saturating_sub(from.list.len() as u64);
        (threads_left > 0).then(|| program.advance(from, byte)).flatten()
    };
    let accepts = |at: &Threads| {
        // An earlier match stands unless it still needs some text to follow.
        let stands =
            |thread: &Thread| thread.step == MATCHED && thread.pending.iter().all(|p| !p.2);
        let mut contenders = at.list.iter().take_while(|thread| !stands(thread));
        let matched = contenders.find(|thread| thread.step == MATCH);
        looks_outside |= matched.is_some_and(|thread| !thread.pending.is_empty());
        matched.is_some()
    };
    let dfa = Dfa::explore(&classes, start, step, accepts, limits)?;
    if threads_left == 0 {
        Err(limits.refusal(DFA_STATES))
    } else {
        Ok(Preferred { dfa, looks_outside })
    }
}

/// The first two steps of every program.
const MATCH: usize = 0;
const MATCHED: usize = 1;

#[derive(Clone, Copy)]
enum Step {
    Match,
    /// A match that ended earlier, and waits for its look-ahead to be decided.
    Matched,
    /// One character of a class, or a literal.
    Atom {
        dfa: usize,
        next: usize,
    },
    /// The first is preferred.
    Fork(usize, usize),
    Ahead {
        dfa: usize,
        wanted: bool,
        next: usize,
    },
    Behind {
        watcher: usize,
        wanted: bool,
        next: usize,
    },
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Thread {
    step: usize,
    /// How far into its atom it is. `DEAD` before it has begun.
    state: State,
    /// Each look-ahead that is not yet decided: its automaton, state, and wanted answer.
    pending: Vec<(usize, State, bool)>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Threads {
    list: Vec<Thread>,
    /// For each look-behind, the state of its automaton on all the text so far.
    behind: Vec<State>,
}

struct Program<'a> {
    steps: Vec<Step>,
    automata: Vec<Dfa>,
    known: FxHashMap<*const Hir, usize>,
    behind: Vec<usize>,
    /// Pieces compiled, including those that need no step.
    pieces: usize,
    limits: &'a Limits,
}

impl<'a> Program<'a> {
    fn new(limits: &'a Limits) -> Self {
        let (automata, known, behind) = Default::default();
        Program {
            steps: vec![Step::Match, Step::Matched],
            automata,
            known,
            behind,
            pieces: 0,
            limits,
        }
    }

    fn push(&mut self, step: Step) -> usize {
        self.steps.push(step);
        self.steps.len() - 1
    }

    /// The automaton for a part of the regex. Repetition visits a part many times.
    fn automaton(&mut self, hir: &Hir, make: impl FnOnce(&Limits) -> Result<Dfa>) -> Result<usize> {
        if !self.known.contains_key(&(hir as *const Hir)) {
            self.automata.push(make(self.limits)?);
            self.known.insert(hir, self.automata.len() - 1);
        }
        Ok(self.known[&(hir as *const Hir)])
    }

    /// The step at which to match `hir` and go on to `next`.
    fn compile(&mut self, hir: &Hir, next: usize) -> Result<usize> {
        self.pieces += 1;
        self.limits.check(DFA_STATES, self.pieces)?;
        match hir.kind() {
            HirKind::Empty | HirKind::Look(_) => Ok(next),
            HirKind::Literal(_) | HirKind::Class(_) => {
                let dfa = self.automaton(hir, |limits| regex::from_hir(hir, limits))?;
                Ok(self.push(Step::Atom { dfa, next }))
            }
            HirKind::Concat(parts) => {
                parts.iter().rev().try_fold(next, |next, part| self.compile(part, next))
            }
            HirKind::Alternation(options) => {
                let entries = options.iter().rev().map(|option| self.compile(option, next));
                let entries = entries.collect::<Result<Vec<_>>>()?.into_iter();
                Ok(entries.reduce(|rest, first| self.push(Step::Fork(first, rest))).unwrap_or(next))
            }
            HirKind::Repetition(repetition) => self.repetition(repetition, next),
            HirKind::Capture(group) => {
                let name = group.name.as_deref().unwrap_or_default();
                match LOOKS.iter().find(|(_, prefix)| name.starts_with(prefix)) {
                    Some((mark, _)) => self.look(hir, &group.sub, mark, next),
                    None => self.compile(&group.sub, next),
                }
            }
        }
    }

    fn repetition(&mut self, repetition: &Repetition, next: usize) -> Result<usize> {
        let Repetition { min, max, greedy, ref sub } = *repetition;
        let fork = |more| if greedy { Step::Fork(more, next) } else { Step::Fork(next, more) };
        let mut entry = next;
        if let Some(max) = max {
            for _ in min..max {
                let more = self.compile(sub, entry)?;
                entry = self.push(fork(more));
            }
        } else {
            entry = self.push(Step::Match);
            self.steps[entry] = fork(self.compile(sub, entry)?);
        }
        (0..min).try_fold(entry, |entry, _| self.compile(sub, entry))
    }

    fn look(&mut self, group: &Hir, inside: &Hir, mark: &str, next: usize) -> Result<usize> {
        let wanted = mark.ends_with('=');
        if !mark.contains('<') {
            let dfa = self.automaton(group, |limits| regex::from_hir(inside, limits))?;
            return Ok(self.push(Step::Ahead { dfa, wanted, next }));
        }
        let ending =
            |limits: &Limits| Dfa::anything().then(&regex::from_hir(inside, limits)?, limits);
        let dfa = self.automaton(group, ending)?;
        self.behind.push(dfa);
        Ok(self.push(Step::Behind { watcher: self.behind.len() - 1, wanted, next }))
    }

    fn advance(&self, from: &Threads, byte: u8) -> Option<Threads> {
        let moved: Vec<Thread> = from.list.iter().filter_map(|t| self.moved(t, byte)).collect();
        if moved.is_empty() {
            return None;
        }
        let watchers = self.behind.iter().zip(&from.behind);
        let behind: Vec<_> =
            watchers.map(|(&dfa, &at)| self.automata[dfa].step(at, byte)).collect();
        Some(Threads { list: self.settle(moved, Some(&behind)), behind })
    }

    fn moved(&self, thread: &Thread, byte: u8) -> Option<Thread> {
        let (step, state) = match self.steps[thread.step] {
            Step::Atom { dfa, next } => match self.automata[dfa].step(thread.state, byte) {
                DEAD => return None,
                state if self.automata[dfa].is_accepting(state) => (next, DEAD),
                state => (thread.step, state),
            },
            _ => (MATCHED, DEAD),
        };
        let mut pending = Vec::new();
        for &(dfa, state, wanted) in &thread.pending {
            self.look_ahead(dfa, self.automata[dfa].step(state, byte), wanted, &mut pending)?;
        }
        Some(Thread { step, state, pending })
    }

    /// `None` if the look-ahead has failed. One that is undecided joins `pending`.
    fn look_ahead(
        &self,
        dfa: usize,
        state: State,
        wanted: bool,
        pending: &mut Vec<(usize, State, bool)>,
    ) -> Option<()> {
        let found = self.automata[dfa].is_accepting(state);
        if found || state == DEAD {
            return (found == wanted).then_some(());
        }
        if let Err(at) = pending.binary_search(&(dfa, state, wanted)) {
            pending.insert(at, (dfa, state, wanted));
        }
        Some(())
    }

    /// Follows the moves that take no text. `behind` is `None` at the start of the match.
    fn settle(&self, mut stack: Vec<Thread>, behind: Option<&[State]>) -> Vec<Thread> {
        let (mut settled, mut seen) = (Vec::new(), FxHashSet::default());
        stack.reverse();
        while let Some(mut thread) = stack.pop() {
            if !seen.insert(thread.clone()) {
                continue;
            }
            match self.steps[thread.step] {
                Step::Matched if thread.pending.is_empty() => break,
                Step::Match | Step::Matched => {
                    let certain = thread.pending.is_empty();
                    settled.push(thread);
                    if certain {
                        break;
                    }
                }
                Step::Atom { dfa, .. } if thread.state == DEAD => {
                    settled.push(Thread { state: self.automata[dfa].start(), ..thread })
                }
                Step::Atom { .. } => settled.push(thread),
                Step::Fork(first, second) => {
                    stack.push(Thread { step: second, ..thread.clone() });
                    stack.push(Thread { step: first, ..thread });
                }
                Step::Ahead { dfa, wanted, next } => {
                    let start = self.automata[dfa].start();
                    let alive = self.look_ahead(dfa, start, wanted, &mut thread.pending);
                    stack.extend(alive.map(|()| Thread { step: next, ..thread }));
                }
                Step::Behind { watcher, wanted, next } => {
                    let dfa = &self.automata[self.behind[watcher]];
                    let holds = behind.is_none_or(|at| dfa.is_accepting(at[watcher]) == wanted);
                    stack.extend(holds.then_some(Thread { step: next, ..thread }));
                }
            }
        }
        settled
    }
}
