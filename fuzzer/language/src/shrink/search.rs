//! Turns proposed changes into candidates, screens them, and keeps the best text so far.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::cuts::{halves, is_word};
use super::effort::{Effort, Shrunk, Verdict};
use super::phrases::{Phrase, Phrases};
use super::repeats::Repeats;
use crate::grammar::{Node, Symbol, Tree};
use crate::judge::Judge;

/// Candidates that never reach the test still take time, so they are rationed with the runs.
const SCREENED_PER_RUN: u64 = 50;
/// A candidate that is parsed counts as one more for each so many bytes.
const BYTES_A_SCREENING: usize = 256;
/// An edit of a few tokens is tried again only once this many bytes beside it have changed.
const SURROUNDINGS: usize = 12;

/// The search was cut short.
pub struct Stopped;
pub type Step<T = ()> = Result<T, Stopped>;

/// Puts `with` in the place of `span`.
#[derive(Debug, Clone)]
pub struct Splice {
    pub span: Range<usize>,
    pub with: Phrase,
    /// Whether whole tokens go and come, which must be kept from fusing with their neighbours.
    pub tokens: bool,
}

impl Splice {
    pub fn tokens(span: Range<usize>, with: Phrase) -> Splice {
        Splice { span, with, tokens: true }
    }

    pub fn bytes(span: Range<usize>, with: &[u8]) -> Splice {
        let with = if with.is_empty() { Phrase::new() } else { vec![with.into()] };
        Splice { span, with, tokens: false }
    }
}

/// Splices that are made together. They do not overlap.
pub type Change = Vec<Splice>;

/// A text, with its derivation once the search keeps to the grammar.
#[derive(Debug, Default)]
pub struct Version {
    pub text: Vec<u8>,
    pub tree: Tree,
    /// The leaves that hold text.
    pub leaves: Vec<Node>,
}

impl Version {
    fn new(text: Vec<u8>, tree: Tree) -> Version {
        let is_leaf = |node: &Node| node.symbol.rule().is_none() && node.start < node.end;
        let leaves = tree.nodes.iter().copied().filter(is_leaf).collect();
        Version { text, tree, leaves }
    }

    /// The indices of the leaves that start within `span`.
    pub fn leaves_in(&self, span: &Range<usize>) -> Range<usize> {
        let first = |at: usize| self.leaves.partition_point(|leaf| (leaf.start as usize) < at);
        first(span.start)..first(span.end)
    }

    /// The skipped text before a leaf, or after the last.
    pub fn gap(&self, leaf: usize) -> Range<usize> {
        let start = leaf.checked_sub(1).map_or(0, |before| self.leaves[before].end as usize);
        start..self.leaves.get(leaf).map_or(self.text.len(), |next| next.start as usize)
    }
}

pub struct Search<'a> {
    pub now: Rc<Version>,
    /// Whether the gaps between tokens have been seen not to matter.
    pub tight: bool,
    grammar: Option<(&'a Judge, &'a Phrases)>,
    keep_valid: bool,
    /// Whether the tree is that of each part of an invalid text that parses, one after another.
    in_parts: bool,
    effort: Effort,
    is_over: &'a dyn Fn() -> bool,
    test: &'a mut dyn FnMut(&[&[u8]]) -> Verdict,
    failed: FxHashSet<u64>,
    visited: FxHashSet<u64>,
    repeats: Repeats,
    runs: u64,
    screened: u64,
}

fn hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

impl<'a> Search<'a> {
    pub fn new(
        grammar: Option<(&'a Judge, &'a Phrases)>,
        input: &[u8],
        effort: Effort,
        is_over: &'a dyn Fn() -> bool,
        test: &'a mut dyn FnMut(&[&[u8]]) -> Verdict,
    ) -> Self {
        Search {
            now: Rc::new(Version::new(input.to_vec(), Tree::default())),
            tight: false,
            grammar,
            keep_valid: false,
            in_parts: false,
            effort,
            is_over,
            test,
            failed: FxHashSet::default(),
            visited: FxHashSet::default(),
            repeats: Repeats::default(),
            runs: 0,
            screened: 0,
        }
    }

    /// Whether the text is valid. If so it stays valid from here on.
    pub fn parse(&mut self) -> bool {
        let Some((judge, _)) = self.grammar else { return false };
        // Past the parser's limits nothing can be kept valid.
        if let Ok(Some(tree)) = judge.parser().tree(&self.now.text) {
            self.now = Rc::new(Version::new(self.now.text.clone(), tree));
            self.keep_valid = true;
        }
        self.keep_valid
    }

    /// Starts or stops keeping trees for the parts that parse. False if there is no grammar.
    pub fn read_in_parts(&mut self, on: bool) -> bool {
        self.in_parts = on && self.grammar.is_some();
        self.now = Rc::new(self.parts_of(self.now.text.clone()));
        self.in_parts
    }

    fn parts_of(&self, text: Vec<u8>) -> Version {
        let judge = self.grammar.filter(|_| self.in_parts).map(|(judge, _)| judge);
        let trees = judge.and_then(|judge| Some(judge.parser().partial(&text).ok()?.trees));
        let nodes = trees.into_iter().flatten().flat_map(|tree| tree.nodes).collect();
        Version::new(text, Tree { nodes })
    }

    pub fn finish(mut self, finished: bool) -> Shrunk {
        let valid = self.keep_valid || self.parse();
        Shrunk { text: self.now.text.clone(), runs: self.runs, valid, finished }
    }

    pub fn grammar(&self) -> (&'a Judge, &'a Phrases) {
        self.grammar.expect("passes over a derivation run only with a grammar")
    }

    /// Whether a leaf can only have the text that it has.
    pub fn is_literal(&self, leaf: &Node) -> bool {
        let source = &self.grammar().0.product().source;
        matches!(leaf.symbol, Symbol::Lexeme(id) if source[id].literal.is_some())
    }

    /// Whether this pass meets this piece of text for the first time. What could not be shortened
    /// seldom can be later, unless one of its copies has gone.
    pub fn first_visit(&mut self, pass: &str, span: Range<usize>) -> bool {
        let piece = &self.now.text[span.clone()];
        let copies = |within: &[u8]| memchr::memmem::find_iter(within, piece).count();
        let place = (copies(&self.now.text[..span.start]), copies(&self.now.text[span.end..]));
        self.visited.insert(hash((pass, piece, place)))
    }

    /// Makes the first of these changes to `base` for which the test holds, and says which.
    pub fn first_of(
        &mut self,
        base: &Version,
        changes: impl IntoIterator<Item = Change>,
    ) -> Step<Option<usize>> {
        let mut changes = changes.into_iter().enumerate();
        loop {
            let width = (self.effort.width as u64).min(self.effort.runs - self.runs).max(1);
            // Each with its number, and the count of those screened up to it.
            let mut batch: Vec<(usize, u64, Version)> = Vec::new();
            let mut spent = self.runs == self.effort.runs;
            while (batch.len() as u64) < width && !spent {
                let Some((number, change)) = changes.next() else { break };
                let fresh = |next: &Version| batch.iter().all(|(.., own)| own.text != next.text);
                if (self.is_over)() {
                    return Err(Stopped);
                }
                let gone: usize = change.iter().map(|splice| splice.span.len()).sum();
                let parsed = if self.keep_valid { base.text.len().saturating_sub(gone) } else { 0 };
                self.screened += 1 + (parsed / BYTES_A_SCREENING) as u64;
                if let Some(next) = self.screen(base, change).filter(fresh)
                    && self.repeats.admit(&self.now.text, &next.text)
                {
                    batch.push((number, self.screened, next));
                }
                spent = self.screened / SCREENED_PER_RUN >= self.effort.runs;
            }
            if batch.is_empty() {
                return if spent { Err(Stopped) } else { Ok(None) };
            }
            let texts: Vec<&[u8]> = batch.iter().map(|(.., next)| &next.text[..]).collect();
            let failures = match (self.test)(&texts) {
                Verdict::Stop => return Err(Stopped),
                Verdict::NoneHolds => texts.len(),
                Verdict::Holds(index) => index,
            };
            self.failed.extend(texts[..failures].iter().map(hash));
            self.runs += texts.len().min(failures + 1) as u64;
            if let Some((number, screened, next)) = batch.into_iter().nth(failures) {
                let next = if self.in_parts { self.parts_of(next.text) } else { next };
                (self.screened, self.now) = (screened, Rc::new(next));
                self.repeats = Repeats::default();
                return Ok(Some(number));
            }
            if spent {
                return Err(Stopped);
            }
        }
    }

    /// As [`Search::first_of`], for small changes within `span`, unless they failed in the same
    /// surroundings before. Says whether one was made.
    pub fn first_nearby(
        &mut self,
        base: &Version,
        span: Range<usize>,
        changes: impl IntoIterator<Item = Change>,
    ) -> Step<bool> {
        let before = &base.text[span.start.saturating_sub(SURROUNDINGS)..span.start];
        let place =
            hash((before, &base.text[span.start..base.text.len().min(span.end + SURROUNDINGS)]));
        let is_made = !self.visited.contains(&place) && self.first_of(base, changes)?.is_some();
        if !is_made {
            self.visited.insert(place);
        }
        Ok(is_made)
    }

    /// Makes as many of these changes as the test allows: all, or else each half in turn, later
    /// ones first, since a use must go before its definition can. Says whether all were made.
    pub fn most_of(&mut self, changes: &[Change]) -> Step<bool> {
        let base = self.now.clone();
        let plan = halvings(changes.len());
        let (mut made, mut next) = (Vec::<Range<usize>>::new(), 0);
        loop {
            let attempts = plan[next..].iter().map(|part| {
                let parts = made.iter().chain([part]);
                parts.flat_map(|part| changes[part.clone()].concat()).collect()
            });
            let Some(found) = self.first_of(&base, attempts)? else { break };
            let part = plan[next + found].clone();
            next += found;
            next += plan[next..].iter().take_while(|inner| inner.start >= part.start).count();
            made.push(part);
        }
        Ok(made.iter().map(Range::len).sum::<usize>() == changes.len())
    }

    /// What a change makes of `base`, if that is worth a run.
    pub fn screen(&self, base: &Version, mut change: Change) -> Option<Version> {
        change.sort_by_key(|splice| (splice.span.start, splice.span.end));
        let separator = self.grammar.map_or(&[][..], |(judge, _)| judge.separator());
        let whole_tokens = !separator.is_empty() && change.iter().all(|splice| splice.tokens);
        let tokens = (whole_tokens && self.keep_valid).then(|| {
            let gone: usize = change.iter().map(|splice| base.leaves_in(&splice.span).len()).sum();
            let new: usize = change.iter().map(|splice| splice.with.len()).sum();
            (base.leaves.len() + new).saturating_sub(gone)
        });
        let pieces = self.pieces(base, &change, whole_tokens);
        let spacings = &SPACINGS[..if whole_tokens { SPACINGS.len() } else { 1 }];
        let mut previous = None;
        for &may_fuse in spacings {
            let text = join(&pieces, if whole_tokens { separator } else { &[] }, may_fuse);
            if !self.is_worth_a_run(&text) {
                return None;
            }
            if previous.replace(text.len()) != Some(text.len())
                && let Some(next) = self.admitted(text)
                && tokens.is_none_or(|count| count == next.leaves.len())
            {
                return Some(next);
            }
        }
        None
    }

    fn is_worth_a_run(&self, text: &[u8]) -> bool {
        text.len() < self.now.text.len() && !self.failed.contains(&hash(text))
    }

    fn pieces<'t>(&self, base: &'t Version, change: &'t Change, tokens: bool) -> Vec<&'t [u8]> {
        let (mut pieces, mut from) = (Vec::new(), 0);
        for Splice { span, with, .. } in change {
            let mut span = span.clone();
            if tokens && self.tight {
                let leaves = base.leaves_in(&span);
                span = base.gap(leaves.start).start..base.gap(leaves.end).end;
            }
            pieces.push(&base.text[from..span.start.max(from)]);
            pieces.extend(with.iter().map(|token| &token[..]));
            from = span.end.max(from);
        }
        pieces.push(&base.text[from..]);
        pieces
    }

    fn admitted(&self, mut text: Vec<u8>) -> Option<Version> {
        if let Some(solver) =
            self.grammar.filter(|_| self.keep_valid).and_then(|own| own.1.solver.as_ref())
        {
            text = solver.mend(&text).ok()?.filter(|mended| self.is_worth_a_run(mended))?;
        }
        let tree = match self.grammar {
            None => Tree::default(),
            Some((judge, _)) if !self.keep_valid => {
                judge.admits(&text).ok()?.then(Tree::default)?
            }
            Some((judge, _)) if !judge.product().filter.accepts(&text) => return None,
            Some((judge, _)) => {
                let tree = judge.parser().tree(&text).ok()??;
                judge.obeys_rules(&text, &tree).ok()?.then_some(tree)?
            }
        };
        Some(Version::new(text, tree))
    }
}

/// Guesses at which neighbouring bytes must be kept apart, the boldest first.
const SPACINGS: [fn(u8, u8) -> bool; 3] = [
    |left, right| is_word(left) && is_word(right),
    |left, right| ![left, right].iter().any(|byte| b"(){},; \n".contains(byte)),
    |left, right| !left.is_ascii_whitespace() && !right.is_ascii_whitespace(),
];

fn join(pieces: &[&[u8]], separator: &[u8], may_fuse: fn(u8, u8) -> bool) -> Vec<u8> {
    let mut text = Vec::new();
    for piece in pieces {
        if text.last().zip(piece.first()).is_some_and(|(&left, &right)| may_fuse(left, right)) {
            text.extend(separator);
        }
        text.extend(*piece);
    }
    text
}

/// The whole of `0..count`, then its later half and that one's parts, then its earlier half.
fn halvings(count: usize) -> Vec<Range<usize>> {
    let (mut plan, mut pending) = (Vec::new(), Vec::from_iter((count > 0).then_some(0..count)));
    while let Some(part) = pending.pop() {
        match part.len() {
            1 => {}
            // So few are settled sooner one by one.
            2..=4 => pending.extend(part.clone().map(|one| one..one + 1)),
            _ => pending.extend(halves(&part)),
        }
        plan.push(part);
    }
    plan
}
