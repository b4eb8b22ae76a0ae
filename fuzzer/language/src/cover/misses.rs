//! Small edits of valid inputs that the parser proves to be outside the grammar, or the constraints.

use std::ops::Range;

use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};
use rustc_hash::FxHashSet;

use super::flaw::Flaw;
use super::moves::{Gap, Move, common_ends};
use super::values::plainest;
use crate::automata::DEAD;
use crate::error::Result;
use crate::fields::Solver;
use crate::grammar::{Node, Symbol, Tree};
use crate::judge::Judge;
use crate::limits::Limits;
use crate::shrink::characters;

/// What lenient parsers of many languages let through.
const TEMPTING: [&[u8]; 20] = [
    b"NaN",
    b"Infinity",
    b"-Infinity",
    b"+1",
    b"01",
    b"1.",
    b".5",
    b"0x1",
    b"1_0",
    b"1e",
    b"'a'",
    b"\"\\q\"",
    b"\"\n\"",
    b"/**/",
    b"//\n",
    b"#\n",
    b"\xef\xbb\xbf",
    b"\xc2\xa0",
    b"\x0c",
    b"\0",
];
/// Places for words are sought in this many inputs.
const SURVEYED: usize = 2000;
/// A miss that goes wrong just as an earlier one did is skipped this many times in a row.
const CHOOSINESS: usize = 3;
/// After this many failures in a row, one more edit is stacked on each; after `MOST_EDITS`
/// times as many the search ends.
const PATIENCE: usize = 1000;
const MOST_EDITS: usize = 8;

/// `removed` bytes from `at` on gave way to `inserted`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Edit {
    pub kind: &'static str,
    pub at: usize,
    pub removed: Vec<u8>,
    pub inserted: Vec<u8>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Miss {
    pub text: Vec<u8>,
    /// Which of the valid inputs was edited.
    pub parent: usize,
    pub edit: Edit,
}

/// Up to `count` distinct inputs that are outside the grammar, yet within the regex and length
/// constraints. Up to half have one of `words` in the place of some part of a valid input.
pub fn near_misses(
    judge: &Judge,
    valid: &[&[u8]],
    words: &[Vec<u8>],
    count: usize,
    rng: &mut impl Rng,
    tick: &dyn Fn(),
) -> Result<Vec<Miss>> {
    let mut editor = Editor::new(judge, valid, false, tick);
    if count > 0 && !valid.is_empty() {
        let places = editor.places()?;
        editor.spoil_fields(count.div_ceil(4), rng)?;
        editor.place_words(words, &places, count.div_ceil(2).max(words.len()).min(count))?;
        let tempting = TEMPTING.map(<[u8]>::to_vec);
        editor.place_words(&tempting, &places, (editor.found.len() + count / 4).min(count))?;
        editor.edit_at_random(count, rng)?;
    }
    Ok(editor.found)
}

/// Up to `count` distinct inputs that are in the grammar, yet just break the constraints.
pub fn outsiders(
    judge: &Judge,
    valid: &[&[u8]],
    count: usize,
    rng: &mut impl Rng,
    tick: &dyn Fn(),
) -> Result<Vec<Miss>> {
    let mut editor = Editor::new(judge, valid, true, tick);
    if count > 0 && !valid.is_empty() {
        editor.edit_at_random(count, rng)?;
    }
    Ok(editor.found)
}

struct Editor<'a> {
    /// Whether an edit is to break the constraints, and not the grammar.
    outside: bool,
    judge: &'a Judge,
    valid: &'a [&'a [u8]],
    /// One text of each of the grammar's lexemes.
    tokens: Vec<Vec<u8>>,
    found: Vec<Miss>,
    known: FxHashSet<Vec<u8>>,
    flaws: FxHashSet<(&'static str, Flaw)>,
    skipped: usize,
    tick: &'a dyn Fn(),
}

const KINDS: [&str; 11] = [
    "drop token",
    "insert token",
    "replace character",
    "truncate",
    "repeat token",
    "drop character",
    "replace token",
    "drop rule",
    "insert character",
    "swap tokens",
    "append token",
];

impl<'a> Editor<'a> {
    fn new(judge: &'a Judge, valid: &'a [&'a [u8]], outside: bool, tick: &'a dyn Fn()) -> Self {
        let tokens = judge.product().source.lexemes.iter().filter_map(|own| plainest(&own.dfa));
        Editor {
            outside,
            judge,
            valid,
            tokens: tokens.filter(|token| !token.is_empty()).collect(),
            found: Vec::new(),
            known: FxHashSet::default(),
            flaws: FxHashSet::default(),
            skipped: 0,
            tick,
        }
    }

    /// Makes one computed field wrong in each of up to `count` inputs.
    fn spoil_fields(&mut self, count: usize, rng: &mut impl Rng) -> Result<()> {
        let Some(solver) = Solver::new(&self.judge.product().source, &Limits::default()) else {
            return Ok(());
        };
        for parent in (0..self.valid.len()).cycle().take(count.saturating_mul(MOST_EDITS)) {
            let mut text = self.valid[parent].to_vec();
            let Some(mut tree) = solver.parse(&text)?.filter(|_| self.found.len() < count) else {
                break;
            };
            if solver.spoil(&mut text, &mut tree, rng).is_some() {
                self.offer("wrong field", parent, text, true)?;
            }
        }
        Ok(())
    }

    /// Whether `text` is of the kind that is sought, and differs enough from those before.
    fn is_miss(&mut self, kind: &'static str, text: &[u8], choosy: bool) -> Result<bool> {
        let judge = self.judge;
        if self.outside {
            let breaks = || Ok(!judge.is_valid(text)? && !judge.checker().accepts(text)?);
            return if judge.parser().accepts(text)? { breaks() } else { Ok(false) };
        } else if !judge.product().filter.accepts(text) {
            return Ok(false);
        }
        let Some(flaw) = Flaw::of(judge, text)? else { return Ok(false) };
        if !judge.admits(text)? {
            return Ok(false);
        }
        let is_stale = !self.flaws.insert((kind, flaw)) && choosy && self.skipped < CHOOSINESS;
        self.skipped = if is_stale { self.skipped + 1 } else { 0 };
        Ok(!is_stale)
    }

    fn tree(&self, input: &[u8]) -> Result<Tree> {
        Ok(self.judge.parser().tree(input)?.unwrap_or_default())
    }

    /// Keeps `text` if it is a new near miss.
    fn offer(
        &mut self,
        kind: &'static str,
        parent: usize,
        text: Vec<u8>,
        choosy: bool,
    ) -> Result<bool> {
        if self.known.contains(&text) || !self.is_miss(kind, &text, choosy)? {
            return Ok(false);
        }
        let old = self.valid[parent];
        let (at, tail) = common_ends(old, &text);
        let [removed, inserted] = [old, &text].map(|text| text[at..text.len() - tail].to_vec());
        self.known.insert(text.clone());
        self.found.push(Miss { text, parent, edit: Edit { kind, at, removed, inserted } });
        (self.tick)();
        Ok(true)
    }

    /// A place of each symbol, in the shortest input that has it. A word most often passes for a
    /// name, a number or a string, so those come first.
    fn places(&self) -> Result<Vec<(usize, Range<usize>)>> {
        let source = &self.judge.product().source;
        let mut parents: Vec<usize> = (0..self.valid.len()).collect();
        parents.sort_by_key(|&parent| self.valid[parent].len());
        let (mut places, mut symbols, mut spans) =
            (Vec::new(), FxHashSet::default(), FxHashSet::default());
        for &parent in parents.iter().take(SURVEYED) {
            let tree = self.tree(self.valid[parent])?;
            let mut above: Vec<(usize, Symbol)> = Vec::new();
            for (at, node) in tree.nodes.iter().enumerate() {
                while above.pop_if(|(end, _)| *end <= at).is_some() {}
                // A string as a key and a string as a value are two places.
                let role =
                    above.iter().rev().take(2).map(|&(_, symbol)| symbol).collect::<Vec<_>>();
                above.push((tree.subtree(at).end, node.symbol));
                let text = &self.valid[parent][node.span()];
                let rank = match node.symbol {
                    _ if text.trim_ascii().is_empty() => 2,
                    Symbol::Lexeme(id) if source[id].literal.is_none() => 0,
                    Symbol::Lexeme(_) => 3,
                    Symbol::Rule(_) => 1,
                };
                if symbols.insert((node.symbol, role)) && spans.insert((parent, node.span())) {
                    let is_leaf_of_whole = node.span().len() == self.valid[parent].len();
                    places.push((if is_leaf_of_whole { 0 } else { rank }, parent, node.span()));
                }
            }
        }
        places.sort_by_key(|&(rank, ..)| rank);
        Ok(places.into_iter().map(|(_, parent, span)| (parent, span)).collect())
    }

    /// Tries every word at one place before any at the next, until there are `count` misses.
    fn place_words(
        &mut self,
        words: &[Vec<u8>],
        places: &[(usize, Range<usize>)],
        count: usize,
    ) -> Result<()> {
        for (parent, span) in places {
            for span in [span.clone(), span.start..span.start] {
                for word in words {
                    if self.found.len() >= count {
                        return Ok(());
                    }
                    let gap = if span.is_empty() { self.judge.separator() } else { &[] };
                    let text = Move::Replace(span.clone(), word)
                        .on_copy(self.valid[*parent], Gap::After(gap));
                    self.offer("word", *parent, text, false)?;
                }
            }
        }
        Ok(())
    }

    fn edit_at_random(&mut self, count: usize, rng: &mut impl Rng) -> Result<()> {
        let (mut failures, mut turn, mut edits) = (0, 0, 1);
        while self.found.len() < count && edits <= MOST_EDITS {
            // The shorter of two, since a short input shows its flaw best.
            let pair = [(); 2].map(|()| rng.random_range(0..self.valid.len()));
            let parent = pair[usize::from(self.valid[pair[1]].len() < self.valid[pair[0]].len())];
            let mut kind = KINDS[(turn + failures / (2 * CHOOSINESS)) % KINDS.len()];
            let mut text =
                self.edited(self.valid[parent], &self.tree(self.valid[parent])?, kind, rng);
            for _ in 1..edits {
                let more = ["replace character", "insert character", "drop character"];
                let more = more[rng.random_range(0..more.len())];
                text = text.and_then(|text| self.edited(&text, &Tree::default(), more, rng));
                kind = "several edits";
            }
            match text.map_or(Ok(false), |text| self.offer(kind, parent, text, true))? {
                true => (failures, turn) = (0, turn + 1),
                false if failures == PATIENCE => (failures, edits) = (0, edits + 1),
                false => failures += 1,
            }
        }
        Ok(())
    }

    /// `None` if the text has no place for this kind of edit.
    fn edited(&self, text: &[u8], tree: &Tree, kind: &str, rng: &mut impl Rng) -> Option<Vec<u8>> {
        let solid = |rule: bool| -> Vec<Range<usize>> {
            let wanted =
                |node: &&Node| node.symbol.rule().is_some() == rule && node.start < node.end;
            tree.nodes.iter().filter(wanted).map(Node::span).collect()
        };
        let (tokens, gap) = (solid(false), self.judge.separator());
        let own = tokens.choose(rng).cloned();
        let character = characters(text, 0..text.len()).choose(rng).cloned();
        let other = self.tokens.choose(rng).map(Vec::as_slice);
        let end = text.len()..text.len();
        let byte;
        let (edit, gap) = match kind {
            "drop token" => (Move::Drop(own?), Gap::None),
            "drop rule" => (Move::Drop(solid(true).choose(rng)?.clone()), Gap::None),
            "drop character" => (Move::Drop(character?), Gap::None),
            "truncate" => (Move::Truncate(character?.start), Gap::None),
            "replace token" => (Move::Replace(own?, other?), Gap::None),
            "append token" => (Move::Replace(end, other?), Gap::Before(gap)),
            "insert token" | "repeat token" => {
                let own = own?;
                let new = if kind == "repeat token" { &text[own.clone()] } else { other? };
                (Move::Replace(own.start..own.start, new), Gap::After(gap))
            }
            "swap tokens" => {
                let at = rng.random_range(0..tokens.len().max(2) - 1);
                let [left, right] = tokens.get(at..)?.first_chunk()?.clone();
                (Move::Swap(left, right), Gap::None)
            }
            "replace character" => {
                let span = character?;
                byte = [self.byte_after(&text[..span.start], text, rng)?];
                (Move::Replace(span, &byte), Gap::None)
            }
            _ => {
                let at =
                    character.filter(|_| rng.random_range(0..=text.len()) > 0).unwrap_or(end).start;
                byte = [self.byte_after(&text[..at], text, rng)?];
                (Move::Replace(at..at, &byte), Gap::None)
            }
        };
        Some(edit.on_copy(text, gap))
    }

    /// A byte that the regex constraints allow after `prefix`: mostly printable, or one of `text`.
    fn byte_after(&self, prefix: &[u8], text: &[u8], rng: &mut impl Rng) -> Option<u8> {
        let dfa = &self.judge.product().filter.dfa;
        let state = dfa.run(dfa.start(), prefix);
        let allowed: Vec<u8> =
            (0..=255).filter(|&byte| self.outside || dfa.step(state, byte) != DEAD).collect();
        let favoured = match rng.random_range(0..10) {
            0 => None,
            1 | 2 => b"\0\t\n\r\x0b\x1f\x7f\x80\xff".choose(rng).copied(),
            3 | 4 => text.choose(rng).copied(),
            _ => Some(rng.random_range(b' '..=b'~')),
        };
        favoured.filter(|byte| allowed.contains(byte)).or_else(|| allowed.choose(rng).copied())
    }
}
