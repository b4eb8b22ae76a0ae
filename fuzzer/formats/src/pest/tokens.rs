//! The tokens that a pest grammar is cut into.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use vennfuzz_language::automata::Dfa;
use vennfuzz_language::grammar::{Builder, Lexeme, LexemeId};
use vennfuzz_language::lexer::{Action, Matching, Spec, TokenRule};
use vennfuzz_language::{Grammar, Limits, Result};

use super::peg::{Automata, Peg};
use crate::patterns::{dead_ends, exact_twin};

#[derive(Clone, PartialEq, Eq, Hash)]
struct Token {
    texts: Arc<Dfa>,
    immediate: bool,
    /// For one that looks past its end, the inputs at whose start it matches.
    successes: Option<Dfa>,
}

pub(super) struct Tokens<'a> {
    automata: Automata<'a>,
    known: FxHashMap<Token, LexemeId>,
    made: Vec<(LexemeId, Token, Peg)>,
    skipped: Vec<Dfa>,
    blank: Option<LexemeId>,
    limits: &'a Limits,
}

impl<'a> Tokens<'a> {
    pub fn new(limits: &'a Limits) -> Self {
        let (known, made, skipped, blank) = Default::default();
        Tokens { automata: Automata::new(limits), known, made, skipped, blank, limits }
    }

    pub fn skip(&mut self, peg: &Peg) -> Result<()> {
        self.automata.matches(peg).map(|(texts, _)| self.skipped.push(texts))
    }

    /// The token for what `peg` matches, unless that is only ever empty, and the bytes that it takes.
    pub fn add(
        &mut self,
        peg: Peg,
        immediate: bool,
        name: &str,
        builder: &mut Builder,
    ) -> Result<(Option<LexemeId>, usize)> {
        let (mut texts, looks_outside) = self.automata.matches(&peg)?;
        if texts.accepts_empty() {
            texts = texts.minus(&Dfa::literal(b""), self.limits)?;
        }
        let size = 4 * texts.states() * texts.classes().count();
        if texts.is_empty() {
            return Ok((None, size));
        }
        let successes = looks_outside.then(|| self.automata.successes(&peg)).transpose()?;
        let token =
            Token { texts: texts.into(), immediate, successes: successes.as_deref().cloned() };
        if let Some(&known) = self.known.get(&token) {
            return Ok((Some(known), size / 16));
        }
        let lexeme = Lexeme::new(Dfa::clone(&token.texts));
        let name = lexeme.literal.is_none().then(|| name.into());
        let id = builder.lexeme(Lexeme { name, ..lexeme });
        self.known.insert(token.clone(), id);
        self.made.push((id, token, peg));
        Ok((Some(id), size))
    }

    /// Skipped text as a token, which is accepted and never generated.
    pub fn blank(&mut self, builder: &mut Builder) -> Result<LexemeId> {
        if self.blank.is_none() {
            let piece = self
                .skipped
                .iter()
                .try_fold(Dfa::nothing(), |all, one| all.or(one, self.limits))?;
            let lexeme = Lexeme::new(piece.then(&piece.star(self.limits)?, self.limits)?);
            self.blank =
                Some(builder.lexeme(Lexeme { name: Some("white space".into()), ..lexeme }));
        }
        Ok(self.blank.unwrap_or(LexemeId(0)))
    }

    pub fn attach(self, grammar: Grammar) -> Result<Grammar> {
        let mut spec = Spec::of(&grammar, Matching::Contextual);
        for (id, Token { immediate, successes, .. }, peg) in self.made {
            let rule = &mut spec.rules[id.index()];
            rule.immediate = immediate;
            if let Some(successes) = successes {
                rule.veto = Some(dead_ends(&successes, self.limits)?.into());
                let twin = exact_twin(rule, Arc::new(move |text| peg.matched(text)), self.limits)?;
                spec.rules.push(twin);
            }
        }
        if let Some(rule) = self.blank.map(|blank| &mut spec.rules[blank.index()]) {
            (rule.immediate, rule.shunned) = (true, Some(rule.dfa.clone()));
        }
        spec.rules.extend(self.skipped.into_iter().map(|dfa| TokenRule::new(dfa, Action::Skip)));
        spec.attach(grammar, self.limits)
    }
}
