//! How a reader describes a lexer.

use std::fmt;
use std::sync::Arc;

use super::{Lexer, groups};
use crate::automata::{Dfa, regex};
use crate::error::Result;
use crate::grammar::{Alternative, Grammar, Lexeme, LexemeId, Rule, RuleId, Symbol};
use crate::limits::Limits;

/// Which tokens compete for a piece of text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Matching {
    /// All of a mode's rules do. The longest match wins, and then the highest rank.
    Longest,
    /// None do: each token that the parser can take is tried, at its own longest match.
    /// Keywords are accepted as identifiers, but never generated as such.
    Contextual,
    /// As `Contextual`, except that literals and keywords are reserved, that the longest of them
    /// wins, and that they never split a word.
    Reserved,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Action {
    Emit(LexemeId),
    Skip,
    /// The text becomes the start of the next token.
    More,
}

/// A change to the stack of modes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Switch {
    Set(u32),
    Push(u32),
    Pop,
}

/// The length of the longest match at the start of a text.
pub type Matcher = dyn Fn(&[u8]) -> Option<usize> + Send + Sync;

/// What a recursive rule needs beyond its automaton, which follows only shallow nesting.
#[derive(Clone)]
pub struct Nested {
    /// The texts at whose end the automaton loses track.
    pub too_deep: Arc<Dfa>,
    /// Takes over from there, at any depth.
    pub longest_match: Arc<Matcher>,
}

impl fmt::Debug for Nested {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Nested").finish_non_exhaustive()
    }
}

#[derive(Debug, Clone)]
pub struct TokenRule {
    /// What it matches, before other rules take their share. The empty string never counts.
    pub dfa: Arc<Dfa>,
    pub action: Action,
    /// Among matches of equal length the highest rank wins. Ties are all candidates.
    pub rank: i64,
    /// The mode in which it is active. Lexing starts in mode 0.
    pub mode: u32,
    pub switches: Vec<Switch>,
    /// No skipped text may stand before it.
    pub immediate: bool,
    /// The keywords that it matches never match as the start of a longer word.
    pub word: bool,
    /// It matches only at the end of the input, and there it outranks the rules that do not.
    pub at_end: bool,
    /// It is contextual, and active in every mode, whatever the other rules are.
    pub guest: bool,
    /// The one spelling that is generated, for a literal that is accepted in any case.
    pub written: Option<Arc<Dfa>>,
    pub nested: Option<Nested>,
}

impl TokenRule {
    pub fn new(dfa: impl Into<Arc<Dfa>>, action: Action) -> TokenRule {
        TokenRule {
            dfa: dfa.into(),
            action,
            rank: 0,
            mode: 0,
            switches: Vec::new(),
            immediate: false,
            word: false,
            at_end: false,
            guest: false,
            written: None,
            nested: None,
        }
    }

    fn of(grammar: &Grammar, lexeme: LexemeId) -> TokenRule {
        let rule = TokenRule::new(grammar[lexeme].dfa.clone(), Action::Emit(lexeme));
        TokenRule { rank: groups::is_fixed(&rule.dfa).into(), ..rule }
    }

    /// A literal is then accepted in any ASCII case, but still generated as it was written.
    fn ignore_case(&mut self, limits: &Limits) -> Result<()> {
        if let Some(text) = self.dfa.only_string().filter(|_| self.action != Action::Skip) {
            let mut pattern = String::from("(?i-u)");
            regex::escape_into(&text, &mut pattern);
            let any_case = regex::matching(&pattern, limits)?.into();
            self.written = Some(std::mem::replace(&mut self.dfa, any_case));
        }
        Ok(())
    }
}

#[derive(Debug, Clone)]
pub struct Spec {
    pub matching: Matching,
    pub rules: Vec<TokenRule>,
}

impl Spec {
    /// One rule for each lexeme, in their order. Literals and keywords have rank 1, the rest 0.
    pub fn of(grammar: &Grammar, matching: Matching) -> Spec {
        let rules = grammar.lexeme_ids().map(|lexeme| TokenRule::of(grammar, lexeme)).collect();
        Spec { matching, rules }
    }

    /// Gives `grammar` this lexer. Each lexeme becomes the set of texts that are really read as
    /// it, and one that held the empty string becomes optional. Ids stay as they are.
    pub fn attach(self, mut grammar: Grammar, limits: &Limits) -> Result<Grammar> {
        make_optional(&mut grammar);
        let lexer = groups::compile(self, limits)?;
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
    }
    spec.attach(grammar, limits)
}

/// Tokens are never empty, so a lexeme that may be is replaced by a choice of nothing or a token.
fn make_optional(grammar: &mut Grammar) {
    let mut choices = vec![None; grammar.lexemes.len()];
    let mut added = Vec::new();
    let first = grammar.rules.len();
    for rule in &mut grammar.rules {
        for symbol in rule.alternatives.iter_mut().flat_map(|alternative| &mut alternative.symbols)
        {
            let Symbol::Lexeme(id) = *symbol else { continue };
            let lexeme = &grammar.lexemes[id.index()];
            if !lexeme.dfa.accepts_empty() {
                continue;
            }
            *symbol = Symbol::Rule(*choices[id.index()].get_or_insert_with(|| {
                let choice = RuleId((first + added.len()) as u32);
                let options = [Vec::new(), vec![Symbol::Lexeme(id)]];
                let count = if lexeme.literal.is_some() { 1 } else { 2 };
                let weight = 1.0 / f64::from(count);
                let alternatives = (0..count).zip(options);
                added.push(Rule {
                    name: format!("token{}#0", id.0).into(),
                    alternatives: alternatives
                        .map(|(origin, symbols)| Alternative { symbols, weight, origin })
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
