//! A lexer's rules, with the automata that were compiled from them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::groups::{Group, Planner, Seat};
use super::marker::{Indentation, Look, Marker};
use super::spec::{Action, Matching, Spec, Switch, TokenRule};
use super::table::union;
use crate::automata::{Dfa, regex};
use crate::error::Result;
use crate::ids::LexemeId;
use crate::limits::Limits;

#[derive(Debug, Clone)]
pub struct Lexer {
    pub(crate) spec: Spec,
    pub(crate) groups: Vec<Group>,
    /// For each mode, the groups that run in it.
    pub(crate) modes: Vec<Vec<usize>>,
    /// For each rule, its group and the texts for which it wins there.
    pub(crate) placed: Vec<(usize, Arc<Dfa>)>,
    /// For each rule, texts that it accepts but that are never generated for it.
    pub(crate) avoided: Vec<Option<Arc<Dfa>>>,
    pub(crate) skipped: Dfa,
    /// For each mode, the rule that takes over where no other matches.
    pub(crate) fallbacks: Vec<Option<usize>>,
    /// For each lexeme, what it marks.
    pub(crate) markers: Vec<Option<Marker>>,
    pub(crate) indentation: Option<Indentation>,
    /// For each lexeme, how many more brackets it opens than it closes.
    pub(crate) opens: Vec<i32>,
    /// What the user wants between tokens.
    pub(crate) gap: Option<Vec<u8>>,
}

impl Lexer {
    pub(crate) fn compile(
        spec: Spec,
        markers: Vec<Option<Marker>>,
        limits: &Limits,
    ) -> Result<Lexer> {
        let planner = Planner::new(&spec, limits)?;
        let mut seats: BTreeMap<Seat, Vec<usize>> = BTreeMap::new();
        for rule in (0..spec.rules.len()).filter(|&rule| spec.rules[rule].marker.is_none()) {
            seats.entry(planner.seat(rule)).or_default().push(rule);
        }

        let targets =
            spec.rules.iter().flat_map(|rule| &rule.switches).map(|switch| match *switch {
                Switch::Set(mode) | Switch::Push(mode) | Switch::PopTo(mode) => mode,
                Switch::Pop => 0,
            });
        let last_mode = spec.rules.iter().map(|rule| rule.mode).chain(targets).max().unwrap_or(0);
        let mut modes = vec![Vec::new(); last_mode as usize + 1];
        let mut groups = Vec::new();
        let mut placed = vec![(0, Arc::new(Dfa::nothing())); spec.rules.len()];
        let mut avoided = vec![None; spec.rules.len()];
        for (seat, rules) in seats {
            let group = planner.group(seat, rules)?;
            for (place, (&rule, wins)) in group.rules.iter().zip(&group.wins).enumerate() {
                let whole = &spec.rules[rule].dfa;
                let texts = match group.lost[place] || whole.accepts_empty() {
                    true => group.table.language(wins.iter().copied(), limits)?.into(),
                    false => whole.clone(),
                };
                if let Seat::Alone(_) = seat {
                    avoided[rule] = planner.avoided(&spec.rules[rule], &texts)?;
                }
                let TokenRule { written, shunned, .. } = &spec.rules[rule];
                let unwritten = written.as_ref().map(|written| texts.minus(written, limits));
                for more in unwritten.transpose()?.map(Arc::new).into_iter().chain(shunned.clone())
                {
                    avoided[rule] = Some(match &avoided[rule] {
                        Some(others) => more.or(others, limits)?.into(),
                        None => more,
                    });
                }
                placed[rule] = (groups.len(), texts);
            }
            match seat {
                Seat::Mode(mode) => modes[mode as usize].push(groups.len()),
                _ => modes.iter_mut().for_each(|mode| mode.push(groups.len())),
            }
            groups.push(group);
        }

        let mut fallbacks = vec![None; modes.len()];
        for (number, rule) in spec.rules.iter().enumerate().filter(|(_, rule)| rule.fallback) {
            fallbacks[rule.mode as usize].get_or_insert(number);
        }
        let indentation = indentation(&markers);
        let plain = |rule: &TokenRule| {
            let always = rule.mode == 0 && !rule.at_end && rule.guard.is_none();
            rule.action == Action::Skip && always && rule.switches.is_empty()
        };
        let skips = spec.rules.iter().zip(&placed).filter(|(rule, _)| plain(rule));
        let mut skipped =
            union(&skips.map(|(_, (_, texts))| &**texts).collect::<Vec<_>>(), limits)?;
        if indentation.is_some() {
            skipped = skipped.minus(&regex::containing(r"\n", limits)?, limits)?;
        }
        let (opens, gap) = (Vec::new(), None);
        Ok(Lexer {
            spec,
            groups,
            modes,
            placed,
            avoided,
            skipped,
            fallbacks,
            markers,
            indentation,
            opens,
            gap,
        })
    }

    /// One piece of the text that is skipped in the first mode, and that leaves the mode alone.
    pub fn skipped(&self) -> &Dfa {
        &self.skipped
    }

    pub fn marker(&self, lexeme: LexemeId) -> Option<&Marker> {
        self.markers.get(lexeme.index())?.as_ref()
    }

    pub fn look(&self, lexeme: LexemeId) -> Option<&Look> {
        match self.marker(lexeme)? {
            Marker::Look(look) => Some(look),
            _ => None,
        }
    }

    /// Whether it makes tokens of indentation. Then no line break is in [`Self::skipped`].
    pub fn indents(&self) -> bool {
        self.indentation.is_some()
    }

    /// Whether it was made by `with_skip_ignoring_case`.
    pub fn ignores_case(&self) -> bool {
        self.spec.rules.iter().any(|rule| rule.any_case)
    }

    /// What was given to `with_skip`, if this is the lexer of a native file.
    pub fn native_skip(&self) -> Option<&Dfa> {
        let skip = self.spec.rules.iter().find(|rule| rule.action == Action::Skip);
        let native = self.spec.matching == Matching::Reserved && !self.indents();
        skip.filter(|_| native).map(|rule| &*rule.dfa)
    }
}

fn indentation(markers: &[Option<Marker>]) -> Option<Indentation> {
    let find = |marker| Some(LexemeId(markers.iter().position(|one| *one == marker)? as u32));
    Some(Indentation {
        newline: find(Some(Marker::Newline))?,
        indent: find(Some(Marker::Indent))?,
        dedent: find(Some(Marker::Dedent))?,
    })
}
