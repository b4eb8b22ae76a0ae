//! Parser rules as grammar rules. Each named token is a rule too, so that flags can speak of it.

use rustc_hash::FxHashMap;
use vennfuzz_language::automata::Dfa;
use vennfuzz_language::grammar::{Builder, Lexeme, LexemeId, RuleId, Symbol};

use super::ast::{Alternative, Element, Kind, Times, is_lexical};
use super::files::undefined;
use super::files::{Defined, Rules};
use super::idioms::Idioms;
use super::tokens::{Tokens, Type};
use crate::context::Context;
use crate::source::Source;

/// The weight of `EOF` in a set such as `(NEWLINE | EOF)`. ANTLR's generated parsers take it there,
/// but its interpreter does not, so it is in the language and yet all but never sampled.
const RARE: f64 = 1e-12;

pub struct Translator<'a, 'b, 'c> {
    pub builder: Builder,
    /// Stands for `EOF` until that is compiled away. It has no text.
    pub end: LexemeId,
    pub idioms: Idioms<'a, 'b>,
    /// The predicates that were taken as true: each one's file and place.
    pub dropped: Vec<(&'a Source, usize)>,
    rules: &'b Rules<'a>,
    tokens: &'b Tokens<'a>,
    cx: &'b mut Context<'c>,
    /// For the types that a `~` leaves out, the rule of all the others.
    others: FxHashMap<Vec<Type<'a>>, RuleId>,
}

impl<'a, 'b, 'c> Translator<'a, 'b, 'c> {
    pub fn new(
        mut builder: Builder,
        rules: &'b Rules<'a>,
        tokens: &'b Tokens<'a>,
        idioms: Idioms<'a, 'b>,
        cx: &'b mut Context<'c>,
    ) -> Self {
        let end =
            builder.lexeme(Lexeme { name: Some("EOF".into()), ..Lexeme::new(Dfa::nothing()) });
        let mut this = Translator {
            builder,
            end,
            idioms,
            dropped: Vec::new(),
            rules,
            tokens,
            cx,
            others: FxHashMap::default(),
        };
        let parser_rules = || rules.all.iter().filter(|one| !one.rule.is_lexical());
        let ids: Vec<_> =
            parser_rules().map(|one| this.builder.rule(&one.rule.name.text)).collect();
        for (id, &defined) in ids.into_iter().zip(parser_rules()) {
            this.define(id, &defined.rule.alternatives, defined);
        }
        this
    }

    /// The rule `tokens`, of any sequence of tokens: all that a lexer says by itself.
    pub fn any_sequence(&mut self) -> RuleId {
        let rule = self.builder.rule("tokens");
        let any = self.any_but(Vec::new(), "tokens");
        self.builder.add(rule, vec![any], 1.0);
        self.builder.add(rule, vec![any, Symbol::Rule(rule)], 3.0);
        rule
    }

    pub fn token(&mut self, kind: Type) -> Symbol {
        let lexeme = self.tokens.lexemes.get(&kind).copied();
        let Type::Named(name) = kind else { return Symbol::Lexeme(lexeme.unwrap_or(self.end)) };
        Symbol::Rule(self.builder.find(name).unwrap_or_else(|| {
            let rule = self.builder.rule(name);
            if let Some(lexeme) = lexeme {
                self.builder.add(rule, vec![Symbol::Lexeme(lexeme)], 1.0);
            }
            rule
        }))
    }

    fn define(&mut self, id: RuleId, alternatives: &'a [Alternative], within: Defined<'a>) {
        let is_set = alternatives.iter().all(|one| match &one.elements[..] {
            [only] => self.types(only).is_some(),
            _ => false,
        });
        for alternative in alternatives {
            let mut symbols = Vec::new();
            if !self.sequence(alternative, within, &mut symbols) {
                continue;
            }
            let rare = is_set && symbols == [Symbol::Lexeme(self.end)];
            self.builder.add(id, symbols, if rare { RARE } else { 1.0 });
        }
    }

    /// Appends an alternative's symbols. `false` if a predicate rules it out.
    fn sequence(
        &mut self,
        alternative: &'a Alternative,
        within: Defined<'a>,
        symbols: &mut Vec<Symbol>,
    ) -> bool {
        let edits = self.idioms.edits(alternative, &mut self.builder);
        self.dropped.extend(edits.unknown.iter().map(|&offset| (within.source, offset)));
        let looks = |at| edits.looks.iter().filter(move |look| look.0 == at).map(|look| look.1);
        let mut possible = !edits.never;
        for (at, element) in alternative.elements.iter().enumerate() {
            symbols.extend(looks(at));
            match (edits.words.iter().find(|words| words.0 == at), &element.kind) {
                (Some((_, words)), _) => {
                    let choice = self.builder.helper(&within.rule.name.text);
                    words.iter().for_each(|&word| self.builder.add(choice, vec![word], 1.0));
                    symbols.push(Symbol::Rule(choice));
                }
                (_, Kind::Block(one)) if one.len() == 1 => {
                    possible &= self.sequence(&one[0], within, symbols);
                }
                _ => symbols.extend(self.symbol(element, within)),
            }
        }
        symbols.extend(looks(alternative.elements.len()));
        possible
    }

    /// `None` for nothing at all, and after a mistake.
    fn symbol(&mut self, element: &'a Element, within: Defined<'a>) -> Option<Symbol> {
        let owner = &within.rule.name.text;
        let mistake = match &element.kind {
            Kind::Literal(points) if points.is_empty() => return None,
            Kind::Literal(points) => return Some(self.token(self.tokens.of_literal(points))),
            Kind::Reference(name) if name == "EOF" => return Some(Symbol::Lexeme(self.end)),
            Kind::Reference(name) if is_lexical(name) => {
                return Some(self.token(Type::Named(name)));
            }
            Kind::Reference(name) => match self.builder.find(name) {
                Some(rule) => return Some(Symbol::Rule(rule)),
                None if self.cx.supplied.contains(name) => {
                    return Some(Symbol::Rule(self.builder.rule(name)));
                }
                None => undefined(name, self.rules),
            },
            Kind::Any => return Some(self.any_but(Vec::new(), owner)),
            Kind::Not(inner) => match self.types(inner) {
                Some(types) => return Some(self.any_but(types, owner)),
                None => "in a parser rule, `~` takes tokens and literals".into(),
            },
            Kind::Set(_) => "a range belongs in a lexer rule, whose name is capitalised".into(),
            Kind::Block(alternatives) => {
                let group = self.builder.helper(owner);
                self.define(group, alternatives, within);
                return Some(Symbol::Rule(group));
            }
            Kind::Repeat { inner, times, .. } => {
                let item = self.symbol(inner, within)?;
                let (min, max) =
                    ((*times == Times::Some).into(), (*times == Times::Optional).then_some(1));
                match self.builder.repeat(item, min, max, self.cx.limits) {
                    Ok(symbol) => return Some(symbol),
                    Err(error) => error.to_string(),
                }
            }
        };
        self.cx.error(within.source, element.span.clone(), mistake);
        None
    }

    fn types(&self, element: &'a Element) -> Option<Vec<Type<'a>>> {
        match &element.kind {
            Kind::Literal(points) => Some(vec![self.tokens.of_literal(points)]),
            Kind::Reference(name) if is_lexical(name) => Some(vec![Type::Named(name)]),
            Kind::Block(alternatives) => {
                let each = alternatives.iter().map(|one| match &one.elements[..] {
                    [only] => self.types(only),
                    _ => None,
                });
                Some(each.collect::<Option<Vec<_>>>()?.concat())
            }
            _ => None,
        }
    }

    fn any_but(&mut self, excluded: Vec<Type<'a>>, owner: &str) -> Symbol {
        if let Some(&rule) = self.others.get(&excluded) {
            return Symbol::Rule(rule);
        }
        let rule = self.builder.helper(owner);
        for &kind in self.tokens.types.iter().filter(|kind| !excluded.contains(kind)) {
            let token = self.token(kind);
            self.builder.add(rule, vec![token], 1.0);
        }
        self.others.insert(excluded, rule);
        Symbol::Rule(rule)
    }
}
