//! The strings that a backtracking matcher, such as Python's, can return for a regex.
//!
//! That is fewer than the regex's language: `".*?"` stops at the first closing quote. The subset
//! construction here keeps its threads in order of preference, and drops those behind a match.
//! Look-around is exact within the match. What it asks of the text before is taken to hold.

use std::sync::Arc;

use regex_syntax::hir::{Hir, HirKind, Look, Repetition};
use rustc_hash::{FxHashMap, FxHashSet};
use vennfuzz_language::automata::{ByteClasses, DEAD, DFA_STATES, Dfa, State, regex};
use vennfuzz_language::{Limits, Result};

use super::lookahead::Matcher;
use super::translate::{LOOKS, has_look};

pub(crate) struct Preferred {
    pub dfa: Dfa,
    /// Where a look-ahead can reach past the match: the shortest texts that rule out any match, and
    /// the true length of a match.
    pub outside: Option<(Dfa, Arc<Matcher>)>,
    /// A look-around with another inside it was dropped.
    pub widened: bool,
}

pub(crate) fn preferred_matches(hir: &Hir, limits: &Limits) -> Result<Preferred> {
    let (known, program) = (FxHashMap::default(), Program::default());
    let mut compiler = Compiler { program, known, pieces: 0, widened: false, limits };
    compiler.program.steps = vec![Step::Match, Step::Matched];
    let entry = compiler.compile(hir, MATCH)?;
    let Compiler { program, widened, .. } = compiler;
    let classes = (program.automata.iter())
        .fold(ByteClasses::by_key(|_| ()), |classes, dfa| classes.refine(dfa.classes()));
    let behind: Vec<State> =
        program.behind.iter().map(|&dfa| program.automata[dfa].start()).collect();
    let first = Thread { step: entry, state: DEAD, pending: Vec::new(), end: 0 };
    let start = Threads { list: program.settle(vec![first], None, false), behind };

    let mut looks_outside = false;
    // Few states can still hold many threads each, so those are rationed too.
    let mut threads_left = limits.get(DFA_STATES).saturating_mul(50);
    let mut advance = |from: &Threads, byte, at| {
        threads_left = threads_left.saturating_sub(from.list.len() as u64);
        (threads_left > 0).then(|| program.advance(from, byte, at)).flatten()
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
    let step = |from: &Threads, byte| advance(from, byte, None);
    let dfa = Dfa::explore(&classes, start.clone(), step, accepts, limits)?;
    // `None` is where all threads have failed.
    let step = |from: &Option<Threads>, byte| {
        let open = from.as_ref().filter(|from| !from.list.iter().any(Thread::is_certain))?;
        Some(advance(open, byte, Some(0)).filter(|to| !to.list.is_empty()))
    };
    let failures = || Dfa::explore(&classes, Some(start.clone()), step, Option::is_none, limits);
    let veto = looks_outside.then(failures).transpose()?;
    if threads_left == 0 {
        return Err(limits.refusal(DFA_STATES));
    }
    let matcher: Arc<Matcher> = Arc::new(move |text| program.matched(start.clone(), text));
    Ok(Preferred { dfa, outside: veto.map(|veto| (veto, matcher)), widened })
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
    /// Where its match ended, when one text is being matched.
    end: usize,
}

impl Thread {
    fn is_certain(&self) -> bool {
        self.step <= MATCHED && self.pending.is_empty()
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Threads {
    list: Vec<Thread>,
    /// For each look-behind, the state of its automaton on all the text so far.
    behind: Vec<State>,
}

#[derive(Default)]
struct Program {
    steps: Vec<Step>,
    /// A look-ahead's is for all the rest of the input.
    automata: Vec<Dfa>,
    behind: Vec<usize>,
}

struct Compiler<'a> {
    program: Program,
    known: FxHashMap<(*const Hir, &'static str), usize>,
    /// Pieces compiled, including those that need no step.
    pieces: usize,
    widened: bool,
    limits: &'a Limits,
}

impl Compiler<'_> {
    fn push(&mut self, step: Step) -> usize {
        self.program.steps.push(step);
        self.program.steps.len() - 1
    }

    /// The automaton for a part of the regex. Repetition visits a part many times.
    fn automaton(
        &mut self,
        key: (*const Hir, &'static str),
        make: impl FnOnce(&Limits) -> Result<Dfa>,
    ) -> Result<usize> {
        if !self.known.contains_key(&key) {
            self.program.automata.push(make(self.limits)?);
            self.known.insert(key, self.program.automata.len() - 1);
        }
        Ok(self.known[&key])
    }

    fn fixed(&mut self, pattern: &'static str) -> Result<usize> {
        self.automaton((std::ptr::null(), pattern), |limits| regex::matching(pattern, limits))
    }

    fn behind(&mut self, dfa: usize, wanted: bool, next: usize) -> usize {
        let watchers = &mut self.program.behind;
        let watcher = watchers.iter().position(|&other| other == dfa).unwrap_or(watchers.len());
        watchers.extend((watcher == watchers.len()).then_some(dfa));
        self.push(Step::Behind { watcher, wanted, next })
    }

    /// `\b`, `\B` and `$`. A character outside ASCII may be part of a word or not.
    fn boundary(&mut self, look: Look, next: usize) -> Result<usize> {
        let between = match look {
            Look::WordAscii | Look::WordUnicode => true,
            Look::WordAsciiNegate | Look::WordUnicodeNegate => false,
            Look::End | Look::EndLF => {
                let dfa = self.fixed(if look == Look::End { r"\n?" } else { r"(?s-u)(\n.*)?" })?;
                return Ok(self.push(Step::Ahead { dfa, wanted: true, next }));
            }
            _ => return Ok(next),
        };
        let mut entries = [0; 2];
        for (entry, after_word) in entries.iter_mut().zip([true, false]) {
            let wanted = after_word != between;
            let dfa = self.fixed(if wanted { r"(?s-u)[\w\x80-\xFF].*" } else { r"(?s-u)\w.*" })?;
            let ahead = self.push(Step::Ahead { dfa, wanted, next });
            let dfa =
                self.fixed(if after_word { r"(?s-u).*[\w\x80-\xFF]" } else { r"(?s-u).*\w" })?;
            *entry = self.behind(dfa, after_word, ahead);
        }
        Ok(self.push(Step::Fork(entries[0], entries[1])))
    }

    /// The step at which to match `hir` and go on to `next`.
    fn compile(&mut self, hir: &Hir, next: usize) -> Result<usize> {
        self.pieces += 1;
        self.limits.check(DFA_STATES, self.pieces)?;
        match hir.kind() {
            HirKind::Empty => Ok(next),
            HirKind::Look(look) => self.boundary(*look, next),
            HirKind::Literal(_) | HirKind::Class(_) => {
                let dfa = self.automaton((hir, ""), |limits| regex::from_hir(hir, limits))?;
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
            self.program.steps[entry] = fork(self.compile(sub, entry)?);
        }
        (0..min).try_fold(entry, |entry, _| self.compile(sub, entry))
    }

    fn look(&mut self, group: &Hir, inside: &Hir, mark: &str, next: usize) -> Result<usize> {
        let wanted = mark.ends_with('=');
        if has_look(inside) {
            self.widened = true;
            return Ok(next);
        }
        if !mark.contains('<') {
            let whole = Hir::concat(vec![inside.clone(), regex::parse("(?s-u).*")?]);
            let dfa = self.automaton((group, ""), |limits| regex::from_hir(&whole, limits))?;
            return Ok(self.push(Step::Ahead { dfa, wanted, next }));
        }
        let ending =
            |limits: &Limits| Dfa::anything().then(&regex::from_hir(inside, limits)?, limits);
        let dfa = self.automaton((group, ""), ending)?;
        Ok(self.behind(dfa, wanted, next))
    }
}

impl Program {
    /// The length of the match at the start of `text`.
    fn matched(&self, mut threads: Threads, text: &[u8]) -> Option<usize> {
        let mut at = 0;
        while at < text.len() && !threads.list.first()?.is_certain() {
            threads = self.advance(&threads, text[at], Some(at))?;
            at += 1;
        }
        let holds = |&(dfa, state, wanted): &(usize, State, bool)| {
            self.automata[dfa].is_accepting(state) == wanted
        };
        let found =
            threads.list.iter().find(|t| t.step <= MATCHED && t.pending.iter().all(holds))?;
        Some(if found.step == MATCH { at } else { found.end })
    }

    /// With `at`, the place of the byte, matches that ended earlier are kept.
    fn advance(&self, from: &Threads, byte: u8, at: Option<usize>) -> Option<Threads> {
        let moved = from.list.iter().filter_map(|thread| self.moved(thread, byte, at.unwrap_or(0)));
        let moved: Vec<Thread> = moved.collect();
        if moved.is_empty() {
            return None;
        }
        let watchers = self.behind.iter().zip(&from.behind);
        let behind: Vec<_> =
            watchers.map(|(&dfa, &at)| self.automata[dfa].step(at, byte)).collect();
        Some(Threads { list: self.settle(moved, Some(&behind), at.is_some()), behind })
    }

    fn moved(&self, thread: &Thread, byte: u8, at: usize) -> Option<Thread> {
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
        Some(Thread {
            step,
            state,
            pending,
            end: if thread.step == MATCH { at } else { thread.end },
        })
    }

    /// `None` if the look-ahead has failed. One that is undecided joins `pending`.
    fn look_ahead(
        &self,
        dfa: usize,
        state: State,
        wanted: bool,
        pending: &mut Vec<(usize, State, bool)>,
    ) -> Option<()> {
        let row = self.automata[dfa].row(state);
        let found = state != DEAD && row.iter().all(|&to| to == state);
        if found || state == DEAD {
            return (found == wanted).then_some(());
        }
        if let Err(at) = pending.binary_search(&(dfa, state, wanted)) {
            pending.insert(at, (dfa, state, wanted));
        }
        Some(())
    }

    /// Follows the moves that take no text. `behind` is `None` at the start of the match.
    fn settle(&self, mut stack: Vec<Thread>, behind: Option<&[State]>, keep: bool) -> Vec<Thread> {
        let (mut settled, mut seen) = (Vec::new(), FxHashSet::default());
        stack.reverse();
        while let Some(mut thread) = stack.pop() {
            if !seen.insert(thread.clone()) {
                continue;
            }
            match self.steps[thread.step] {
                Step::Matched if thread.pending.is_empty() && !keep => break,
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
