//! Grammars with a lexer: how text is cut into tokens, and how tokens are spelled as text.
//!
//! The [`Scanner`] and the [`Speller`] work from the same automata of a [`Lexer`], which is why
//! whatever is generated is also accepted.

mod attach;
mod indent;
mod scan;
mod spell;
#[cfg(test)]
mod tests;
mod token;
mod ungenerated;

pub use attach::{extend, with_gap, with_indentation, with_skip, with_skip_ignoring_case};
pub use scan::Scanner;
pub use spell::{INDENT_DEPTH, SPELLING_EFFORT, Speller, spell};
pub use token::{Cursor, Token};
pub use ungenerated::{Why, ungenerated};

pub use crate::lexicon::{
    Action, Guard, Indentation, Lexer, Look, Marker, Matching, Nested, Spec, Switch, TokenRule,
};
use crate::limits::Limit;

pub const LIMITS: &[Limit] = &[SPELLING_EFFORT, INDENT_DEPTH];
