//! The texts that a token may have in some state of the lexer, and the state that each leaves.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::super::{Action, Guard, Lexer};
use super::care::FULL;
use super::cut::{Cutter, Piece};
use super::effect::{Effects, resumable_modes};
use super::watch::Pending;
use crate::automata::{Dfa, Nfa};
use crate::error::Result;
use crate::grammar::LexemeId;
use crate::intern::Interner;
use crate::lexicon::table::union;
use crate::limits::Limits;

/// The lexer's state between two tokens.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Place {
    pub mode: u32,
    /// `None` if the input must end here.
    pub pending: Option<Pending>,
}

impl Place {
    pub fn clear(mode: u32) -> Place {
        Place { mode, pending: Some(0) }
    }
}

/// Some of a token's texts, all of which leave the lexer alike.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Way {
    pub piece: u32,
    pub effect: u32,
    pub to: Place,
}

pub(super) struct Texts<'a> {
    pub lexer: &'a Lexer,
    pub cutter: Cutter<'a>,
    pub resumable: Vec<BTreeSet<u32>>,
    pub dfas: Interner<Arc<Dfa>>,
    /// The token to be written would be the very start of the input.
    pub at_start: bool,
    by_action: FxHashMap<Action, Vec<usize>>,
    unions: FxHashMap<Vec<u32>, u32>,
}

impl<'a> Texts<'a> {
    pub fn new(lexer: &'a Lexer, limits: &'a Limits) -> Texts<'a> {
        let mut by_action: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (number, rule) in lexer.spec.rules.iter().enumerate() {
            by_action.entry(rule.action).or_default().push(number);
        }
        Texts {
            lexer,
            cutter: Cutter::new(lexer, limits),
            resumable: resumable_modes(lexer),
            dfas: Interner::default(),
            unions: FxHashMap::default(),
            at_start: true,
            by_action,
        }
    }

    /// The rules with this action that are active in a mode.
    pub fn rules(&self, action: Action, mode: u32) -> Vec<usize> {
        let active = |&&rule: &&usize| {
            let rule = &self.lexer.spec.rules[rule];
            rule.guest || rule.mode == mode
        };
        self.by_action.get(&action).into_iter().flatten().filter(active).copied().collect()
    }

    /// The ways to write `token` at `from`, continuing `effect`.
    pub fn ways(
        &mut self,
        (from, effect): (Place, u32),
        token: LexemeId,
        effects: &mut Effects,
    ) -> Result<Vec<Way>> {
        if self.rules(Action::More, from.mode).is_empty() {
            return self.single_ways((from, effect), Action::Emit(token), effects);
        }
        // Follow the rules that ask for more, and join the texts along each path.
        let mut stops = Interner::starting_with((from, effect));
        let (mut links, mut endings) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        let mut stop = 0;
        while (stop as usize) < stops.len() {
            for way in self.single_ways(stops[stop], Action::More, effects)? {
                links.push((stop, way.piece, stops.number((way.to, way.effect))));
            }
            for way in self.single_ways(stops[stop], Action::Emit(token), effects)? {
                endings.entry((way.to, way.effect)).or_default().push((stop, way.piece));
            }
            self.cutter.budget.spend(100)?;
            stop += 1;
        }
        let mut ways = Vec::new();
        for ((to, effect), last) in endings {
            if last.iter().all(|&(stop, _)| stop == 0) && links.iter().all(|link| link.2 != 0) {
                ways.extend(last.iter().map(|&(_, piece)| Way { piece, effect, to }));
                continue;
            }
            let mut nfa = Nfa::default();
            let end = (0..=stops.len()).fold(0, |_, _| nfa.add_state());
            let last = last.iter().map(|&(stop, piece)| (stop, piece, end));
            for (from, piece, to) in links.iter().copied().chain(last) {
                let text = self.text(vec![piece])?;
                nfa.add_dfa(from, &self.dfas[text], to);
            }
            self.cutter.budget.spend(nfa.states() * 256)?;
            let piece = self
                .cutter
                .add(Piece::Text(nfa.determinize(0, end, self.cutter.budget.limits)?.into()));
            ways.push(Way { piece, effect, to });
        }
        Ok(ways)
    }

    fn single_ways(
        &mut self,
        (from, effect): (Place, u32),
        action: Action,
        effects: &mut Effects,
    ) -> Result<Vec<Way>> {
        let mut ways = Vec::new();
        let Some(pending) = from.pending else { return Ok(ways) };
        for rule in self.rules(action, from.mode) {
            if self.lexer.spec.rules[rule].guard == Some(Guard::Start) && !self.at_start {
                continue;
            }
            let cut = self.cutter.cut(rule, pending)?;
            let switches = &self.lexer.spec.rules[rule].switches;
            for (mode, effect) in effects.switch((from.mode, effect), switches, &self.resumable) {
                let way = |&(piece, pending)| Way { piece, effect, to: Place { mode, pending } };
                ways.extend(cut.iter().map(way));
            }
        }
        Ok(ways)
    }

    /// The union of some pieces, as an index into `dfas`.
    pub fn text(&mut self, mut pieces: Vec<u32>) -> Result<u32> {
        pieces.sort_unstable();
        pieces.dedup();
        if let Some(&known) = self.unions.get(&pieces) {
            return Ok(known);
        }
        let mut parts: Vec<Arc<Dfa>> = Vec::new();
        let all = &self.cutter.pieces;
        let same_table = |&a: &u32, &b: &u32| match (&all[a as usize], &all[b as usize]) {
            (Piece::Goals { table: a, .. }, Piece::Goals { table: b, .. }) => Arc::ptr_eq(a, b),
            _ => false,
        };
        for run in pieces.chunk_by(same_table) {
            parts.push(match &all[run[0] as usize] {
                Piece::Text(dfa) => dfa.clone(),
                Piece::Goals { table, .. } => {
                    let goals = run.iter().flat_map(|&piece| match &all[piece as usize] {
                        Piece::Goals { goals, .. } => &goals[..],
                        Piece::Text(_) => &[],
                    });
                    let dfa = table.language(goals.copied(), self.cutter.budget.limits)?;
                    self.cutter.budget.spend(2 * dfa.states() * table.classes.count())?;
                    dfa.into()
                }
            });
        }
        let text = self.dfas.number(any_of(parts, self.cutter.budget.limits)?);
        self.unions.insert(pieces, text);
        Ok(text)
    }
}

fn any_of(mut dfas: Vec<Arc<Dfa>>, limits: &Limits) -> Result<Arc<Dfa>> {
    dfas.dedup();
    match &dfas[..] {
        [only] => Ok(only.clone()),
        _ => Ok(union(&dfas.iter().map(|dfa| &**dfa).collect::<Vec<_>>(), limits)?.into()),
    }
}

/// For each lexeme, every text that is read as it in some mode.
pub fn token_languages(lexer: &Lexer, lexemes: usize, limits: &Limits) -> Result<Vec<Arc<Dfa>>> {
    let mut parts = vec![Vec::new(); lexemes];
    for (rule, (_, texts)) in lexer.spec.rules.iter().zip(&lexer.placed) {
        if let Action::Emit(lexeme) = rule.action {
            parts[lexeme.index()].push(match &rule.marker {
                Some(marker) => Dfa::literal(marker.text()).into(),
                None => match &rule.written {
                    Some(written) if rule.any_case => written.clone(),
                    Some(written) => written.and(texts, limits)?.into(),
                    None => texts.clone(),
                },
            });
        }
    }
    let asking = lexer.spec.rules.iter().filter(|rule| rule.action == Action::More);
    let mut modes: Vec<u32> = asking.map(|rule| rule.mode).collect();
    modes.dedup();
    if !modes.is_empty() {
        let mut texts = Texts::new(lexer, limits);
        let mut effects = Effects::new(FULL.unbalanced);
        for (lexeme, parts) in (0..).map(LexemeId).zip(&mut parts) {
            for &mode in modes.iter().filter(|_| lexer.marker(lexeme).is_none()) {
                let ways = texts.ways((Place::clear(mode), 0), lexeme, &mut effects)?;
                if !ways.is_empty() {
                    let text = texts.text(ways.iter().map(|way| way.piece).collect())?;
                    parts.push(texts.dfas[text].clone());
                }
            }
        }
    }
    parts.into_iter().map(|parts| any_of(parts, limits)).collect()
}
