//! Grammars with a lexer: how text is cut into tokens, and how tokens are spelled as text.
//!
//! A reader describes its lexer as a [`Spec`]. That is compiled into *groups* of rules, each one
//! automaton in which the longest match wins. Groups do not compete with each other: a classic
//! lexer has one for each mode, and a contextual one has many. The [`Scanner`] and the [`Speller`]
//! work from the same groups, which is why whatever is generated is also accepted.

mod groups;
mod intern;
mod scan;
mod spec;
mod spell;
mod table;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use intern::Interner;
pub use scan::{Cursor, Scanner, Token};
pub use spec::{
    Action, Matching, Nested, Spec, Switch, TokenRule, extend, with_skip, with_skip_ignoring_case,
};
pub use spell::{SPELLING_EFFORT, Speller, spell};

use crate::automata::Dfa;
use crate::limits::Limit;

pub const LIMITS: &[Limit] = &[SPELLING_EFFORT];

#[derive(Debug)]
pub struct Lexer {
    spec: Spec,
    groups: Vec<groups::Group>,
    /// For each mode, the groups that run in it.
    modes: Vec<Vec<usize>>,
    /// For each rule, its group and the texts for which it wins there.
    placed: Vec<(usize, Arc<Dfa>)>,
    /// For each rule, texts that it accepts but that are never generated for it.
    avoided: Vec<Option<Arc<Dfa>>>,
    skipped: Dfa,
}

impl Lexer {
    /// One piece of the text that is skipped in the first mode, and that leaves the mode alone.
    pub fn skipped(&self) -> &Dfa {
        &self.skipped
    }

    /// Whether it was made by [`with_skip_ignoring_case`].
    pub fn ignores_case(&self) -> bool {
        self.spec.rules.iter().any(|rule| rule.written.is_some())
    }

    /// What was given to [`with_skip`], if this is the lexer of a native file.
    pub fn native_skip(&self) -> Option<&Dfa> {
        let skip = self.spec.rules.iter().find(|rule| rule.action == Action::Skip);
        skip.filter(|_| self.spec.matching == Matching::Reserved).map(|rule| &*rule.dfa)
    }
}
