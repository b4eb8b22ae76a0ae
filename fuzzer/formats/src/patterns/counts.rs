//! Regexes whose long counts of a Unicode class, as in `\w{1,1000}`, are too much for one automaton.

use regex_syntax::hir::{Hir, HirKind, Repetition};
use vennfuzz_language::automata::DFA_STATES;
use vennfuzz_language::automata::regex::{self, counted_states};
use vennfuzz_language::grammar::{Builder, Lexeme, Symbol};
use vennfuzz_language::{Limits, Result};

use crate::context::Context;
use crate::source::Source;

/// The share of the limit on states that one count may take. Each state is paid for again in
/// every product and table.
const SHARE: u64 = 10;

pub(crate) fn is_too_long(hir: &Hir, limits: &Limits) -> bool {
    hir.properties().look_set().is_empty()
        && counted_states(hir) as u64 > limits.get(DFA_STATES) / SHARE
}

/// Just the strings of a regex, for a grammar without a lexer. Long counts become rules.
pub(crate) fn in_parts(pattern: &str, builder: &mut Builder, limits: &Limits) -> Result<Symbol> {
    let hir = regex::parse(pattern)?;
    match is_too_long(&hir, limits) {
        true => part(&hir, builder, limits),
        false => builder.regex(pattern, limits),
    }
}

pub(crate) fn part(hir: &Hir, builder: &mut Builder, limits: &Limits) -> Result<Symbol> {
    match hir.kind() {
        _ if !is_too_long(hir, limits) => {}
        HirKind::Capture(capture) => return part(&capture.sub, builder, limits),
        HirKind::Repetition(Repetition { min, max, sub, .. }) => {
            let item = part(sub, builder, limits)?;
            return builder.repeat(item, *min, *max, limits);
        }
        HirKind::Concat(parts) | HirKind::Alternation(parts) => {
            let parts = parts.iter().map(|one| part(one, builder, limits));
            let (parts, rule) = (parts.collect::<Result<Vec<_>>>()?, builder.helper("regex"));
            match hir.kind() {
                HirKind::Concat(_) => builder.add(rule, parts, 1.0),
                _ => parts.into_iter().for_each(|one| builder.add(rule, vec![one], 1.0)),
            }
            return Ok(Symbol::Rule(rule));
        }
        _ => {}
    }
    let lexeme = Lexeme::new(regex::from_hir(hir, limits)?);
    let name = lexeme.literal.is_none().then(|| "a character of the regex".into());
    Ok(Symbol::Lexeme(builder.lexeme(Lexeme { name, ..lexeme })))
}

/// For a token that is past the limit: a lexeme that accepts any count, and generates the low ones.
pub(crate) fn with_loose_counts(hir: &Hir, limits: &Limits) -> Result<Option<Lexeme>> {
    if counted_states(hir) as u64 <= limits.get(DFA_STATES) {
        return Ok(None);
    }
    let generated = regex::from_hir(&recounted(hir, |min| Some(min + GENERATED), limits), limits)?;
    let accepted = regex::from_hir(&recounted(hir, |_| None, limits), limits)?;
    Ok(Some(Lexeme { accepted: Some(accepted.into()), ..Lexeme::new(generated) }))
}

/// For a token that is past the limit: the regex without the upper bounds of its long counts.
pub(crate) fn unbounded(hir: Hir, (source, at): (&Source, usize), cx: &mut Context) -> Hir {
    if counted_states(&hir) as u64 <= cx.limits.get(DFA_STATES) {
        return hir;
    }
    cx.warn_at(source, at, "this count is too long for a token, so its upper bound is dropped");
    recounted(&hir, |_| None, cx.limits)
}

/// How far above its least a loose count is generated.
const GENERATED: u32 = 16;
pub(crate) const LOOSE: &str = "this count is too long for a token: any greater one is accepted \
    too, and only low ones are generated; (?-u) makes the class ASCII and the count exact";

/// Gives each long count the upper bound that `most` gives for its lower one.
fn recounted(hir: &Hir, most: fn(u32) -> Option<u32>, limits: &Limits) -> Hir {
    let all = |parts: &[Hir]| parts.iter().map(|part| recounted(part, most, limits)).collect();
    match hir.kind() {
        HirKind::Capture(capture) => recounted(&capture.sub, most, limits),
        HirKind::Concat(parts) => Hir::concat(all(parts)),
        HirKind::Alternation(parts) => Hir::alternation(all(parts)),
        HirKind::Repetition(repeat) => {
            let is_long = repeat.max.is_some_and(|max| max - repeat.min > GENERATED);
            let max =
                if is_long && is_too_long(hir, limits) { most(repeat.min) } else { repeat.max };
            let sub = Box::new(recounted(&repeat.sub, most, limits));
            Hir::repetition(Repetition { max, sub, ..*repeat })
        }
        _ => hir.clone(),
    }
}
