//! Gramatron's source grammars: `{"S": ["'a' S", "'b'"]}`.

use vennfuzz_language::Grammar;
use vennfuzz_language::grammar::Symbol;

use super::{define, entries};
use crate::context::{Context, Failed};
use crate::document::{Entry, Node};
use crate::rules::Rules;
use crate::source::Source;

pub(crate) fn read(document: &Node, source: &Source, cx: &mut Context) -> Result<Grammar, Failed> {
    let entries = entries(document, source, cx)?;
    let named = entries.iter().find_map(|entry| start_named(entry, document));
    let mut rules = Rules::default();
    for entry in entries.iter().filter(|entry| start_named(entry, document).is_none()) {
        let (rule, alternatives) = define(&entry.key, entry, &mut rules, source, cx);
        for alternative in alternatives {
            if let Ok(symbols) = symbols(alternative, &mut rules, source, cx) {
                rules.builder.add(rule, symbols, 1.0);
            }
        }
    }
    // A rule that is really called `Start` may be used by others.
    if let Some((rule, name)) = rules.builder.find("Start").zip(named) {
        rules.define("Start", 0);
        let start = rules.mention(name, 0..0);
        rules.builder.add(rule, vec![start], 1.0);
    }
    rules.require_definitions("text goes in 'single quotes'", source, cx);
    let start = named.and_then(|name| rules.builder.find(name));
    let start = start.or_else(|| rules.guess_start(source, cx));
    rules.finish(start, source, cx)
}

/// Gramatron's converter adds `"Start": ["NAME"]`.
fn start_named<'a>(entry: &'a Entry, document: &Node) -> Option<&'a str> {
    let [only] = entry.node.list().filter(|_| entry.key == "Start")? else { return None };
    only.text().filter(|name| *name != "Start" && document.get(name).is_some())
}

fn symbols(
    node: &Node,
    rules: &mut Rules,
    source: &Source,
    cx: &mut Context,
) -> Result<Vec<Symbol>, Failed> {
    let span = &node.span;
    let text = node.text().ok_or_else(|| cx.error(source, span.clone(), "expected text"))?;
    let (mut symbols, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        if matches!(first, '\'' | '"') {
            let Some((terminal, after)) = rest[1..].split_once(first) else {
                return Err(cx.error(source, span.clone(), "a quote is never closed"));
            };
            let terminal = if terminal == "\\n" { "\n" } else { terminal };
            symbols.extend(rules.literal(terminal.as_bytes(), span, source, cx));
            rest = after;
        } else {
            let end = rest.find(|c: char| c.is_whitespace() || matches!(c, '\'' | '"'));
            let (name, after) = rest.split_at(end.unwrap_or(rest.len()));
            symbols.push(rules.mention(name, span.clone()));
            rest = after;
        }
        rest = rest.trim_start();
    }
    Ok(symbols)
}
