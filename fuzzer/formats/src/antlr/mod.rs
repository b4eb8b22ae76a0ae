//! ANTLR 4 grammars.

use vennfuzz_language::Grammar;

use crate::context::{Context, Failed};
use crate::source::Source;

pub(crate) fn read(source: &Source, cx: &mut Context) -> Result<Grammar, Failed> {
    Err(cx.fail(source, "ANTLR grammars cannot be read"))
}
