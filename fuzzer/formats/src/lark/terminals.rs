//! Turns Lark's terminals into automata.

use std::cmp::Reverse;

use regex_syntax::hir::{Hir, Repetition};
use vennfuzz_language::automata::Dfa;
use vennfuzz_language::grammar::nearest_name;

use super::imports::{Module, Placed};
use super::syntax::{Expr, Kind};
use crate::context::{Context, Failed};
use crate::patterns::{self, Flavour, Preferred, preferred_matches};
use crate::source::{Source, Span};

/// The text that Python's matcher gives for a terminal with these alternatives.
pub(super) fn automaton(
    alternatives: &[Placed],
    module: &Module,
    cx: &mut Context,
) -> Result<Preferred, Failed> {
    let Some((Expr { span, .. }, source)) = alternatives.first() else {
        return Ok(Preferred { dfa: Dfa::nothing(), outside: None, widened: false });
    };
    let mut expander = Expander { module, cx, open: Vec::new() };
    let hir = expander.alternatives(alternatives, 0)?;
    let hir = patterns::counts::unbounded(hir, (source, span.start), cx);
    let found =
        preferred_matches(&hir, cx.limits).map_err(|e| cx.refuse(source, span.clone(), e))?;
    if found.widened {
        cx.warn_at(source, span.start, "a look-around with another inside it is dropped");
    }
    if found.outside.is_some() && patterns::has_look(&hir) {
        cx.warn_at(source, span.start, "a look-ahead past the end of a token is approximate");
    }
    Ok(found)
}

pub(super) fn undefined(
    name: &str,
    span: &Span,
    module: &Module,
    source: &Source,
    cx: &mut Context,
) -> Failed {
    let in_common = include_str!("common.lark").contains(&format!("\n{name}:"));
    let near = || nearest_name(name, module.own.iter().take(10_000).map(|(name, _)| &**name));
    let hint = match in_common {
        true => format!("; add `%import common.{name}`"),
        false if cx.has_room() => {
            near().map(|near| format!("; did you mean `{near}`?")).unwrap_or_default()
        }
        false => String::new(),
    };
    cx.error(
        source,
        span.clone(),
        format_args!("there is no rule or terminal named `{name}`{hint}"),
    )
}

struct Expander<'a, 'b> {
    module: &'a Module,
    cx: &'a mut Context<'b>,
    /// The terminals being expanded.
    open: Vec<&'a str>,
}

impl<'a> Expander<'a, '_> {
    fn alternatives(&mut self, alternatives: &'a [Placed], depth: usize) -> Result<Hir, Failed> {
        let options = alternatives.iter().map(|(expr, source)| self.expand(expr, source, depth));
        Ok(longest_first(options.collect::<Result<_, _>>()?))
    }

    fn expand(&mut self, expr: &'a Expr, source: &Source, depth: usize) -> Result<Hir, Failed> {
        let span = &expr.span;
        self.cx.nest(source, span.start, depth)?;
        self.cx.expand(source, span.start, cost(&expr.kind))?;
        let mut all = |parts: &'a [Expr], depth| {
            parts.iter().map(|part| self.expand(part, source, depth)).collect::<Result<Vec<_>, _>>()
        };
        match &expr.kind {
            Kind::Text(text) => Ok(Hir::literal(text.as_bytes())),
            Kind::Regex { pattern, flags } => patterns::parse(pattern, flags, Flavour::Python)
                .map_err(|error| self.cx.refuse(source, span.clone(), error)),
            Kind::Sequence(parts) => Ok(Hir::concat(all(parts, depth)?)),
            Kind::Choice(options) => Ok(longest_first(all(options, depth + 1)?)),
            &Kind::Repeat(ref item, (min, max)) => {
                let sub = self.expand(item, source, depth)?.into();
                Ok(Hir::repetition(Repetition { min, max, greedy: true, sub }))
            }
            Kind::Name(name, _) => {
                let Some(entry) = self.module.entries.get(name) else {
                    return Err(undefined(name, span, self.module, source, self.cx));
                };
                if !entry.terminal || self.open.contains(&name.as_str()) {
                    let message =
                        "a terminal is made of other terminals, not of rules or of itself";
                    return Err(self.cx.error(source, span.clone(), message));
                }
                if entry.alternatives.is_empty() {
                    let message = format_args!(
                        "`{name}` is only declared, so it has no text for a terminal to be made of"
                    );
                    return Err(self.cx.error(source, span.clone(), message));
                }
                self.open.push(name);
                let hir = self.alternatives(&entry.alternatives, depth + 1);
                self.open.pop();
                hir
            }
        }
    }
}

/// Roughly the bytes that one more copy takes. A Unicode class has hundreds of ranges.
fn cost(kind: &Kind) -> usize {
    200 + match kind {
        Kind::Text(text) => text.len(),
        Kind::Regex { pattern, .. } => 100 * pattern.len() + 4000 * pattern.matches('\\').count(),
        _ => 0,
    }
}

/// Lark tries the alternatives that can match the most first.
fn longest_first(mut options: Vec<Hir>) -> Hir {
    options.sort_by_key(|option| {
        let properties = option.properties();
        Reverse((properties.maximum_len().unwrap_or(usize::MAX), properties.minimum_len()))
    });
    Hir::alternation(options)
}
