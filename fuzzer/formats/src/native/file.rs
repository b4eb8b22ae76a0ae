//! The state of reading one native file, and the checks that all its parts share.

use vennfuzz_language::automata::regex;
use vennfuzz_language::grammar::field::Field;
use vennfuzz_language::grammar::{Lexeme, Symbol, nearest_name};

use crate::context::{Context, Failed};
use crate::document::{Entry, Node};
use crate::patterns::counts;
use crate::rules::Rules;
use crate::source::{Source, Span};

pub(super) struct File<'a, 'b> {
    pub source: &'a Source,
    pub cx: &'a mut Context<'b>,
    /// Whether there is a lexer, so that text is split at spaces.
    pub tokens: bool,
    /// Each field, with its place if it is in this file.
    pub fields: Vec<(Field, Option<Span>)>,
}

impl File<'_, '_> {
    pub fn error(&mut self, node: &Node, message: impl std::fmt::Display) -> Failed {
        self.cx.error(self.source, node.span.clone(), message)
    }

    pub fn scalar<'n>(&mut self, node: &'n Node, what: &str) -> Result<&'n str, Failed> {
        node.scalar().ok_or_else(|| {
            self.error(node, format_args!("expected {what}; if this is one, put it in quotes"))
        })
    }

    /// Reports each key that is unknown or repeated.
    pub fn check_keys(&mut self, entries: &[Entry], known: &[&str], hint: &str) {
        for (number, Entry { key, span, .. }) in entries.iter().enumerate() {
            let message = if !known.contains(&key.as_str()) {
                match nearest_name(key, known.iter().copied()) {
                    Some(near) => format!("unknown key `{key}`; did you mean `{near}`?"),
                    None => format!("unknown key `{key}`; the keys are {}{hint}", known.join(", ")),
                }
            } else if entries[..number].iter().any(|earlier| earlier.key == *key) {
                format!("`{key}` is given twice")
            } else {
                continue;
            };
            self.cx.error(self.source, span.clone(), message);
        }
    }

    /// The lexeme of a regex at `node`. The parser also takes what `accepts` matches.
    pub fn regex(
        &mut self,
        pattern: &str,
        accepts: Option<&str>,
        node: &Node,
        rules: &mut Rules,
    ) -> Result<Symbol, Failed> {
        let limits = self.cx.limits;
        let made = match accepts {
            // A grammar that extends this one may add a lexer, and would take each part for a token.
            None if !self.tokens && self.cx.reading.is_empty() => {
                counts::in_parts(pattern, &mut rules.builder, limits)
            }
            None => regex::parse(pattern).and_then(|hir| {
                let Some(loose) = counts::with_loose_counts(&hir, limits)? else {
                    return rules.builder.regex(pattern, limits);
                };
                self.cx.warn_at(self.source, node.span.start, counts::LOOSE);
                let name = Some(format!("/{pattern}/").into());
                Ok(Symbol::Lexeme(rules.builder.lexeme(Lexeme { name, ..loose })))
            }),
            Some(more) => regex::matching(pattern, limits).and_then(|dfa| {
                let accepted = Some(dfa.or(&regex::matching(more, limits)?, limits)?.into());
                let (name, pattern) = (Some(format!("/{pattern}/").into()), Some(pattern.into()));
                let lexeme = Lexeme { name, pattern, accepted, ..Lexeme::new(dfa) };
                Ok(Symbol::Lexeme(rules.builder.lexeme(lexeme)))
            }),
        };
        made.map_err(|error| self.cx.refuse(self.source, node.span.clone(), error))
    }
}

pub(super) fn truth(node: &Node) -> Option<bool> {
    node.scalar()?.to_lowercase().parse().ok()
}
