//! What is kept of the spelling automaton, to run it on given tokens.

use rustc_hash::FxHashMap;

use super::automaton::{Arc, Automaton, Entry, FIRST};
use super::cut::Piece;
use super::effect::{Effect, Effects};
use super::levels::Levels;
use crate::grammar::LexemeId;
use crate::intern::Interner;

/// Where code may or may not change the mode, so many guesses are followed at once.
const MOST_WAYS: usize = 64;

pub(super) struct Spellings {
    may_end: Vec<bool>,
    gaps: Vec<Vec<u8>>,
    fans: Vec<(u32, Vec<Arc>)>,
    entries: FxHashMap<(u32, u32), Option<Entry>>,
    pieces: Vec<Piece>,
    effects: Vec<Effect>,
    /// For each lexeme that is a marker, its text.
    markers: Vec<Option<&'static [u8]>>,
    levels: Option<Levels>,
}

#[derive(Clone, Copy)]
struct Way {
    state: u32,
    /// The saved modes, as a number in the interner of stacks.
    saved: u32,
    /// The way that this one continues, and the gap that it took from there.
    from: usize,
    gap: u32,
}

impl Spellings {
    pub fn new(automaton: Automaton, effects: Effects) -> Spellings {
        let markers = &automaton.texts.lexer.markers;
        Spellings {
            may_end: (0..automaton.states()).map(|state| automaton.may_end(state)).collect(),
            markers: markers.iter().map(|marker| Some(marker.as_ref()?.text())).collect(),
            gaps: automaton.gaps.into_values(),
            fans: automaton.fans.into_values(),
            entries: automaton.entries,
            pieces: std::mem::take(&mut automaton.texts.cutter.pieces),
            effects: effects.all.into_values(),
            levels: automaton.levels,
        }
    }

    pub fn respell<'t>(
        &self,
        tokens: impl IntoIterator<Item = (LexemeId, &'t [u8])>,
    ) -> Option<Vec<u8>> {
        let mut stacks = Interner::default();
        let mut ways = vec![Way { state: FIRST, saved: u32::MAX, from: 0, gap: 0 }];
        let (mut texts, mut open, mut level) = (Vec::new(), 0..1, 0);
        for (token, text) in tokens {
            let text = self.markers.get(token.index()).copied().flatten().unwrap_or(text);
            let token = self.levels.map_or(Some(token), |levels| levels.copy(token, &mut level))?;
            for from in open.clone() {
                let Some(&Some(entry)) = self.entries.get(&(ways[from].state, token.0)) else {
                    continue;
                };
                for arc in &self.fans[entry.fan as usize].1 {
                    let effect = &self.effects[arc.effect as usize];
                    let Some(saved) = applied(effect, ways[from].saved, &mut stacks) else {
                        continue;
                    };
                    let found = &ways[open.end..];
                    if found.len() < MOST_WAYS
                        && !found.iter().any(|way| (way.state, way.saved) == (arc.to, saved))
                        && self.pieces[arc.piece as usize].accepts(text)
                    {
                        ways.push(Way { state: arc.to, saved, from, gap: entry.gap });
                    }
                }
            }
            open = Some(open.end..ways.len()).filter(|next| !next.is_empty())?;
            texts.push(text);
        }
        let mut at = open.find(|&way| self.may_end[ways[way].state as usize])?;
        let mut parts = Vec::with_capacity(2 * texts.len());
        for text in texts.into_iter().rev() {
            parts.extend([text, &self.gaps[ways[at].gap as usize][..]]);
            at = ways[at].from;
        }
        parts.reverse();
        Some(parts.concat())
    }
}

/// The stack after `effect`, if its guesses are right. A stack is a mode on a stack, or `u32::MAX`.
fn applied(effect: &Effect, stack: u32, stacks: &mut Interner<(u32, u32)>) -> Option<u32> {
    let popped = effect.pops.iter().try_fold(stack, |stack, &guess| {
        let (mode, below) = (stack != u32::MAX).then(|| stacks[stack])?;
        (mode == guess).then_some(below)
    })?;
    Some(effect.pushes.iter().fold(popped, |below, &mode| stacks.number((mode, below))))
}
