//! How Lark's terminals compete.

use std::sync::Arc;

use vennfuzz_language::automata::Dfa;
use vennfuzz_language::grammar::LexemeId;
use vennfuzz_language::lexer::{Action, Guard, Matching, Spec, TokenRule};
use vennfuzz_language::{Grammar, Limits, Result};

use crate::neighbours::{Neighbours, Tokens};
use crate::patterns::{Matcher, exact_twin};

pub(super) struct Token {
    pub priority: i64,
    /// For one that looks past its end: the texts that rule it out, and its true matcher.
    pub outside: Option<(Dfa, Arc<Matcher>)>,
}

/// `tokens` are the grammar's first lexemes. With `basic` all compete everywhere, and otherwise only
/// those that the parser can take.
pub(super) fn spec(
    grammar: &Grammar,
    tokens: Vec<Token>,
    ignored: Vec<Dfa>,
    basic: bool,
    limits: &Limits,
) -> Result<Spec> {
    let mut spec = Spec::of(grammar, if basic { Matching::Longest } else { Matching::Contextual });
    if tokens.iter().any(|token| token.priority != tokens[0].priority) {
        let all = || vec![grammar.lexeme_ids().collect()];
        let choices = if basic { all() } else { Neighbours::new(grammar).choices() };
        shun_outranked(&mut spec, &tokens, &choices, limits)?;
    }
    for (number, Token { priority, outside }) in tokens.into_iter().enumerate() {
        let rule = &mut spec.rules[number];
        rule.rank = rule.rank.saturating_add(priority.saturating_mul(2));
        match outside {
            None => {}
            Some(_) if basic => {
                rule.guard = rule.dfa.only_string().is_none().then_some(Guard::Each)
            }
            Some((veto, matcher)) => {
                rule.veto = Some(veto.into());
                if rule.dfa.only_string().is_none() {
                    let twin = exact_twin(rule, matcher, limits)?;
                    spec.rules.push(twin);
                }
            }
        }
    }
    spec.rules.extend(ignored.into_iter().map(|dfa| TokenRule::new(dfa, Action::Skip)));
    Ok(spec)
}

/// Lark's LALR lexers take the terminal of the highest priority that matches at all, however short
/// its match. Its Earley parser tries them all, so the texts that lose are still accepted.
fn shun_outranked(
    spec: &mut Spec,
    tokens: &[Token],
    choices: &[Tokens],
    limits: &Limits,
) -> Result<()> {
    let lowest = tokens.iter().map(|token| token.priority).min().unwrap_or(0);
    let (anything, mut claims) = (Dfa::anything(), Vec::new());
    for (id, token) in (0..).map(LexemeId).zip(tokens).filter(|(_, token)| token.priority > lowest)
    {
        let texts = spec.rules[id.index()].dfa.minus(&Dfa::literal(b""), limits)?;
        let mut claim = texts.then(&anything, limits)?;
        if let Some((veto, _)) = &token.outside {
            claim = claim.minus(&veto.then(&anything, limits)?, limits)?;
        }
        claims.push((id, token.priority, claim));
    }
    for (id, token) in (0..).map(LexemeId).zip(tokens) {
        let places: Vec<_> = choices.iter().filter(|choice| choice.contains(&id)).collect();
        let rule = &mut spec.rules[id.index()];
        let mut kept = Dfa::clone(&rule.dfa);
        for (rival, _, claim) in claims.iter().filter(|claim| claim.1 > token.priority) {
            let met = places.iter().filter(|choice| choice.contains(rival)).count();
            let rest = (met > 0).then(|| kept.minus(claim, limits)).transpose()?;
            // A token that would lose all its texts is still needed where it has no rival.
            kept = rest.filter(|rest| !rest.is_empty() || met == places.len()).unwrap_or(kept);
        }
        if kept != *rule.dfa {
            rule.shunned = Some(kept.not().into());
        }
    }
    Ok(())
}
