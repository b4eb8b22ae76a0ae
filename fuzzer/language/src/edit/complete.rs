//! Every way to fill the holes of a template, and what may follow a prefix.

use std::ops::RangeInclusive;

use super::Result;
use super::draft::Draft;
use super::editor::{Editor, Unit};
use super::repair::Seen;
use super::script::Step;
use crate::automata::{Dfa, Nfa};
use crate::edit::fill::{
    Budget, Distinct, Forest, Item, Lattice, Letter, Move, Plan, Sets, Units, utf8_lead,
};
use crate::error::Error;
use crate::exact::Language;
use crate::limits::Limits;
use crate::parse::PARSE_STEPS;
use crate::product::Lengths;

/// A run of more characters than this, beyond ASCII, is given by its ends.
const SPELLED_OUT: u32 = 128;

struct Holes<'a>(&'a [bool]);

impl Plan for Holes<'_> {
    fn moves(&self, used: usize, edits: u32, moves: &mut Vec<Move>) {
        moves.extend(self.0.get(used).map(|&hole| match hole {
            true => Move::Fresh { used: used + 1, edits, except: None },
            false => Move::Keep { used: used + 1, edits },
        }));
    }

    fn stops(&self, used: usize, _: u32) -> Option<u32> {
        (used == self.0.len()).then_some(0)
    }
}

pub struct Completions<'a> {
    draft: Draft<'a>,
    lattice: Lattice,
    forest: Forest,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Next {
    Text(Vec<u8>),
    AnyOf(RangeInclusive<char>),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Following {
    pub units: Vec<Next>,
    /// Whether the prefix is, or can be filled to be, valid as it stands.
    pub could_end: bool,
}

impl Editor {
    /// `hole` is the text that marks a hole. It is not empty.
    pub fn completions<'a>(&'a self, template: &'a [u8], hole: &[u8]) -> Result<Completions<'a>> {
        let (draft, budget) = (
            Draft::new(self, &self.grammar, template, Some(hole))?,
            &mut Budget::new(&self.limits),
        );
        let guard = draft.guard(draft.holes.iter().filter(|&&hole| hole).count());
        let lattice = Lattice::new(&draft.units, &Holes(&draft.holes), &guard, budget)?;
        let forest = self.order.fill(&draft.network, &lattice, budget)?;
        Ok(Completions { draft, lattice, forest })
    }

    /// The units that some valid input has after `prefix`, which may have holes.
    pub fn following(&self, prefix: &[u8], hole: &[u8]) -> Result<Following> {
        let (grammar, budget) = (self.filtered_grammar()?, &mut Budget::new(&self.limits));
        let draft = Draft::new(self, &grammar, prefix, Some(hole))?;
        let lattice =
            Lattice::new(&draft.units, &Holes(&draft.holes), &draft.open_guard(), budget)?;
        let (mut sets, mut could_end) = (Sets::new(&draft.network), false);
        let readers = sets.sweep(&lattice, budget, |sets, node, closed, _| {
            could_end |= lattice.stops[node as usize].is_some() && sets.is_whole(closed);
            Ok(true)
        })?;
        let units = if self.unit == Unit::Char {
            characters(&mut sets, &readers, budget)?
        } else {
            let fits = |&letter: &Letter| !sets.after(&readers, letter).is_empty();
            let letters = (0..draft.texts.len() as Letter).filter(fits);
            let mut texts: Vec<_> =
                letters.map(|letter| draft.texts[letter as usize].clone()).collect();
            texts.sort();
            texts.into_iter().map(Next::Text).collect()
        };
        Ok(Following { units, could_end })
    }
}

fn characters(sets: &mut Sets, readers: &[Item], budget: &mut Budget) -> Result<Vec<Next>> {
    let mut codes = Vec::new();
    for (byte, (lacking, next)) in (0..=255).filter_map(|byte| Some((byte, utf8_lead(byte)?))) {
        let bits = u32::from(if lacking == 0 { byte } else { byte & (0x3f >> lacking) });
        let tails = tails(sets, sets.after(readers, byte.into()), lacking, next, budget)?;
        codes.extend(
            tails.into_iter().filter_map(|tail| char::from_u32(bits << (6 * lacking) | tail)),
        );
    }
    let runs = codes.chunk_by(|&a, &b| a as u32 + 1 == b as u32 && !a.is_ascii());
    let units = runs.flat_map(|run| match run.len() as u32 > SPELLED_OUT {
        true => vec![Next::AnyOf(run[0]..=run[run.len() - 1])],
        false => run.iter().map(|c| Next::Text(c.to_string().into_bytes())).collect(),
    });
    Ok(units.collect())
}

/// The bits of each way to read the `lacking` last bytes of a character, the first from `next`.
fn tails(
    sets: &mut Sets,
    mut items: Vec<Item>,
    lacking: u8,
    next: RangeInclusive<u8>,
    budget: &mut Budget,
) -> Result<Vec<u32>> {
    if items.is_empty() || lacking == 0 {
        return Ok(vec![0; usize::from(!items.is_empty())]);
    }
    sets.settle(&mut items, budget)?;
    let (mut found, mut before, mut rests) = (Vec::new(), Vec::new(), Vec::new());
    for byte in next {
        let after = sets.after(&items, byte.into());
        if after != before {
            rests = tails(sets, after.clone(), lacking - 1, 0x80..=0xbf, budget)?;
            before = after;
        }
        found.extend(rests.iter().map(|rest| u32::from(byte & 0x3f) << (6 * (lacking - 1)) | rest));
    }
    Ok(found)
}

impl Completions<'_> {
    /// Gives `emit` each filling once, in a fixed order, for as long as it answers `true`.
    pub fn list<E: From<Error>>(
        &self,
        emit: &mut dyn FnMut(&[u8]) -> Result<bool, E>,
    ) -> Result<(), E> {
        let (draft, limits) = (&self.draft, &self.draft.editor.limits);
        let step = |&hole| if hole { Step::Replace } else { Step::Keep };
        let (steps, mut texts): (Vec<_>, _) =
            (draft.holes.iter().map(step).collect(), Seen::default());
        let mut budget = Budget::new(limits);
        for answer in self.answers()? {
            let answer = answer?;
            let text = match draft.editor.screens() {
                false => Some(answer.iter().map(|&letter| letter as u8).collect()),
                true => {
                    let written = draft.written(&self.units_of(&answer), &steps)?;
                    let repeats = draft.editor.unit == Unit::Token;
                    written.map(|(text, _)| text).filter(|text| !repeats || texts.insert(text))
                }
            };
            match text {
                Some(text) if !emit(&text)? => break,
                Some(_) => {}
                None => budget.spend(50 * answer.len())?,
            }
        }
        Ok(())
    }

    /// Cuts an answer where the template is cut, which stray bytes could otherwise upset.
    fn units_of(&self, answer: &[Letter]) -> Units {
        let (mut units, draft) = (Units::default(), &self.draft);
        for (unit, &hole) in draft.holes.iter().enumerate() {
            let rest = &answer[units.letters.len()..];
            let lead = utf8_lead(rest[0] as u8).filter(|_| draft.editor.unit == Unit::Char);
            let fresh = 1 + lead.map_or(0, |(lacking, _)| usize::from(lacking));
            units.push(
                rest[..if hole { fresh } else { draft.units.get(unit).len() }].iter().copied(),
            );
        }
        units
    }

    /// A graph of parser states suits few holes in a text of any length. Many holes in a row make
    /// it too large, and then the forest is listed as a grammar, which suits short texts.
    fn answers(&self) -> Result<Box<dyn Iterator<Item = Result<Vec<Letter>>>>> {
        let (draft, limits) = (&self.draft, &self.draft.editor.limits);
        let mut brief = limits.clone();
        let enough = 20_000_000 + 1000 * draft.units.letters.len() as u64;
        brief.set(PARSE_STEPS, limits.get(PARSE_STEPS).min(enough));
        match Distinct::new((&draft.network, &self.lattice, &self.forest), &mut Budget::new(&brief))
        {
            Ok(distinct) => Ok(Box::new(distinct.into_list(0).map(Ok))),
            Err(_) => self.answers_by_grammar(),
        }
    }

    pub(super) fn answers_by_grammar(
        &self,
    ) -> Result<Box<dyn Iterator<Item = Result<Vec<Letter>>>>> {
        let (draft, limits) = (&self.draft, &self.draft.editor.limits);
        let width = (draft.texts.len().max(2) - 1).ilog2() as usize / 8 + 1;
        let codes = |letters: &[Letter]| codes(letters, width, limits);
        let grammar = self.forest.grammar(&draft.network, &self.lattice, codes)?;
        let listing = Language::new(&grammar, limits)?.list(Lengths::default());
        let letter = |code: &[u8]| code.iter().fold(0, |high, &low| high << 8 | Letter::from(low));
        Ok(Box::new(listing.map(move |codes| Ok(codes?.chunks(width).map(letter).collect()))))
    }
}

/// The letters' numbers, each in `width` bytes.
fn codes(letters: &[Letter], width: usize, limits: &Limits) -> Result<Dfa> {
    let mut nfa = Nfa::default();
    let [start, end] = [(); 2].map(|()| nfa.add_state());
    for letter in letters {
        let mut from = start;
        for (left, &byte) in (0..width).rev().zip(&letter.to_be_bytes()[4 - width..]) {
            let to = if left == 0 { end } else { nfa.add_state() };
            nfa.add_arc(std::mem::replace(&mut from, to), byte..=byte, to);
        }
    }
    nfa.determinize(start, end, limits)
}
