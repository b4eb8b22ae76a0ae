//! What a lexer is, apart from any grammar.
//!
//! A reader describes its lexer as a [`Spec`]. That is compiled into *groups* of rules, each one
//! automaton in which the longest match wins. Groups do not compete with each other: a classic
//! lexer has one for each mode, and a contextual one has many.

mod compiled;
pub mod groups;
mod marker;
mod spec;
pub mod table;

pub use compiled::Lexer;
pub use marker::{Indentation, Look, Marker};
pub use spec::{Action, Guard, Matching, Nested, Spec, Switch, TokenRule};
