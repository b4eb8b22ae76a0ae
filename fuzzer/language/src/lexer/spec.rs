//! How a reader describes a lexer.

use std::fmt;
use std::sync::Arc;

use super::{Indentation, Lexer, Marker, groups, indent};
use crate::automata::{Dfa, regex};
use crate::error::{Error, Result};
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

    fn of(grammar: &Grammar, lexeme: LexemeId) -> TokenRule {
        let Lexeme { dfa, accepted, .. } = &grammar[lexeme];
        let rule = TokenRule::new(accepted.as_ref().unwrap_or(dfa).clone(), Action::Emit(lexeme));
        let written = accepted.as_ref().map(|_| dfa.clone());
        TokenRule { rank: groups::is_fixed(&rule.dfa).into(), written, ..rule }
    }

    /// A literal is then accepted in any ASCII case, but still generated as it was written.
    fn ignore_case(&mut self, limits: &Limits) -> Result<()> {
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
    /// One rule for each lexeme, in their order. Literals and keywords have rank 1, the rest 0.
    pub fn of(grammar: &Grammar, matching: Matching) -> Spec {
        let rules = grammar.lexeme_ids().map(|lexeme| TokenRule::of(grammar, lexeme)).collect();
        Spec { matching, rules }
    }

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
        let mut lexer = groups::compile(self, markers, limits)?;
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
