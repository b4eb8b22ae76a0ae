//! Finds the rules and tokens that no generated input holds, and says why.

use super::Speller;
use crate::grammar::{Grammar, LexemeId, RuleId, Symbol};

/// Causes come before their consequences.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Why {
    NoText,
    Unspellable,
    Abridged,
    Unproductive,
    Stranded,
    Unused,
}

impl Why {
    pub fn text(self) -> &'static str {
        match self {
            Why::NoText => "no text is read as it",
            Why::Unspellable => {
                "the lexer would read it, or what must stand beside it, in another way"
            }
            Why::Abridged => "it cannot be spelled, at least within --max-spelling-effort",
            Why::Unproductive => "each alternative needs something that has no text or no end",
            Why::Stranded => "it stands only beside something that has no text or no end",
            Why::Unused => "no rule uses this token",
        }
    }
}

/// The rules that the start rule leads to, and the tokens, that are missing from what `speller`
/// generates. Sorted by cause.
pub fn ungenerated(source: &Grammar, speller: &Speller) -> Vec<(Why, String)> {
    let (generated, useful) =
        (Used::by(&speller.grammar, source), Used::by(&source.trimmed(), source));
    let (reachable, productive) = (source.reachable(), source.productive());
    let why = |symbol: Symbol, productive: bool, textless: bool| match () {
        _ if generated.holds(symbol) => None,
        _ if textless => Some(Why::NoText),
        _ if !productive => Some(Why::Unproductive),
        _ if !useful.holds(symbol) => Some(Why::Stranded),
        _ if speller.abridged => Some(Why::Abridged),
        _ => Some(Why::Unspellable),
    };
    // For each token: whether some rule uses it, and whether one that is reached leaves it unnamed.
    let mut uses = vec![(false, false); source.lexemes.len()];
    let mut found = Vec::new();
    for id in source.rule_ids() {
        let rule = &source[id];
        let token = only_token(source, id).filter(|_| !rule.helper);
        for symbol in rule.alternatives.iter().flat_map(|one| &one.symbols) {
            if let Symbol::Lexeme(lexeme) = symbol {
                let (used, bare) = &mut uses[lexeme.index()];
                (*used, *bare) = (true, *bare || (reachable[id.index()] && token.is_none()));
            }
        }
        if reachable[id.index()] && !rule.helper && rule.origin == Some(id) {
            let textless =
                token.map_or(rule.alternatives.is_empty(), |token| source[token].dfa.is_empty());
            let why = why(Symbol::Rule(id), productive[id.index()], textless);
            found.extend(why.map(|why| (why, rule.name.to_string())));
        }
    }
    let Some(lexer) = &source.lexer else { return sorted(found) };
    for (id, (used, bare)) in source.lexeme_ids().zip(uses) {
        let lexeme = &source[id];
        let is_token = lexer.spec.rules.iter().any(|rule| rule.action == super::Action::Emit(id));
        if !is_token || lexer.marker(id).is_some() || lexeme.accepted.is_some() {
            continue;
        }
        let why = match (used, bare) {
            (false, _) => Some(Why::Unused).filter(|_| !lexeme.dfa.is_empty()),
            (true, false) => None,
            (true, true) => why(Symbol::Lexeme(id), true, lexeme.dfa.is_empty()),
        };
        let literal = || lexeme.literal.as_ref().map(|text| text.escape_ascii().to_string());
        found.extend(why.zip(lexeme.name.as_deref().map(str::to_owned).or_else(literal)));
    }
    sorted(found)
}

fn sorted(mut found: Vec<(Why, String)>) -> Vec<(Why, String)> {
    found.sort();
    found.dedup();
    found
}

fn only_token(grammar: &Grammar, rule: RuleId) -> Option<LexemeId> {
    let [only] = &grammar[rule].alternatives[..] else { return None };
    if let [Symbol::Lexeme(token)] = only.symbols[..] { Some(token) } else { None }
}

/// The user's rules and lexemes that a trimmed grammar was derived from.
struct Used {
    rules: Vec<bool>,
    lexemes: Vec<bool>,
}

impl Used {
    fn by(derived: &Grammar, source: &Grammar) -> Used {
        let mut used = Used {
            rules: vec![false; source.rules.len()],
            lexemes: vec![false; source.lexemes.len()],
        };
        for rule in derived.rules.iter().filter(|rule| !rule.alternatives.is_empty()) {
            rule.origin.iter().for_each(|origin| used.rules[origin.index()] = true);
            for symbol in rule.alternatives.iter().flat_map(|one| &one.symbols) {
                if let &Symbol::Lexeme(id) = symbol {
                    derived[id]
                        .origin
                        .iter()
                        .for_each(|origin| used.lexemes[origin.index()] = true);
                }
            }
        }
        used
    }

    fn holds(&self, symbol: Symbol) -> bool {
        match symbol {
            Symbol::Rule(rule) => self.rules[rule.index()],
            Symbol::Lexeme(lexeme) => self.lexemes[lexeme.index()],
        }
    }
}
