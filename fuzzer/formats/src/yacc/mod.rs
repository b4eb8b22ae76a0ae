//! The grammars of LALR parser generators: yacc, Bison and Lemon.

mod bison;
mod build;
mod lemon;
mod parsed;
mod precedence;

pub(crate) use bison::opens_rule;
use vennfuzz_language::Grammar;

use crate::context::{Context, Failed};
use crate::source::Source;

pub(crate) fn read_bison(source: &Source, cx: &mut Context) -> Result<Grammar, Failed> {
    build::grammar(&bison::parse(source, cx)?, source, cx)
}

pub(crate) fn read_lemon(source: &Source, cx: &mut Context) -> Result<Grammar, Failed> {
    build::grammar(&lemon::parse(source, cx)?, source, cx)
}
