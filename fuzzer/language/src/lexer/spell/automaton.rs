//! The spelling automaton. From each state, each token has one gap before it and some arcs.
//!
//! Only pairs of tokens that can be neighbours in the grammar are looked at.

use rustc_hash::{FxHashMap, FxHashSet};

use super::super::Action;
use super::super::intern::Interner;
use super::effect::{Effect, Effects};
use super::gaps::{Gap, gaps};
use super::solid::{END, Solid};
use super::texts::{Piece, Place, Texts};
use crate::error::Result;
use crate::grammar::LexemeId;

/// The state at the start of the input. No arc returns to it.
pub(super) const FIRST: u32 = 0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Arc {
    pub piece: u32,
    pub effect: u32,
    pub to: u32,
}

/// How a token is written from some state: indices into `gaps` and `fans`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub gap: u32,
    pub fan: u32,
}

pub(super) struct Automaton<'t, 'a> {
    pub texts: &'t mut Texts<'a>,
    /// `None` is the start.
    states: Interner<Option<Place>>,
    /// Gap 0 is empty.
    pub gaps: Interner<Vec<u8>>,
    /// A token, and the arcs for its texts.
    pub fans: Interner<(u32, Vec<Arc>)>,
    entries: FxHashMap<(u32, u32), Option<Entry>>,
    /// Each state with each set of tokens that can come next there.
    pub visits: Vec<(u32, u32)>,
}

impl<'t, 'a> Automaton<'t, 'a> {
    pub fn explore(
        texts: &'t mut Texts<'a>,
        solid: &Solid,
        effects: &mut Effects,
    ) -> Result<Automaton<'t, 'a>> {
        let mut this = Automaton {
            texts,
            states: Interner::starting_with(None),
            gaps: Interner::starting_with(Vec::new()),
            fans: Interner::default(),
            entries: FxHashMap::default(),
            visits: vec![(FIRST, solid.nodes[0].first)],
        };
        let mut seen = FxHashSet::default();
        let mut gaps_of = FxHashMap::default();
        let mut done = 0;
        while let Some(&(state, set)) = this.visits.get(done) {
            let place = this.states[state].unwrap_or(Place::clear(0));
            let gaps = gaps_of.entry(state).or_insert_with(|| {
                let mut gaps = gaps(this.texts, place, state == FIRST, effects);
                if !this.texts.care.carry && state != FIRST {
                    prefer_settling(&mut gaps);
                }
                gaps
            });
            this.texts.budget.spend(4 * solid.sets[set].len())?;
            for &token in solid.sets[set].iter().filter(|&&token| token != END) {
                if this.entries.contains_key(&(state, token)) {
                    continue;
                }
                let entry = this.choose(gaps, token, effects)?;
                this.entries.insert((state, token), entry);
                for arc in entry.iter().flat_map(|entry| &this.fans[entry.fan].1) {
                    let visit = (arc.to, solid.after_token[token as usize]);
                    this.visits.extend(seen.insert(visit).then_some(visit));
                }
            }
            done += 1;
        }
        Ok(this)
    }

    /// Takes the first gap after which the token can be written at all.
    fn choose(&mut self, gaps: &[Gap], token: u32, effects: &mut Effects) -> Result<Option<Entry>> {
        let rules = self.texts.rules(Action::Emit(LexemeId(token)), 0);
        let immediate = rules.iter().any(|&rule| self.texts.lexer.spec.rules[rule].immediate);
        for gap in gaps.iter().filter(|gap| !immediate || gap.text.is_empty()) {
            let mut arcs = Vec::new();
            for &end in &gap.ends {
                self.texts.budget.spend(20)?;
                for way in self.texts.ways(end, LexemeId(token), effects)? {
                    let to = self.states.number(Some(way.to));
                    arcs.push(Arc { piece: way.piece, effect: way.effect, to });
                }
            }
            if !arcs.is_empty() {
                let (gap, fan) =
                    (self.gaps.number_of(&gap.text[..]), self.fans.number((token, arcs)));
                return Ok(Some(Entry { gap, fan }));
            }
        }
        Ok(None)
    }

    pub fn entry(&self, state: u32, token: u32) -> Option<Entry> {
        self.entries.get(&(state, token)).copied().flatten()
    }

    /// For each state, how many kinds of token can lead to it.
    pub fn popularity(&self) -> Vec<usize> {
        let fans = (0..self.fans.len() as u32).map(|fan| &self.fans[fan]);
        let arcs = fans.flat_map(|(token, arcs)| arcs.iter().map(move |arc| (arc.to, *token)));
        let mut counts = vec![0; self.states.len()];
        arcs.collect::<FxHashSet<_>>().iter().for_each(|&(to, _)| counts[to as usize] += 1);
        counts
    }

    pub fn may_end(&self, state: u32) -> bool {
        let pending = self.states[state].and_then(|place| place.pending);
        pending.is_none_or(|pending| self.texts.watch.may_end(pending))
    }

    pub fn into_spellings(self, effects: Effects) -> Spellings {
        Spellings {
            may_end: (0..self.states.len() as u32).map(|state| self.may_end(state)).collect(),
            gaps: self.gaps.into_values(),
            fans: self.fans.into_values(),
            entries: self.entries,
            pieces: std::mem::take(&mut self.texts.pieces),
            effects: effects.all.into_values(),
        }
    }
}

/// Where watchers may not outlive a token, white space is worth trying before no gap at all.
fn prefer_settling(gaps: &mut [Gap]) {
    if gaps.first().is_some_and(|gap| !gap.text.is_empty()) {
        gaps[1..].sort_by_key(|gap| gap.text.is_empty() || !gap.text.trim_ascii().is_empty());
    }
}

/// What is kept of the automaton, to run it on given tokens.
pub(super) struct Spellings {
    may_end: Vec<bool>,
    gaps: Vec<Vec<u8>>,
    fans: Vec<(u32, Vec<Arc>)>,
    entries: FxHashMap<(u32, u32), Option<Entry>>,
    pieces: Vec<Piece>,
    effects: Vec<Effect>,
}

impl Spellings {
    pub fn respell<'t>(
        &self,
        tokens: impl IntoIterator<Item = (LexemeId, &'t [u8])>,
    ) -> Option<Vec<u8>> {
        let (mut spelled, mut state, mut saved) = (Vec::new(), FIRST, Vec::<u32>::new());
        for (token, text) in tokens {
            let entry = (*self.entries.get(&(state, token.0))?)?;
            let arc = self.fans[entry.fan as usize].1.iter().find(|arc| {
                let pops = &self.effects[arc.effect as usize].pops;
                saved.iter().rev().take(pops.len()).eq(pops)
                    && self.pieces[arc.piece as usize].accepts(text)
            })?;
            let effect = &self.effects[arc.effect as usize];
            saved.truncate(saved.len() - effect.pops.len());
            saved.extend(&effect.pushes);
            spelled.extend(&self.gaps[entry.gap as usize]);
            spelled.extend(text);
            state = arc.to;
        }
        self.may_end[state as usize].then_some(spelled)
    }
}
