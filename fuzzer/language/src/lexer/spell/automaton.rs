//! The spelling automaton. From each state, each token has one gap before it and some arcs.
//!
//! Only pairs of tokens that can be neighbours in the grammar are looked at.

use rustc_hash::{FxHashMap, FxHashSet};

use super::super::{Action, Guard};
use super::cut::Piece;
use super::demand::Demand;
use super::effect::Effects;
use super::gaps::{Gap, gaps, line_start};
use super::levels::Levels;
use super::solid::{END, Solid};
use super::texts::{Place, Texts};
use crate::automata::Dfa;
use crate::error::Result;
use crate::grammar::LexemeId;
use crate::intern::Interner;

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

/// The place is `None` until some text is written.
type State = (Option<Place>, Demand);

pub(super) struct Automaton<'t, 'a> {
    pub texts: &'t mut Texts<'a>,
    pub levels: Option<Levels>,
    states: Interner<State>,
    /// The pieces that are a marker's text: nothing, and a line break.
    marks: [u32; 2],
    /// Gap 0 is empty.
    pub gaps: Interner<Vec<u8>>,
    /// A token, and the arcs for its texts.
    pub fans: Interner<(u32, Vec<Arc>)>,
    pub entries: FxHashMap<(u32, u32), Option<Entry>>,
    /// Each state with each set of tokens that can come next there.
    pub visits: Vec<(u32, u32)>,
}

impl<'t, 'a> Automaton<'t, 'a> {
    pub fn explore(
        texts: &'t mut Texts<'a>,
        solid: &Solid,
        levels: Option<Levels>,
        effects: &mut Effects,
    ) -> Result<Automaton<'t, 'a>> {
        let mut this = Automaton {
            marks: [&b""[..], b"\n"]
                .map(|text| texts.cutter.add(Piece::Text(Dfa::literal(text).into()))),
            texts,
            levels,
            states: Interner::starting_with((None, Demand::default())),
            gaps: Interner::starting_with(Vec::new()),
            fans: Interner::default(),
            entries: FxHashMap::default(),
            visits: vec![(FIRST, solid.nodes[0].first)],
        };
        let mut seen = FxHashSet::default();
        let mut gaps_of = FxHashMap::default();
        let mut done = 0;
        while let Some(&(state, set)) = this.visits.get(done) {
            let (written, demand) = this.states[state].clone();
            let place = written.unwrap_or(Place::clear(0));
            let gaps = gaps_of.entry((written, demand.line)).or_insert_with(|| {
                if let Some(line) = demand.line {
                    return line_start(this.texts, place, line, effects).into_iter().collect();
                }
                let mut gaps = gaps(this.texts, place, written.is_none(), effects);
                if !this.texts.cutter.care.carry && written.is_some() {
                    prefer_settling(&mut gaps);
                }
                gaps
            });
            this.texts.cutter.budget.spend(4 * solid.sets[set].len())?;
            for &token in solid.sets[set].iter().filter(|&&token| token != END) {
                if this.entries.contains_key(&(state, token)) {
                    continue;
                }
                let entry = match this.marked(written, &demand, token) {
                    Some(after) => after.map(|after| this.mark(token, after)),
                    None => this.choose(gaps, written.is_none(), &demand, token, effects)?,
                };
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

    /// If the token is a marker: its piece and the state after it, or `None` if it cannot come.
    fn marked(
        &mut self,
        written: Option<Place>,
        demand: &Demand,
        token: u32,
    ) -> Option<Option<(u32, State)>> {
        let lexer = self.texts.lexer;
        if lexer.look(LexemeId(token)).is_some() {
            return Some(Some((self.marks[0], (written, demand.with_look(LexemeId(token))))));
        }
        let (shift, level) = self.levels?.meaning(token)?;
        let after = written.zip(demand.with_shift(shift, level, lexer));
        Some(after.and_then(|(mut place, after)| {
            let begun = |demand: &Demand| demand.line.is_some_and(|line| line.begun);
            let breaks = begun(&after) && !begun(demand);
            if breaks {
                place.pending = Some(self.texts.cutter.watch.step(place.pending?, b'\n')?);
            }
            Some((self.marks[usize::from(breaks)], (Some(place), after)))
        }))
    }

    fn mark(&mut self, token: u32, (piece, to): (u32, State)) -> Entry {
        let arc = Arc { piece, effect: 0, to: self.states.number(to) };
        Entry { gap: 0, fan: self.fans.number((token, vec![arc])) }
    }

    /// Takes the first gap after which the token can be written at all.
    fn choose(
        &mut self,
        gaps: &[Gap],
        first: bool,
        demand: &Demand,
        token: u32,
        effects: &mut Effects,
    ) -> Result<Option<Entry>> {
        let rules = self.texts.rules(Action::Emit(LexemeId(token)), 0);
        let lexer = self.texts.lexer;
        let immediate = rules.iter().any(|&rule| lexer.spec.rules[rule].immediate);
        let opening = rules.iter().any(|&rule| lexer.spec.rules[rule].guard == Some(Guard::Start));
        let fits = |gap: &&Gap| {
            (!immediate || gap.text.is_empty()) && demand.allows(&gap.text, LexemeId(token), lexer)
        };
        for gap in gaps.iter().filter(fits) {
            self.texts.at_start = opening && first && gap.text.is_empty();
            let mut arcs = Vec::new();
            for &end in &gap.ends {
                self.texts.cutter.budget.spend(20)?;
                for way in self.texts.ways(end, LexemeId(token), effects)? {
                    let to = self.states.number((Some(way.to), Demand::default()));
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
        let (written, demand) = &self.states[state];
        let pending = written.and_then(|place| place.pending);
        pending.is_none_or(|pending| self.texts.cutter.watch.may_end(pending))
            && demand.may_end(self.texts.lexer)
    }

    pub fn states(&self) -> u32 {
        self.states.len() as u32
    }
}

/// Where watchers may not outlive a token, white space is worth trying before no gap at all.
fn prefer_settling(gaps: &mut [Gap]) {
    if gaps.first().is_some_and(|gap| !gap.text.is_empty()) {
        gaps[1..].sort_by_key(|gap| gap.text.is_empty() || !gap.text.trim_ascii().is_empty());
    }
}
