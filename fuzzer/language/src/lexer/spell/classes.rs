//! Which states of the spelling automaton are alike, given the tokens that can come next.
//!
//! This is Moore's refinement, except that states are compared only on those tokens. So a rule is
//! copied only for differences that can show where it is used.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::automaton::Automaton;
use super::solid::{END, Solid};
use crate::error::Result;
use crate::intern::Interner;

pub(super) struct Classes {
    /// For each fan, a number from 1 that is equal for those which write the same texts to the same end.
    pub likeness: Vec<u32>,
    /// For a state and a set of tokens, the first state that was seen to be like it.
    known: FxHashMap<(u32, u32), u32>,
    stuck: FxHashMap<(u32, u32), bool>,
    by_behaviour: FxHashMap<(u32, Vec<(u32, u32)>), u32>,
}

impl Classes {
    pub fn new(automaton: &mut Automaton, solid: &Solid) -> Result<Classes> {
        let fresh = |likeness| Classes {
            likeness,
            known: FxHashMap::default(),
            stuck: FxHashMap::default(),
            by_behaviour: FxHashMap::default(),
        };
        let mut classes = fresh(Vec::new());
        let mut distinct = 0;
        loop {
            let mut signatures = Interner::starting_with((END, Vec::new()));
            let mut likeness = Vec::new();
            for fan in 0..automaton.fans.len() as u32 {
                let (token, arcs) = automaton.fans[fan].clone();
                let mut ends = BTreeMap::<_, Vec<u32>>::new();
                for arc in arcs {
                    let class = match distinct {
                        0 => 0,
                        _ => {
                            classes.of(automaton, solid, arc.to, solid.after_token[token as usize])
                        }
                    };
                    ends.entry((class, arc.effect)).or_default().push(arc.piece);
                }
                let texts =
                    ends.into_iter().map(|(end, all)| Ok((end, automaton.texts.text(all)?)));
                likeness.push(signatures.number((token, texts.collect::<Result<_>>()?)));
            }
            if std::mem::replace(&mut distinct, signatures.len()) == signatures.len() {
                return Ok(classes);
            }
            let work = automaton.visits.iter().map(|&(_, set)| solid.sets[set].len()).sum();
            automaton.texts.cutter.budget.spend(work)?;
            classes = fresh(likeness);
        }
    }

    /// Whether nothing of `set` can come in `state`.
    pub fn is_stuck(&mut self, automaton: &Automaton, solid: &Solid, state: u32, set: u32) -> bool {
        *self.stuck.entry((state, set)).or_insert_with(|| {
            solid.sets[set].iter().all(|&token| match token {
                END => !automaton.may_end(state),
                _ => automaton.entry(state, token).is_none(),
            })
        })
    }

    /// The state that stands for all those which treat the tokens of `set` as `state` does.
    pub fn of(&mut self, automaton: &Automaton, solid: &Solid, state: u32, set: u32) -> u32 {
        *self.known.entry((state, set)).or_insert_with(|| {
            let behaviour =
                solid.sets[set].iter().map(|&token| match automaton.entry(state, token) {
                    Some(entry) => (entry.gap, self.likeness[entry.fan as usize]),
                    None => (u32::from(token == END && automaton.may_end(state)), 0),
                });
            *self.by_behaviour.entry((set, behaviour.collect())).or_insert(state)
        })
    }
}
