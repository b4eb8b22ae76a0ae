//! A constrained grammar, made ready for one kind of unit.

use std::sync::Arc;

use crate::automata::{ByteClasses, Dfa, regex};
use crate::edit::fill::Order;
use crate::error::Result;
use crate::grammar::{Alternative, Grammar, Lexeme, LexemeId, Rule, RuleId, Symbol};
use crate::judge::Recogniser;
use crate::lexer::Lexer;
use crate::limits::Limits;
use crate::product::{Constraints, Filter, Lengths, intersect};

/// What one edit changes, and what fills one hole.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// A UTF-8 character. A byte that is part of none can be kept, replaced or deleted.
    Char,
    Byte,
    /// A token, or in a grammar without a lexer one of its terminals.
    Token,
}

pub struct Editor {
    pub(super) recogniser: Recogniser,
    pub(super) unit: Unit,
    /// Trimmed, and under every constraint but those of `filter`.
    pub(super) grammar: Grammar,
    pub(super) filter: Filter,
    /// Whether the filter's automaton is left to the lattice, or is in `grammar` already.
    pub(super) filters: bool,
    /// What is generated between two tokens.
    pub(super) separator: Vec<u8>,
    pub(super) limits: Limits,
    pub order: Order,
}

impl Editor {
    /// The unit is by default a token if the grammar has a lexer, and otherwise a character.
    pub fn new(
        source: &Grammar,
        constraints: &Constraints,
        unit: Option<Unit>,
        limits: &Limits,
    ) -> Result<Editor> {
        let unit = unit.unwrap_or(if source.lexer.is_some() { Unit::Token } else { Unit::Char });
        let (recogniser, filter) =
            (Recogniser::new(source, constraints, limits)?, constraints.filter(limits)?);
        let ruled = recogniser.ruled.as_ref().map(|(grammar, _)| grammar);
        let spelled = ruled.or(recogniser.speller.as_ref().map(|speller| &speller.grammar));
        let (grammar, filters) = match (source.lexer.as_deref(), spelled) {
            (None, _) => (ruled.unwrap_or(source).trimmed(), true),
            (Some(lexer), _) if unit != Unit::Token => (laid_out(source, lexer, limits)?, true),
            (Some(_), Some(spelled)) => (intersect(spelled, &filter.dfa, limits)?, false),
            (Some(_), None) => (source.trimmed(), false),
        };
        let separator = source.lexer.as_ref().and_then(|lexer| match lexer.skipped() {
            skipped if skipped.accepts(b" ") => Some(b" ".to_vec()),
            skipped => skipped.shortest(),
        });
        let (separator, limits) = (separator.unwrap_or_default(), limits.clone());
        Ok(Editor {
            recogniser,
            unit,
            grammar,
            filter,
            filters,
            separator,
            limits,
            order: Order::Auto,
        })
    }

    pub fn unit(&self) -> Unit {
        self.unit
    }

    pub fn recogniser(&self) -> &Recogniser {
        &self.recogniser
    }

    /// Whether the chart's answers are only candidates, which the lexer may cut in another way, or
    /// whose computed fields may be wrong.
    pub fn screens(&self) -> bool {
        let Grammar { lexer, fields, .. } = &self.recogniser.source;
        lexer.is_some() || fields.is_some() || self.unit == Unit::Token
    }

    /// The grammar with the filter multiplied in, so that each of its prefixes can be finished.
    pub(super) fn filtered_grammar(&self) -> Result<Grammar> {
        let Lengths { min, max } = self.filter.lengths;
        let step = |&length: &usize, _| match max {
            Some(max) => (length < max).then_some(length + 1),
            None => Some(min.min(length + 1)),
        };
        let classes = ByteClasses::by_key(|_| ());
        let mut dfa = Dfa::explore(&classes, 0, step, |&length| length >= min, &self.limits)?;
        if self.filters {
            dfa = dfa.and(&self.filter.dfa, &self.limits)?;
        }
        intersect(&self.grammar, &dfa, &self.limits)
    }
}

/// A plain grammar of tokens with any skipped text around them. It does not know the longest
/// match, so it also has texts whose tokens run together.
fn laid_out(source: &Grammar, lexer: &Lexer, limits: &Limits) -> Result<Grammar> {
    let mut plain = Grammar { lexer: None, ..source.trimmed() };
    for lexeme in plain.lexemes.iter_mut().filter(|_| lexer.ignores_case()) {
        if let Some(text) = lexeme.literal.take() {
            let mut pattern = "(?i-u)".to_owned();
            regex::escape_into(&text, &mut pattern);
            lexeme.dfa = Arc::new(regex::matching(&pattern, limits)?);
        }
    }
    let gap = Symbol::Lexeme(LexemeId(plain.lexemes.len() as u32));
    let skipped = match lexer.indents() {
        true => lexer.skipped().or(&regex::matching(r"\r?\n", limits)?, limits)?,
        false => lexer.skipped().clone(),
    };
    plain.lexemes.push(Lexeme::new(skipped.star(limits)?));
    for alternative in plain.rules.iter_mut().flat_map(|rule| &mut rule.alternatives) {
        let spaced = |&symbol: &Symbol| [Some(symbol), symbol.rule().is_none().then_some(gap)];
        alternative.symbols = alternative.symbols.iter().flat_map(spaced).flatten().collect();
    }
    let whole =
        Alternative { symbols: vec![gap, Symbol::Rule(plain.start)], weight: 1.0, origin: 0 };
    plain.rules.push(Rule {
        name: "text".into(),
        alternatives: vec![whole],
        origin: None,
        helper: true,
    });
    plain.start = RuleId(plain.rules.len() as u32 - 1);
    Ok(plain.trimmed())
}
