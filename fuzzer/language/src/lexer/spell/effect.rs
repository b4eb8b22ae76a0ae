//! What a piece of text does to the stack of modes.
//!
//! The automaton knows only the current mode, and guesses the one that a pop returns to. Rules
//! carry their net effect, in which a push checks the guess of the pop that undoes it. A rule that
//! pops what it pushes has no effect, so such rules nest to any depth and need no copies.

use std::collections::BTreeSet;

use super::super::{Lexer, Switch};
use crate::intern::Interner;

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Effect {
    /// The modes returned to, first pop first.
    pub pops: Vec<u32>,
    /// Pushes were forgotten here, so nothing below `pushes` may be popped.
    floor: bool,
    /// The modes saved, oldest first.
    pub pushes: Vec<u32>,
}

/// Effects by number. 0 is no effect.
pub(super) struct Effects {
    pub all: Interner<Effect>,
    /// Some way was given up, since it popped further than effects are followed.
    pub overflowed: bool,
    most: usize,
}

impl Effects {
    pub fn new(most: usize) -> Effects {
        Effects { all: Interner::starting_with(Effect::default()), overflowed: false, most }
    }

    /// One effect and then another, if the second's guesses are right.
    pub fn then(&mut self, first: u32, second: u32) -> Option<u32> {
        if first == 0 || second == 0 {
            return Some(first + second);
        }
        let (mut both, second) = (self.all[first].clone(), &self.all[second]);
        for &guess in &second.pops {
            match both.pushes.pop() {
                Some(saved) if saved == guess => {}
                None if !both.floor && both.pops.len() < self.most => both.pops.push(guess),
                Some(_) => return None,
                None => {
                    self.overflowed = true;
                    return None;
                }
            }
        }
        if second.floor {
            both.pushes.clear();
        }
        both.pushes.extend(&second.pushes);
        let forgotten = both.pushes.len().saturating_sub(self.most);
        both.pushes.drain(..forgotten);
        both.floor |= second.floor || forgotten > 0;
        Some(self.all.number(both))
    }

    /// Each mode that `switches` may lead to from `mode`, with `effect` continued to there.
    pub fn switch(
        &mut self,
        (mode, effect): (u32, u32),
        switches: &[Switch],
        resumable: &[BTreeSet<u32>],
    ) -> Vec<(u32, u32)> {
        let mut ways = vec![(mode, effect)];
        for &switch in switches {
            for (mode, effect) in std::mem::take(&mut ways) {
                let mut go = |to: u32, pops: Vec<u32>, pushes: Vec<u32>| {
                    let step = self.all.number(Effect { pops, floor: false, pushes });
                    ways.extend(self.then(effect, step).map(|effect| (to, effect)));
                };
                match switch {
                    Switch::Set(to) => go(to, Vec::new(), Vec::new()),
                    Switch::Push(to) => go(to, Vec::new(), vec![mode]),
                    Switch::PopTo(to) => go(to, vec![to], Vec::new()),
                    Switch::Pop => {
                        resumable[mode as usize].iter().for_each(|&to| go(to, vec![to], Vec::new()))
                    }
                }
            }
        }
        ways
    }
}

/// For each mode, those that a pop may return to from it.
pub(super) fn resumable_modes(lexer: &Lexer) -> Vec<BTreeSet<u32>> {
    let mut below = vec![BTreeSet::new(); lexer.modes.len()];
    let size = |below: &[BTreeSet<u32>]| below.iter().map(BTreeSet::len).sum::<usize>();
    loop {
        let before = size(&below);
        for rule in lexer.spec.rules.iter().filter(|rule| !rule.switches.is_empty()) {
            rule.switches.iter().fold(BTreeSet::from([rule.mode]), |current, switch| {
                let under =
                    || current.iter().flat_map(|&mode| below[mode as usize].clone()).collect();
                let (to, saved) = match *switch {
                    Switch::Pop => return under(),
                    Switch::PopTo(to) => (to, BTreeSet::new()),
                    Switch::Set(to) => (to, under()),
                    Switch::Push(to) => (to, current),
                };
                below[to as usize].extend(saved);
                BTreeSet::from([to])
            });
        }
        if size(&below) == before {
            return below;
        }
    }
}
