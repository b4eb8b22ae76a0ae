//! Builds the grammar of a yacc or Lemon file, and gives its tokens their text.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use vennfuzz_language::Grammar;
use vennfuzz_language::automata::{Dfa, regex};
use vennfuzz_language::grammar::{Lexeme, LexemeId, RuleId, Symbol};
use vennfuzz_language::lexer;

use super::parsed::{Level, Parsed, Production, character_name};
use super::precedence::Precedence;
use crate::antlr::eof;
use crate::context::{Context, Failed};
use crate::ebnf::tree::{Expr, Kind};
use crate::flex::{self, Vocabulary};
use crate::listed;
use crate::neighbours::Neighbours;
use crate::rules::{Rules, warn_of_no_text};
use crate::source::Source;

pub(super) fn grammar(
    parsed: &Parsed,
    source: &Source,
    cx: &mut Context,
) -> Result<Grammar, Failed> {
    let names = parsed.tokens.iter().filter(|(_, token)| !token.is_end);
    let names: Vec<_> = names.map(|(name, _)| name.as_str()).collect();
    let scanner = flex::find(&names, source, cx)?;
    let mut builder = Builder::new(parsed, scanner.is_some());
    for production in &parsed.productions {
        builder.rules.define(&production.name, production.offset);
        if parsed.tokens.contains_key(&production.name) {
            let Production { name, offset, .. } = production;
            cx.error(
                source,
                *offset..*offset,
                format_args!("`{name}` is a token, so it has no rules"),
            );
        }
    }
    let usable = |production: &&Production| {
        let is_error = |item: &Expr| matches!(&item.kind, Kind::Name(name) if name == "error");
        !production.refuses && !production.items.iter().any(is_error)
    };
    parsed.productions.iter().filter(usable).for_each(|production| builder.add(production));
    builder.add_stand_ins();
    let start = match &parsed.start {
        Some((name, offset)) => {
            let found = builder.rules.find(name);
            Some(found.map_err(|error| cx.refuse(source, *offset..*offset, error))?)
        }
        None => None,
    };
    builder.rules.require_definitions("a token is declared with %token", source, cx);
    cx.check()?;

    let spec = match &scanner {
        Some(scanner) => Some(builder.scanned(scanner, source, cx)?),
        None => {
            builder.spell_by_name(source, cx);
            None
        }
    };
    let Builder { rules, precedence, end, wildcard, vocabulary, .. } = builder;
    let mut grammar = rules.finish(start, source, cx)?;
    if let Some(wildcard) = wildcard {
        spare_rivals(&mut grammar, wildcard);
    }
    precedence.apply(&mut grammar, &cx.supplied, cx.limits).map_err(|e| cx.fail(source, e))?;
    eof::remove(&mut grammar, end);
    let lexed = match spec {
        Some(spec) => spec.attach(grammar, cx.limits),
        None => {
            let lines = if vocabulary.characters.contains_key(&b'\n') { "" } else { r"\n" };
            let skip = regex::matching(&format!(r"[ \t\r{lines}]+"), cx.limits);
            skip.and_then(|skip| lexer::with_skip(grammar, &skip, cx.limits))
        }
    };
    let mut grammar = lexed.map_err(|error| cx.fail(source, error))?;
    grammar.lexemes.iter_mut().filter(|one| one.literal.is_some()).for_each(|one| one.name = None);
    Ok(grammar)
}

/// Lemon takes a token as the wildcard only where it does not fit as itself. So those that may fit
/// there are accepted, but get no weight.
fn spare_rivals(grammar: &mut Grammar, wildcard: RuleId) {
    let any = std::mem::take(&mut grammar.rules[wildcard.index()].alternatives);
    let marker = LexemeId(grammar.lexemes.len() as u32);
    let mut marked = grammar.clone();
    marked.lexemes.push(Lexeme::new(Dfa::nothing()));
    let mut only = any.first().cloned();
    only.iter_mut().for_each(|only| only.symbols = vec![Symbol::Lexeme(marker)]);
    marked.rules[wildcard.index()].alternatives.extend(only);
    let neighbours = Neighbours::new(&marked);
    let rivals = neighbours.rivals_of(marker);
    let is_free = |symbols: &[Symbol]| neighbours.first(symbols).0.is_disjoint(&rivals);
    let free = any.iter().filter(|one| is_free(&one.symbols)).count();
    let rule = &mut grammar.rules[wildcard.index()];
    rule.alternatives = any;
    for one in rule.alternatives.iter_mut().filter(|_| free > 0) {
        one.weight = if is_free(&one.symbols) { 1.0 / free as f64 } else { 0.0 };
    }
}

/// A token with a name is a rule around its lexeme, so that `extends` and `--where` can name it.
struct Builder<'a> {
    parsed: &'a Parsed,
    has_scanner: bool,
    rules: Rules,
    /// The tokens that are used.
    tokens: BTreeMap<&'a str, RuleId>,
    /// What stands for a token that others fall back to.
    widened: BTreeMap<&'a str, RuleId>,
    wildcard: Option<RuleId>,
    vocabulary: Vocabulary<'a>,
    precedence: Precedence,
    end: LexemeId,
}

impl<'a> Builder<'a> {
    fn new(parsed: &'a Parsed, has_scanner: bool) -> Self {
        let mut rules = Rules::default();
        let end = unspelled("the end of the input", &mut rules);
        let invalid = unspelled("a token that no rule takes", &mut rules);
        let vocabulary = Vocabulary::new(&parsed.prefix, invalid);
        let (tokens, widened, wildcard, precedence) = Default::default();
        Builder {
            parsed,
            has_scanner,
            rules,
            tokens,
            widened,
            wildcard,
            vocabulary,
            precedence,
            end,
        }
    }

    fn add(&mut self, production: &'a Production) {
        let symbols: Vec<_> = production.items.iter().map(|i| self.symbol(i, production)).collect();
        let rule = self.rules.builder.rule(&production.name);
        let number = self.rules.builder.rules()[rule.index()].alternatives.len() as u32;
        let mut levels = production.items.iter().filter_map(|item| self.level(&item.options()[0]));
        let level = match &production.like {
            Some(token) => self.parsed.levels.get(token).copied(),
            None if self.parsed.first_token_decides => levels.find_map(|level| level),
            None => levels.next_back().flatten(),
        };
        self.precedence.of_alternative.extend(level.map(|level| ((rule, number), level)));
        self.rules.builder.add(rule, symbols, 1.0);
    }

    /// `None` for what is no token.
    fn level(&self, item: &Expr) -> Option<Option<Level>> {
        let name = match &item.kind {
            Kind::Name(name) if self.parsed.tokens.contains_key(name) => name,
            Kind::Text(text) => &character_name(text),
            _ => return None,
        };
        Some(self.parsed.levels.get(name).copied())
    }

    fn symbol(&mut self, item: &'a Expr, within: &Production) -> Symbol {
        let symbol = match &item.kind {
            Kind::Name(name) => match self.parsed.tokens.get(name) {
                Some(token) if token.is_end => Symbol::Lexeme(self.end),
                Some(_) if self.parsed.fallbacks.contains_key(name) => {
                    let builder = &mut self.rules.builder;
                    Symbol::Rule(*self.widened.entry(name).or_insert_with(|| builder.helper(name)))
                }
                Some(_) => self.token(name),
                None => self.rules.mention(name, item.span.clone()),
            },
            Kind::Text(text) => self.character(text),
            _ => {
                let options = item.options().iter().map(|one| vec![self.symbol(one, within)]);
                let options = options.collect();
                self.rules.group(&within.name, options)
            }
        };
        let mut levels = item.options().iter().map(|one| self.level(one).flatten());
        let level = levels.next().flatten().filter(|&first| levels.all(|one| one == Some(first)));
        self.precedence.of_token.extend(level.map(|level| (symbol, level)));
        symbol
    }

    fn character(&mut self, text: &[u8]) -> Symbol {
        let (&[byte], rules) = (text, &mut self.rules) else {
            return self.rules.builder.literal(text);
        };
        let lexeme =
            self.vocabulary.characters.entry(byte).or_insert_with(|| match self.has_scanner {
                true => unspelled(&character_name(text), rules),
                false => rules.builder.lexeme(Lexeme::new(Dfa::literal(text))),
            });
        Symbol::Lexeme(*lexeme)
    }

    fn token(&mut self, name: &'a str) -> Symbol {
        let builder = &mut self.rules.builder;
        if self.parsed.wildcard.as_deref() == Some(name) {
            return Symbol::Rule(*self.wildcard.insert(builder.rule(name)));
        }
        Symbol::Rule(*self.tokens.entry(name).or_insert_with(|| builder.rule(name)))
    }

    /// Lemon's `%fallback` and `%wildcard`. A keyword is read as the token that it falls back to
    /// only where it does not fit as itself, so there it is accepted but has no weight.
    fn add_stand_ins(&mut self) {
        let Parsed { fallbacks, tokens, wildcard, .. } = self.parsed;
        for (name, rule) in self.widened.clone() {
            let others = fallbacks[name].iter().map(|other| (other.as_str(), 0.0));
            for (name, weight) in [(name, 1.0)].into_iter().chain(others) {
                let token = self.token(name);
                self.rules.builder.add(rule, vec![token], weight);
            }
        }
        if let Some(rule) = self.wildcard {
            for name in tokens.keys().filter(|&name| Some(name) != wildcard.as_ref()) {
                // One that only carries a precedence is never made by a lexer.
                if self.tokens.contains_key(&**name) || !self.parsed.levels.contains_key(name) {
                    let token = self.token(name);
                    self.rules.builder.add(rule, vec![token], 1.0);
                }
            }
        }
    }

    fn spell_by_name(&mut self, source: &Source, cx: &mut Context) {
        let mut named = Vec::new();
        for (&name, &rule) in &self.tokens {
            if cx.supplied.iter().any(|supplied| supplied == name) {
                continue;
            }
            let alias = self.parsed.tokens[name].alias.as_deref();
            let alias = alias.filter(|text| !text.is_empty() && !text.contains(&b' '));
            let is_mark = alias.is_some_and(|text| !text.iter().any(u8::is_ascii_alphabetic));
            named.extend((!is_mark && !name.starts_with('"')).then_some(name));
            let text = alias.unwrap_or(name.trim_matches('"').as_bytes());
            let symbols = self.rules.literal(text, &(0..0), source, cx).into_iter().collect();
            self.rules.builder.add(rule, symbols, 1.0);
        }
        if !named.is_empty() {
            let remedy = "--lexer names a flex file, or a YAML grammar that `extends` this one can \
                          define them";
            let names = listed(named);
            cx.warn(
                source,
                format_args!("each token's text is its name or alias: {names}; {remedy}"),
            );
        }
    }

    fn scanned(
        &mut self,
        scanner: &Source,
        source: &Source,
        cx: &mut Context,
    ) -> Result<lexer::Spec, Failed> {
        for (name, token) in &self.parsed.tokens {
            let lexeme = self.tokens.get(&**name).map(|_| unspelled(name, &mut self.rules));
            self.vocabulary.declare(name, lexeme, token.alias.as_deref());
        }
        let flex::Scanner { spec, at_end } = flex::read(scanner, &self.vocabulary, cx)?;
        let emitted: FxHashSet<_> = spec.rules.iter().map(|rule| rule.action).collect();
        let is_emitted = |lexeme| emitted.contains(&lexer::Action::Emit(lexeme));
        let mut missing = Vec::new();
        for (&name, &rule) in &self.tokens {
            let lexeme = self.vocabulary.named(name);
            let ways = [(is_emitted(lexeme), lexeme), (at_end.contains(&lexeme), self.end)];
            missing.extend(ways.iter().all(|(made, _)| !made).then(|| name.to_owned()));
            for (_, lexeme) in ways.into_iter().filter(|(made, _)| *made) {
                self.rules.builder.add(rule, vec![Symbol::Lexeme(lexeme)], 1.0);
            }
        }
        let lost = self.vocabulary.characters.iter().filter(|(_, lexeme)| !is_emitted(**lexeme));
        missing.extend(lost.map(|(&byte, _)| character_name(&[byte])));
        let what = format!("the tokens that {} never returns:", scanner.name);
        warn_of_no_text(&what, missing.iter().map(String::as_str), source, cx);
        Ok(spec)
    }
}

/// A lexeme that gets its text from a lexer, if at all.
fn unspelled(name: &str, rules: &mut Rules) -> LexemeId {
    rules.builder.lexeme(Lexeme { name: Some(name.into()), ..Lexeme::new(Dfa::nothing()) })
}
