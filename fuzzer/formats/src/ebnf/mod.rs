//! The syntax tree that the readers of BNF, EBNF, GBNF, pest, yacc and Lemon share, and the readers
//! of those among them that have no lexer.

pub(crate) mod bnf;
pub(crate) mod cursor;
pub(crate) mod gbnf;
mod plain;
mod regular;
pub(crate) mod standard;
pub(crate) mod tree;
