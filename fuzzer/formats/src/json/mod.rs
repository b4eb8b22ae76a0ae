//! The formats that are written in JSON.

mod externals;
pub(crate) mod fuzzingbook;
pub(crate) mod gramatron;
pub(crate) mod syntax;
pub(crate) mod token_lists;
pub(crate) mod tree_sitter;

use vennfuzz_language::grammar::RuleId;

use crate::context::{Context, Failed};
use crate::document::{Entry, Node};
use crate::rules::Rules;
use crate::source::Source;

/// A key without its angle brackets, if it has them.
fn bare(key: &str) -> &str {
    let inside = key.strip_prefix('<').and_then(|key| key.strip_suffix('>'));
    inside.filter(|name| !name.is_empty()).unwrap_or(key)
}

/// The entries of a file that maps each rule to its alternatives.
fn entries<'a>(
    document: &'a Node,
    source: &Source,
    cx: &mut Context,
) -> Result<&'a [Entry], Failed> {
    let message = "expected an object that maps each rule to its alternatives";
    document.map().ok_or_else(|| cx.error(source, document.span.clone(), message))
}

/// Defines the rule of an entry, and gives its alternatives. A repeated key adds to the rule.
fn define<'a>(
    name: &str,
    entry: &'a Entry,
    rules: &mut Rules,
    source: &Source,
    cx: &mut Context,
) -> (RuleId, &'a [Node]) {
    let (rule, earlier) = rules.define(name, entry.span.start);
    if earlier.is_some() {
        let message = format_args!("`{name}` is defined again; the alternatives of both are kept");
        cx.warn_at(source, entry.span.start, message);
    }
    let alternatives = entry.node.list().unwrap_or_else(|| {
        cx.error(source, entry.node.span.clone(), "expected a list of alternatives");
        &[]
    });
    (rule, alternatives)
}
