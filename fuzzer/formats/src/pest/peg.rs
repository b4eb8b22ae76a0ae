//! Parsing expressions without recursion, and their exact automata.
//!
//! Ordered choice and greedy repetition are look-ahead in disguise: `a | b` is `a` or `!a ~ b`, and
//! `a*` is any number of `a` and then `!a`. Each look-ahead is an automaton for the rest of the input,
//! which runs beside the thread that met it until it is decided.

use std::rc::Rc;
use std::sync::Arc;

use regex_syntax::hir::{Class, ClassUnicode, Hir, HirKind};
use rustc_hash::{FxHashMap, FxHashSet};
use vennfuzz_language::automata::{ByteClasses, DEAD, DFA_STATES, Dfa, State, regex};
use vennfuzz_language::{Limits, Result};

use crate::ebnf::tree::Counts;

#[derive(Debug, PartialEq)]
enum Node {
    /// One character.
    Class(ClassUnicode),
    Text(Vec<u8>),
    Sequence(Vec<Peg>),
    Choice(Vec<Peg>),
    Repeat(Peg, Counts),
    Ahead(Peg, bool),
    /// A comment inside a comment. Once its first item matches, no other reading is tried.
    Nested(Peg),
    End,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Peg {
    node: Arc<Node>,
    /// Its nodes, with each use of a shared one counted.
    pub size: usize,
}

impl Peg {
    fn new(node: Node) -> Peg {
        let inner = match &node {
            Node::Sequence(parts) | Node::Choice(parts) => {
                parts.iter().fold(0, |sum: usize, part| sum.saturating_add(part.size))
            }
            Node::Repeat(item, (min, max)) => {
                item.size.saturating_mul(max.unwrap_or(*min).max(1) as usize)
            }
            Node::Ahead(item, _) | Node::Nested(item) => item.size,
            _ => 0,
        };
        Peg { node: node.into(), size: inner.saturating_add(1) }
    }

    pub fn end() -> Peg {
        Peg::new(Node::End)
    }

    pub fn text(text: &[u8]) -> Peg {
        match std::str::from_utf8(text).ok().and_then(|text| text.parse::<char>().ok()) {
            Some(c) => Peg::new(Node::Class(ClassUnicode::new([
                regex_syntax::hir::ClassUnicodeRange::new(c, c),
            ]))),
            None => Peg::new(Node::Text(text.to_vec())),
        }
    }

    /// A regex of texts and classes, with its alternatives in order.
    pub fn of(hir: &Hir) -> Peg {
        match hir.kind() {
            HirKind::Literal(text) => Peg::text(&text.0),
            HirKind::Class(Class::Unicode(class)) => Peg::new(Node::Class(class.clone())),
            HirKind::Class(Class::Bytes(class)) => {
                Peg::new(Node::Class(class.to_unicode_class().unwrap_or(ClassUnicode::empty())))
            }
            HirKind::Alternation(options) => Peg::choice(options.iter().map(Peg::of).collect()),
            other => Peg::sequence(other.subs().iter().map(Peg::of).collect()),
        }
    }

    pub fn repeat(item: Peg, counts: Counts) -> Peg {
        Peg::new(Node::Repeat(item, counts))
    }

    pub fn ahead(item: Peg, wanted: bool) -> Peg {
        Peg::new(Node::Ahead(item, wanted))
    }

    pub fn nested(item: Peg) -> Peg {
        Peg::new(Node::Nested(item))
    }

    /// Classes that stand side by side become one.
    pub fn choice(options: Vec<Peg>) -> Peg {
        let mut merged: Vec<Peg> = Vec::new();
        for option in options {
            match (merged.last().and_then(Peg::class), option.class()) {
                (Some(before), Some(class)) => {
                    let mut both = before.clone();
                    both.union(class);
                    merged.pop();
                    merged.push(Peg::new(Node::Class(both)));
                }
                _ => merged.push(option),
            }
        }
        <[Peg; 1]>::try_from(merged).map_or_else(|all| Peg::new(Node::Choice(all)), |[only]| only)
    }

    /// A class that is looked for, or against, becomes part of a class after it.
    pub fn sequence(items: Vec<Peg>) -> Peg {
        let mut merged: Vec<Peg> = Vec::new();
        for mut item in items {
            while let Some(Node::Ahead(sought, wanted)) = merged.last().map(|last| &*last.node)
                && let (Some(sought), Some(class)) = (sought.class(), item.class())
            {
                let mut class = class.clone();
                if *wanted {
                    class.intersect(sought)
                } else {
                    class.difference(sought)
                }
                item = Peg::new(Node::Class(class));
                merged.pop();
            }
            merged.push(item);
        }
        <[Peg; 1]>::try_from(merged).map_or_else(|all| Peg::new(Node::Sequence(all)), |[only]| only)
    }

    pub fn class(&self) -> Option<&ClassUnicode> {
        if let Node::Class(class) = &*self.node { Some(class) } else { None }
    }

    /// The length of its match at the start of `text`. It recurses on the expression alone.
    pub fn matched(&self, text: &[u8]) -> Option<usize> {
        match &*self.node {
            Node::Class(class) => {
                let c = text[..text.len().min(4)].utf8_chunks().next()?.valid().chars().next()?;
                let range = class.ranges().get(class.ranges().partition_point(|r| r.end() < c))?;
                (range.start() <= c).then(|| c.len_utf8())
            }
            Node::Text(wanted) => text.starts_with(wanted).then_some(wanted.len()),
            Node::Sequence(items) => {
                items.iter().try_fold(0, |at, item| Some(at + item.matched(&text[at..])?))
            }
            Node::Choice(options) => options.iter().find_map(|option| option.matched(text)),
            Node::Repeat(item, (min, max)) => {
                let (mut at, mut copies) = (0, 0);
                while max.is_none_or(|max| copies < max) {
                    match item.matched(&text[at..]) {
                        None => break,
                        Some(0) => return Some(at),
                        Some(length) => (at, copies) = (at + length, copies + 1),
                    }
                }
                (copies >= *min).then_some(at)
            }
            Node::Ahead(item, wanted) => (item.matched(text).is_some() == *wanted).then_some(0),
            Node::Nested(item) => item.matched(text),
            Node::End => text.is_empty().then_some(0),
        }
    }
}

/// Builds automata, and keeps those of the parts.
pub(super) struct Automata<'a> {
    limits: &'a Limits,
    /// By a node's address and by what is asked of it. The node is held, so the address stays its own.
    known: FxHashMap<(*const Node, Asked), (Peg, Rc<Dfa>)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Asked {
    Text,
    Succeeds,
    Fails,
}

#[derive(Clone, Copy)]
enum Step {
    Match,
    Atom {
        dfa: usize,
        next: usize,
    },
    Fork(usize, usize),
    /// The rest of the input must be a string of `dfa`.
    Require {
        dfa: usize,
        next: usize,
    },
}

#[derive(Default)]
struct Program {
    steps: Vec<Step>,
    /// Each automaton, its state in which all is accepted, and whether the file wrote it as a look-ahead.
    automata: Vec<(Rc<Dfa>, State, bool)>,
}

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Thread {
    step: usize,
    /// How far into its atom it is.
    state: State,
    pending: Vec<(usize, State)>,
}

impl<'a> Automata<'a> {
    pub fn new(limits: &'a Limits) -> Self {
        Automata { limits, known: FxHashMap::default() }
    }

    /// The texts that `peg` can take, and whether a look-ahead can reach past them.
    pub fn matches(&mut self, peg: &Peg) -> Result<(Dfa, bool)> {
        if let Node::Class(_) | Node::Text(_) = &*peg.node {
            return Ok((Dfa::clone(&*self.part(peg, Asked::Text)?), false));
        }
        self.explore(peg, false)
    }

    /// The inputs at whose start `peg` matches.
    pub fn successes(&mut self, peg: &Peg) -> Result<Rc<Dfa>> {
        self.part(peg, Asked::Succeeds)
    }

    fn part(&mut self, peg: &Peg, asked: Asked) -> Result<Rc<Dfa>> {
        let key = (Arc::as_ptr(&peg.node), asked);
        if let Some((_, known)) = self.known.get(&key) {
            return Ok(known.clone());
        }
        let dfa = Rc::new(match (asked, &*peg.node) {
            (Asked::Fails, Node::Nested(item)) => match &*item.node {
                Node::Sequence(items) if !items.is_empty() => self.successes(&items[0])?.not(),
                _ => self.successes(item)?.not(),
            },
            (Asked::Fails, _) => self.successes(peg)?.not(),
            (Asked::Succeeds, _) => self.explore(peg, true)?.0,
            (_, Node::Class(class)) => {
                regex::from_hir(&Hir::class(Class::Unicode(class.clone())), self.limits)?
            }
            (_, Node::Text(text)) => {
                self.limits.check(DFA_STATES, text.len())?;
                Dfa::literal(text)
            }
            _ => Dfa::literal(b""),
        });
        self.known.insert(key, (peg.clone(), dfa.clone()));
        Ok(dfa)
    }

    /// With `to_the_end`, a thread that has matched goes on until its look-aheads are decided.
    fn explore(&mut self, peg: &Peg, to_the_end: bool) -> Result<(Dfa, bool)> {
        let mut program = Program { steps: vec![Step::Match], ..Program::default() };
        let entry = self.compile(peg, 0, &mut program)?;
        let all = program.automata.iter();
        let classes = all.fold(ByteClasses::by_key(|_| ()), |all, one| all.refine(one.0.classes()));
        let start = program.settle(vec![Thread { step: entry, state: DEAD, pending: Vec::new() }]);
        // Few states can still hold many threads each, so those are rationed too.
        let mut left = self.limits.get(DFA_STATES).saturating_mul(200);
        let step = |from: &Vec<Thread>, byte| {
            left = left.checked_sub(from.len() as u64).filter(|_| left > 0).unwrap_or(0);
            let live = from.iter().filter(|thread| left > 0 && (to_the_end || thread.step != 0));
            let moved: Vec<_> = live.filter_map(|thread| program.moved(thread, byte)).collect();
            (!moved.is_empty()).then(|| program.settle(moved))
        };
        let mut looks_outside = false;
        let accepts = |threads: &Vec<Thread>| {
            let mut matched = threads.iter().filter(|thread| thread.step == 0).map(|t| &t.pending);
            looks_outside |= matched.clone().flatten().any(|&(dfa, _)| program.automata[dfa].2);
            let holds =
                |&(dfa, state): &(usize, State)| program.automata[dfa].0.is_accepting(state);
            matched.any(|pending| !to_the_end || pending.iter().all(holds))
        };
        let dfa = Dfa::explore(&classes, start, step, accepts, self.limits)?;
        if left == 0 { Err(self.limits.refusal(DFA_STATES)) } else { Ok((dfa, looks_outside)) }
    }

    /// The step at which to match `peg` and go on to `next`.
    fn compile(&mut self, peg: &Peg, next: usize, program: &mut Program) -> Result<usize> {
        self.limits.check(DFA_STATES, program.steps.len())?;
        Ok(match &*peg.node {
            Node::Text(text) if text.is_empty() => next,
            Node::Class(_) | Node::Text(_) => {
                let dfa = program.automaton(self.part(peg, Asked::Text)?, false);
                program.push(Step::Atom { dfa, next })
            }
            Node::Sequence(items) => {
                items.iter().rev().try_fold(next, |next, item| self.compile(item, next, program))?
            }
            Node::Choice(options) => {
                let Some((last, earlier)) = options.split_last() else {
                    return Ok(program.require(Dfa::nothing().into(), false, next));
                };
                let mut entry = self.compile(last, next, program)?;
                for option in earlier.iter().rev() {
                    let fork = self.fork(option, next, entry, program)?;
                    entry = program.push(fork);
                }
                entry
            }
            Node::Repeat(item, (min, max)) => {
                let mut entry = if max.is_none() { program.push(Step::Match) } else { next };
                for _ in 0..max.map_or(1, |max| max - min) {
                    let fork = self.fork(item, entry, next, program)?;
                    match max {
                        None => program.steps[entry] = fork,
                        Some(_) => entry = program.push(fork),
                    }
                }
                (0..*min).try_fold(entry, |entry, _| self.compile(item, entry, program))?
            }
            Node::Ahead(item, wanted) => {
                let asked = if *wanted { Asked::Succeeds } else { Asked::Fails };
                program.require(self.part(item, asked)?, true, next)
            }
            Node::Nested(item) => self.compile(item, next, program)?,
            Node::End => program.require(self.part(peg, Asked::Text)?, true, next),
        })
    }

    /// On to `matched` after `peg`, or to `failed` where it does not match.
    fn fork(
        &mut self,
        peg: &Peg,
        matched: usize,
        failed: usize,
        program: &mut Program,
    ) -> Result<Step> {
        let otherwise = program.require(self.part(peg, Asked::Fails)?, false, failed);
        Ok(Step::Fork(self.compile(peg, matched, program)?, otherwise))
    }
}

impl Program {
    fn push(&mut self, step: Step) -> usize {
        self.steps.push(step);
        self.steps.len() - 1
    }

    fn automaton(&mut self, dfa: Rc<Dfa>, written: bool) -> usize {
        let same =
            |other: &(Rc<Dfa>, State, bool)| Rc::ptr_eq(&other.0, &dfa) && other.2 == written;
        self.automata.iter().position(same).unwrap_or_else(|| {
            let is_final =
                |&at: &State| dfa.is_accepting(at) && dfa.row(at).iter().all(|&to| to == at);
            let satisfied = dfa.live_states().find(is_final).unwrap_or(State::MAX);
            self.automata.push((dfa, satisfied, written));
            self.automata.len() - 1
        })
    }

    fn require(&mut self, dfa: Rc<Dfa>, written: bool, next: usize) -> usize {
        let dfa = self.automaton(dfa, written);
        self.push(Step::Require { dfa, next })
    }

    /// `None` if the look-ahead has failed. One that is undecided joins `pending`.
    fn note(&self, dfa: usize, state: State, pending: &mut Vec<(usize, State)>) -> Option<()> {
        if let Err(at) = pending.binary_search(&(dfa, state))
            && state != self.automata[dfa].1
        {
            pending.insert(at, (dfa, state));
        }
        (state != DEAD).then_some(())
    }

    fn moved(&self, thread: &Thread, byte: u8) -> Option<Thread> {
        let (step, state) = match self.steps[thread.step] {
            Step::Atom { dfa, next } => match self.automata[dfa].0.step(thread.state, byte) {
                DEAD => return None,
                state if self.automata[dfa].0.is_accepting(state) => (next, DEAD),
                state => (thread.step, state),
            },
            _ => (thread.step, DEAD),
        };
        let mut pending = Vec::new();
        for &(dfa, state) in &thread.pending {
            self.note(dfa, self.automata[dfa].0.step(state, byte), &mut pending)?;
        }
        Some(Thread { step, state, pending })
    }

    /// Follows the moves that take no text.
    fn settle(&self, mut stack: Vec<Thread>) -> Vec<Thread> {
        let (mut settled, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(mut thread) = stack.pop() {
            match self.steps[thread.step] {
                Step::Atom { dfa, .. } if thread.state == DEAD => {
                    settled.push(Thread { state: self.automata[dfa].0.start(), ..thread });
                }
                Step::Match | Step::Atom { .. } => settled.push(thread),
                Step::Fork(..) if !seen.insert(thread.clone()) => {}
                Step::Fork(first, second) => {
                    stack.push(Thread { step: first, ..thread.clone() });
                    stack.push(Thread { step: second, ..thread });
                }
                Step::Require { dfa, next } => {
                    let alive = self.note(dfa, self.automata[dfa].0.start(), &mut thread.pending);
                    stack.extend(alive.map(|()| Thread { step: next, ..thread }));
                }
            }
        }
        settled.sort_unstable();
        settled.dedup();
        settled
    }
}
