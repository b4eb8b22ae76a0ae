//! How a reader describes a lexer.

use std::fmt;
use std::sync::Arc;

use super::marker::{Indentation, Marker};
use crate::automata::{Dfa, regex};
use crate::error::Result;
use crate::ids::LexemeId;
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
    /// A pop that can be made only if it returns to this mode.
    PopTo(u32),
}

/// A condition on a rule. Such a rule is a candidate where it would win, and so is whatever wins
/// without it: it never takes text from another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Guard {
    /// Unknown, and about the longest match.
    Whole,
    /// Unknown, and it may end the match at any length.
    Each,
    /// The rule matches only at the start of the input.
    Start,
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
    /// No skipped text may stand just before it, but that of a rule which is immediate too.
    pub immediate: bool,
    /// The keywords that it matches never match as the start of a longer word.
    pub word: bool,
    /// It matches only at the end of the input, and there it outranks the rules that do not.
    pub at_end: bool,
    /// It is contextual, and active in every mode, whatever the other rules are.
    pub guest: bool,
    /// The texts that are generated, where more are accepted.
    pub written: Option<Arc<Dfa>>,
    /// Texts that are accepted but never generated.
    pub shunned: Option<Arc<Dfa>>,
    /// A contextual rule does not match where one of these texts starts and is longer.
    pub veto: Option<Arc<Dfa>>,
    /// It is a literal that is accepted in any case.
    pub any_case: bool,
    pub guard: Option<Guard>,
    /// Where no rule of its mode matches, its switches are made with nothing read.
    pub fallback: bool,
    pub marker: Option<Marker>,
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
            shunned: None,
            veto: None,
            any_case: false,
            guard: None,
            fallback: false,
            marker: None,
            nested: None,
        }
    }

    pub fn marker(lexeme: LexemeId, marker: Marker) -> TokenRule {
        TokenRule { marker: Some(marker), ..TokenRule::new(Dfa::nothing(), Action::Emit(lexeme)) }
    }

    /// A literal is then accepted in any ASCII case, but still generated as it was written.
    pub(crate) fn ignore_case(&mut self, limits: &Limits) -> Result<()> {
        if let Some(text) = self.dfa.only_string().filter(|_| self.action != Action::Skip) {
            let mut pattern = String::from("(?i-u)");
            regex::escape_into(&text, &mut pattern);
            let any_case = regex::matching(&pattern, limits)?.into();
            self.written = Some(std::mem::replace(&mut self.dfa, any_case));
            self.any_case = true;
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
    /// Lets the scanner make these tokens from skipped text. What was read as NEWLINE is skipped.
    pub fn indent(&mut self, tokens: Indentation, limits: &Limits) -> Result<()> {
        let Indentation { newline, indent, dedent } = tokens;
        self.rules.retain(|rule| match rule.marker {
            Some(Marker::Look(_)) => true,
            Some(_) => false,
            None => ![indent, dedent].map(Action::Emit).contains(&rule.action),
        });
        for rule in self.rules.iter_mut().filter(|rule| rule.action == Action::Emit(newline)) {
            rule.action = Action::Skip;
        }
        for (sample, pattern) in [(b"\n", r"\r?\n"), (b" ", r"[ \t]+")] {
            let skips = |rule: &TokenRule| {
                let always = rule.mode == 0 && rule.guard.is_none() && !rule.at_end;
                rule.action == Action::Skip && always && rule.dfa.accepts(sample)
            };
            if !self.rules.iter().any(skips) {
                let rule = TokenRule::new(regex::matching(pattern, limits)?, Action::Skip);
                self.rules.push(TokenRule { rank: i64::MAX, ..rule });
            }
        }
        let markers =
            [(newline, Marker::Newline), (indent, Marker::Indent), (dedent, Marker::Dedent)];
        self.rules.extend(markers.map(|(lexeme, marker)| TokenRule::marker(lexeme, marker)));
        Ok(())
    }
}
