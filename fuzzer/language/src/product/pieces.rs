//! Cuts lexemes into pieces, one for each state in which they leave the watcher.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::budget::Budget;
use super::watcher::Watcher;
use crate::automata::{DEAD, Dfa, State};
use crate::error::Result;
use crate::grammar::{Grammar, Lexeme, LexemeId};

#[derive(Default)]
pub(super) struct Pieces {
    ends: FxHashMap<(LexemeId, State), Ends>,
    cut: FxHashMap<(LexemeId, (State, State)), LexemeId>,
    /// Equal pieces of a lexeme are one piece. `None` is all of it.
    distinct: FxHashMap<(LexemeId, Option<Arc<Dfa>>), LexemeId>,
    lexemes: Vec<Lexeme>,
}

struct Ends {
    states: Vec<State>,
    /// Every string of the lexeme ends in the one state.
    uncut: bool,
}

impl Pieces {
    /// The states in which a lexeme can end when it begins in `from`.
    pub fn ends(
        &mut self,
        grammar: &Grammar,
        lexeme: LexemeId,
        from: State,
        watcher: &mut impl Watcher,
        budget: &mut Budget,
    ) -> Result<Vec<State>> {
        if let Some(known) = self.ends.get(&(lexeme, from)) {
            return Ok(known.states.clone());
        }
        let Lexeme { dfa, literal, .. } = &grammar[lexeme];
        if let Some(tokens) = watcher.tokens(&grammar[lexeme], from) {
            return Ok(tokens.into_iter().map(|(to, _)| to).collect());
        }
        let reached = if let Some(text) = literal {
            budget.spend(text.len())?;
            vec![text.iter().try_fold(from, |at, &byte| watcher.step(at, byte))]
        } else if watcher.is_idle(from) && !dfa.is_empty() {
            vec![Some(from)]
        } else {
            side_by_side(dfa, from, watcher, budget)?
        };
        let mut settled: Vec<_> =
            reached.into_iter().map(|at| watcher.settle(lexeme, at?)).collect();
        settled.sort_unstable();
        settled.dedup();
        let states: Vec<State> = settled.iter().flatten().copied().collect();
        self.ends
            .insert((lexeme, from), Ends { states: states.clone(), uncut: settled.len() == 1 });
        Ok(states)
    }

    /// The part of a lexeme that leads from one state to another of its `ends`.
    pub fn piece(
        &mut self,
        grammar: &Grammar,
        lexeme: LexemeId,
        (from, to): (State, State),
        watcher: &mut impl Watcher,
        budget: &mut Budget,
    ) -> Result<LexemeId> {
        if let Some(&known) = self.cut.get(&(lexeme, (from, to))) {
            return Ok(known);
        }
        let old = &grammar[lexeme];
        let part = match watcher.tokens(old, from) {
            Some(tokens) => (tokens.iter().find(|(end, _)| *end == to && old.literal.is_none()))
                .map(|(_, text)| Arc::new(Dfa::literal(text))),
            None if self.ends[&(lexeme, from)].uncut => None,
            None => Some(Arc::new(cut(&old.dfa, lexeme, (from, to), watcher, budget)?)),
        };
        let id = *self.distinct.entry((lexeme, part)).or_insert_with_key(|(_, part)| {
            self.lexemes.push(match part {
                None => old.clone(),
                Some(dfa) => Lexeme {
                    dfa: dfa.clone(),
                    literal: dfa.only_string().map(Arc::from),
                    pattern: None,
                    whole: Some(old.whole.as_ref().unwrap_or(&old.dfa).clone()),
                    ..old.clone()
                },
            });
            LexemeId(self.lexemes.len() as u32 - 1)
        });
        self.cut.insert((lexeme, (from, to)), id);
        Ok(id)
    }

    pub fn into_lexemes(self) -> Vec<Lexeme> {
        self.lexemes
    }
}

/// The watcher's state after each string of `dfa`, with `None` if it gives up on some.
fn side_by_side(
    dfa: &Dfa,
    from: State,
    watcher: &mut impl Watcher,
    budget: &mut Budget,
) -> Result<Vec<Option<State>>> {
    let classes = dfa.classes().refine(watcher.classes());
    let mut pending = vec![(dfa.start(), from)];
    let mut seen = FxHashSet::from_iter(pending.clone());
    let (mut reached, mut gave_up) = (Vec::new(), false);
    while let Some((state, at)) = pending.pop() {
        budget.spend(8 + classes.count() / 4)?;
        if dfa.is_accepting(state) {
            reached.push(Some(at));
        }
        for &byte in classes.representatives().iter().filter(|&&byte| dfa.step(state, byte) != DEAD)
        {
            match watcher.step(at, byte).map(|to| (dfa.step(state, byte), to)) {
                Some(pair) => pending.extend(seen.insert(pair).then_some(pair)),
                None => gave_up = true,
            }
        }
    }
    reached.extend(gave_up.then_some(None));
    Ok(reached)
}

fn cut(
    dfa: &Dfa,
    lexeme: LexemeId,
    (from, to): (State, State),
    watcher: &mut impl Watcher,
    budget: &mut Budget,
) -> Result<Dfa> {
    let classes = dfa.classes().refine(watcher.classes());
    let watcher = std::cell::RefCell::new(watcher);
    let mut visited = 0;
    let piece = Dfa::explore(
        &classes,
        (dfa.start(), from),
        |&(state, at), byte| {
            let state = Some(dfa.step(state, byte)).filter(|&state| state != DEAD)?;
            Some((state, watcher.borrow_mut().step(at, byte)?))
        },
        |&(state, at)| {
            visited += 1;
            dfa.is_accepting(state) && watcher.borrow_mut().settle(lexeme, at) == Some(to)
        },
        budget.limits,
    )?;
    budget.spend(visited * (8 + classes.count()))?;
    Ok(piece)
}
