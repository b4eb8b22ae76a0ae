//! Grammars with a lexer: how text is cut into tokens, and how tokens are spelled as text.
//!
//! A reader describes its lexer as a [`Spec`]. That is compiled into *groups* of rules, each one
//! automaton in which the longest match wins. Groups do not compete with each other: a classic
//! lexer has one for each mode, and a contextual one has many. The [`Scanner`] and the [`Speller`]
//! work from the same groups, which is why whatever is generated is also accepted.

mod groups;
mod indent;
mod intern;
mod marker;
mod scan;
mod spec;
mod spell;
mod table;
#[cfg(test)]
mod tests;
mod token;
mod ungenerated;

use std::sync::Arc;

pub use indent::Indentation;
pub(crate) use intern::Interner;
pub use marker::{Look, Marker};
pub use scan::Scanner;
pub use spec::{
    Action, Guard, Matching, Nested, Spec, Switch, TokenRule, extend, with_gap, with_indentation,
    with_skip, with_skip_ignoring_case,
};
pub use spell::{INDENT_DEPTH, SPELLING_EFFORT, Speller, spell};
pub use token::{Cursor, Token};
pub use ungenerated::{Why, ungenerated};

use crate::automata::Dfa;
use crate::grammar::LexemeId;
use crate::limits::Limit;

pub const LIMITS: &[Limit] = &[SPELLING_EFFORT, INDENT_DEPTH];

#[derive(Debug, Clone)]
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
    /// For each mode, the rule that takes over where no other matches.
    fallbacks: Vec<Option<usize>>,
    /// For each lexeme, what it marks.
    markers: Vec<Option<Marker>>,
    indentation: Option<Indentation>,
    /// For each lexeme, how many more brackets it opens than it closes.
    opens: Vec<i32>,
    /// What the user wants between tokens.
    gap: Option<Vec<u8>>,
}

impl Lexer {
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

    /// Whether it was made by [`with_skip_ignoring_case`].
    pub fn ignores_case(&self) -> bool {
        self.spec.rules.iter().any(|rule| rule.any_case)
    }

    /// What was given to [`with_skip`], if this is the lexer of a native file.
    pub fn native_skip(&self) -> Option<&Dfa> {
        let skip = self.spec.rules.iter().find(|rule| rule.action == Action::Skip);
        let native = self.spec.matching == Matching::Reserved && !self.indents();
        skip.filter(|_| native).map(|rule| &*rule.dfa)
    }
}
