//! Nautilus grammars: JSON pairs such as `[["S", "a{S}"], ["S", ""]]`, and Python files.

mod constants;
pub(crate) mod python;
mod statements;

use vennfuzz_language::Grammar;
use vennfuzz_language::grammar::{RuleId, Symbol};

use crate::context::{Context, Failed};
use crate::document::Node;
use crate::rules::Rules;
use crate::source::{Source, Span};

const REMEDY: &str = "a brace that is text needs a backslash before it";

pub(crate) fn read(document: &Node, source: &Source, cx: &mut Context) -> Result<Grammar, Failed> {
    let mut rules = Rules::default();
    for pair in document.items() {
        let texts = match pair.list() {
            Some([name, body]) => name.text().zip(body.text()).map(|texts| (texts, &body.span)),
            _ => None,
        };
        let Some(((name, body), span)) = texts else {
            cx.error(source, pair.span.clone(), "expected a pair: [\"NAME\", \"text\"]");
            continue;
        };
        let (rule, _) = rules.define(name, pair.span.start);
        if !rules.absorbs(rule, body) {
            add(rule, body.as_bytes(), span, &mut rules, source, cx);
        }
    }
    // Nautilus adds `START -> {first}` to whatever rules for `START` the file has.
    let first = rules.defined().next();
    let start = rules.builder.find("START").filter(|&start| Some(start) != first);
    if let Some((start, first)) = start.zip(first) {
        rules.define("START", 0);
        rules.builder.add(start, vec![Symbol::Rule(first)], 1.0);
    }
    rules.require_definitions(REMEDY, source, cx);
    rules.finish(start, source, cx)
}

/// Adds the alternative that `text` stands for.
fn add(
    rule: RuleId,
    text: &[u8],
    span: &Span,
    rules: &mut Rules,
    source: &Source,
    cx: &mut Context,
) {
    let (mut symbols, mut literal, mut rest) = (Vec::new(), Vec::new(), text);
    // Where the last search for a closing brace stopped, as a length of what is left.
    let mut stop = usize::MAX;
    while let Some((&byte, after)) = rest.split_first() {
        rest = after;
        match (byte, after) {
            (b'\\', [brace @ (b'{' | b'}'), after @ ..]) => {
                literal.push(*brace);
                rest = after;
            }
            (b'{', _) => {
                if stop > after.len() {
                    let end = after.iter().position(|byte| b"}\\".contains(byte));
                    stop = end.map_or(0, |end| after.len() - end);
                }
                let (inside @ [_, ..], [b'}', after @ ..]) = after.split_at(after.len() - stop)
                else {
                    let message = format_args!("a lone `{{` is dropped, as in Nautilus; {REMEDY}");
                    cx.warn_at(source, span.start, message);
                    continue;
                };
                rest = after;
                symbols.extend(rules.literal(&std::mem::take(&mut literal), span, source, cx));
                let inside = String::from_utf8_lossy(inside);
                let name = inside.split_once(':').map_or(&*inside, |(name, _label)| name);
                symbols.push(rules.mention(name, span.clone()));
            }
            _ => literal.push(byte),
        }
    }
    symbols.extend(rules.literal(&literal, span, source, cx));
    rules.builder.add(rule, symbols, 1.0);
}
