//! Gives a grammar its lexer.

use std::sync::Arc;

use super::indent;
use crate::automata::Dfa;
use crate::error::{Error, Result};
use crate::grammar::{Alternative, Grammar, Lexeme, LexemeId, Rule, RuleId, Symbol};
use crate::lexicon::{Action, Indentation, Lexer, Marker, Matching, Spec, TokenRule, groups};
use crate::limits::Limits;

impl TokenRule {
    fn of(grammar: &Grammar, lexeme: LexemeId) -> TokenRule {
        let Lexeme { dfa, accepted, .. } = &grammar[lexeme];
        let rule = TokenRule::new(accepted.as_ref().unwrap_or(dfa).clone(), Action::Emit(lexeme));
        let written = accepted.as_ref().map(|_| dfa.clone());
        TokenRule { rank: groups::is_fixed(&rule.dfa).into(), written, ..rule }
    }
}

impl Spec {
    /// One rule for each lexeme, in their order. Literals and keywords have rank 1, the rest 0.
    pub fn of(grammar: &Grammar, matching: Matching) -> Spec {
        let rules = grammar.lexeme_ids().map(|lexeme| TokenRule::of(grammar, lexeme)).collect();
        Spec { matching, rules }
    }

    /// For each of so many lexemes, what it marks.
    fn markers(&self, lexemes: usize) -> Vec<Option<Marker>> {
        let mut markers = vec![None; lexemes];
        for rule in &self.rules {
            if let (Action::Emit(lexeme), Some(marker)) = (rule.action, &rule.marker) {
                markers[lexeme.index()] = Some(marker.clone());
            }
        }
        markers
    }

    /// Gives `grammar` this lexer. Each lexeme becomes the set of texts that are really read as
    /// it, and one that held the empty string becomes optional. Ids stay as they are.
    pub fn attach(self, mut grammar: Grammar, limits: &Limits) -> Result<Grammar> {
        let markers = self.markers(grammar.lexemes.len());
        make_optional(&mut grammar, &markers);
        let mut lexer = Lexer::compile(self, markers, limits)?;
        let languages = super::spell::token_languages(&lexer, grammar.lexemes.len(), limits)?;
        for (lexeme, dfa) in grammar.lexemes.iter_mut().zip(languages) {
            if dfa != lexeme.dfa {
                let literal = dfa.only_string().map(Arc::from);
                // A literal that was lost still needs something to be called by.
                let quoted = |text: &Arc<[u8]>| format!("\"{}\"", text.escape_ascii()).into();
                let name = lexeme.name.take().or_else(|| lexeme.literal.as_ref().map(quoted));
                *lexeme = Lexeme { dfa, literal, name, pattern: None, ..lexeme.clone() };
            }
        }
        let opens = |lexeme: &Lexeme| lexeme.literal.as_deref().map_or(0, indent::opened_by);
        lexer.opens = grammar.lexemes.iter().map(opens).collect();
        Ok(Grammar { lexer: Some(lexer.into()), ..grammar })
    }
}

/// Gives a plain grammar the lexer of native files: its lexemes become tokens, and any amount of
/// `skip` may stand around them.
pub fn with_skip(grammar: Grammar, skip: &Dfa, limits: &Limits) -> Result<Grammar> {
    let mut spec = Spec::of(&grammar, Matching::Reserved);
    spec.rules.push(TokenRule::new(skip.clone(), Action::Skip));
    spec.attach(grammar, limits)
}

/// As [`with_skip`], but literals are accepted, and reserved, in any ASCII case.
pub fn with_skip_ignoring_case(grammar: Grammar, skip: &Dfa, limits: &Limits) -> Result<Grammar> {
    let mut spec = Spec::of(&grammar, Matching::Reserved);
    spec.rules.iter_mut().try_for_each(|rule| rule.ignore_case(limits))?;
    spec.rules.push(TokenRule::new(skip.clone(), Action::Skip));
    spec.attach(grammar, limits)
}

/// Gives `base` back to a grammar that was extended. New lexemes become tokens that take no text
/// from the old ones. `skip` replaces what was skipped.
pub fn extend(
    base: &Lexer,
    grammar: Grammar,
    skip: Option<&Dfa>,
    limits: &Limits,
) -> Result<Grammar> {
    let mut spec = base.spec.clone();
    let mut known = vec![false; grammar.lexemes.len()];
    for rule in &spec.rules {
        if let Action::Emit(lexeme) = rule.action {
            known[lexeme.index()] = true;
        }
    }
    let guest = spec.matching == Matching::Longest;
    let new = grammar.lexeme_ids().filter(|lexeme| !known[lexeme.index()]);
    for lexeme in new {
        let mut rule = TokenRule { guest, ..TokenRule::of(&grammar, lexeme) };
        if base.ignores_case() {
            rule.ignore_case(limits)?;
        }
        spec.rules.push(rule);
    }
    if let Some(skip) = skip {
        spec.rules.retain(|rule| rule.action != Action::Skip || rule.mode != 0);
        spec.rules.push(TokenRule { rank: i64::MIN, ..TokenRule::new(skip.clone(), Action::Skip) });
        base.indentation.map_or(Ok(()), |tokens| spec.indent(tokens, limits))?;
    }
    spec.attach(grammar, limits)
}

/// Makes three rules stand for NEWLINE, INDENT and DEDENT. A plain grammar gets a native lexer.
pub fn with_indentation(
    mut grammar: Grammar,
    rules: [RuleId; 3],
    limits: &Limits,
) -> Result<Grammar> {
    let mut spec = match &grammar.lexer {
        Some(lexer) => lexer.spec.clone(),
        None => Spec::of(&grammar, Matching::Reserved),
    };
    let [newline, indent, dedent] = rules.map(|rule| {
        if let [only] = &grammar[rule].alternatives[..]
            && let [Symbol::Lexeme(token)] = only.symbols[..]
        {
            return token;
        }
        let (token, name) = (LexemeId(grammar.lexemes.len() as u32), grammar[rule].name.clone());
        let lexeme = Lexeme::new(Dfa::nothing());
        grammar.lexemes.push(Lexeme { name: Some(name), origin: Some(token), ..lexeme });
        let only = Alternative { symbols: vec![Symbol::Lexeme(token)], weight: 1.0, origin: 0 };
        grammar.rules[rule.index()].alternatives = vec![only];
        token
    });
    if newline == indent || indent == dedent || dedent == newline {
        return Err(Error::Unsupported("indentation needs three different tokens".into()));
    }
    spec.indent(Indentation { newline, indent, dedent }, limits)?;
    spec.attach(grammar, limits)
}

/// Makes `gap` the first choice of text between two generated tokens.
pub fn with_gap(mut grammar: Grammar, gap: &[u8]) -> Result<Grammar> {
    let refuse = |why: String| Err(Error::Unsupported(why));
    let Some(lexer) = &mut grammar.lexer else {
        return refuse("this grammar has no lexer, so nothing goes between its terminals".into());
    };
    let mut rest = gap;
    while let Some(length) = lexer.skipped.prefixes(rest).last() {
        rest = &rest[length..];
    }
    if !rest.is_empty() {
        return refuse(format!("this grammar does not skip \"{}\"", gap.escape_ascii()));
    }
    Arc::make_mut(lexer).gap = Some(gap.to_vec());
    Ok(grammar)
}

/// Tokens are never empty, so a lexeme that may be is replaced by a choice of nothing or a token.
fn make_optional(grammar: &mut Grammar, markers: &[Option<Marker>]) {
    let mut choices = vec![None; grammar.lexemes.len()];
    let mut added = Vec::new();
    let first = grammar.rules.len();
    for rule in &mut grammar.rules {
        for symbol in rule.alternatives.iter_mut().flat_map(|alternative| &mut alternative.symbols)
        {
            let Symbol::Lexeme(id) = *symbol else { continue };
            let lexeme = &grammar.lexemes[id.index()];
            if !lexeme.dfa.accepts_empty() || markers[id.index()].is_some() {
                continue;
            }
            *symbol = Symbol::Rule(*choices[id.index()].get_or_insert_with(|| {
                let choice = RuleId((first + added.len()) as u32);
                let options = [Vec::new(), vec![Symbol::Lexeme(id)]];
                let weights = match (&lexeme.literal, &lexeme.accepted) {
                    (None, _) => &[0.5, 0.5][..],
                    (Some(_), None) => &[1.0],
                    (Some(_), Some(_)) => &[1.0, 0.0],
                };
                let alternatives = (0..).zip(options).zip(weights);
                added.push(Rule {
                    name: format!("token{}#0", id.0).into(),
                    alternatives: alternatives
                        .map(|((origin, symbols), &weight)| Alternative { symbols, weight, origin })
                        .collect(),
                    origin: Some(choice),
                    helper: true,
                });
                choice
            }));
        }
    }
    grammar.rules.extend(added);
}
