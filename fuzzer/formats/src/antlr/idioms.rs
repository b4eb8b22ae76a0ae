//! Gives the predicates of parser rules their meaning, where it can be told.

use rustc_hash::FxHashMap;
use vennfuzz_language::automata::Dfa;
use vennfuzz_language::grammar::{Builder, Lexeme, LexemeId, Symbol};
use vennfuzz_language::lexer::{Action, Guard, Look, Marker, TokenRule};

use super::ast::{Alternative, Element, Kind, is_lexical};
use super::files::Rules;
use super::predicate::{Test, Wanted, folded};
use super::tokens::{Tokens, Type};

/// What the predicates of one alternative do to it.
#[derive(Default)]
pub struct Edits {
    pub never: bool,
    /// Looks to put before the element at an index, or at the end.
    pub looks: Vec<(usize, Symbol)>,
    /// Elements that can only be one of these words.
    pub words: Vec<(usize, Vec<Symbol>)>,
    /// Where the predicates are that were not understood.
    pub unknown: Vec<usize>,
}

pub struct Idioms<'a, 'b> {
    rules: &'b Rules<'a>,
    tokens: &'b Tokens<'a>,
    /// Whether line breaks are skipped, so that only code can ask about them.
    hides_lines: bool,
    looks: FxHashMap<Look, LexemeId>,
    words: FxHashMap<String, LexemeId>,
    /// The lexer's rules for those.
    pub added: Vec<TokenRule>,
}

impl<'a, 'b> Idioms<'a, 'b> {
    pub fn new(rules: &'b Rules<'a>, tokens: &'b Tokens<'a>, indents: bool) -> Self {
        let (looks, words) = Default::default();
        let hides_lines = !indents && tokens.skips(b"\n");
        Idioms { rules, tokens, hides_lines, looks, words, added: Vec::new() }
    }

    pub fn edits(&mut self, alternative: &'a Alternative, builder: &mut Builder) -> Edits {
        let mut edits = Edits::default();
        for predicate in &alternative.predicates {
            for test in &predicate.tests {
                if self.apply(test, predicate.at, alternative, builder, &mut edits).is_none() {
                    edits.unknown.push(predicate.offset);
                }
            }
        }
        if !edits.unknown.is_empty() && self.is_one_operator(&alternative.elements) {
            let look = self.look(Look::Adjacent, builder);
            edits.looks.extend((1..alternative.elements.len()).map(|at| (at, look)));
            edits.unknown.clear();
        }
        edits
    }

    /// `None` if the test means nothing here.
    fn apply(
        &mut self,
        test: &Test,
        at: usize,
        alternative: &'a Alternative,
        builder: &mut Builder,
        edits: &mut Edits,
    ) -> Option<()> {
        let mut restrict = |at: usize, wanted: &[Wanted]| {
            let element = alternative.elements.get(at)?;
            let words = wanted.iter().map(|one| match one {
                Wanted::Text(text) => self.word(text, element, builder),
                Wanted::Name(_) => None,
            });
            edits.words.push((at, words.collect::<Option<_>>()?));
            Some(())
        };
        let look = match test {
            Test::Never => {
                edits.never = true;
                return Some(());
            }
            Test::Previous(text) => {
                return restrict(at.checked_sub(1)?, &[Wanted::Text(text.clone())]);
            }
            Test::Next(wanted, true) if restrict(at, wanted).is_some() => return Some(()),
            Test::Next(wanted, true) => Look::Next(self.lexemes(wanted)?),
            Test::Next(wanted, false) => {
                Look::NotNext(self.lexemes(wanted).filter(|all| !all.is_empty())?)
            }
            Test::LineBreak(true) if self.hides_lines => Look::LineBreak,
            Test::LineBreak(false) if self.hides_lines => Look::SameLine,
            Test::Spaced(true) if self.tokens.skips(b" ") => Look::Spaced,
            Test::Spaced(false) => Look::Adjacent,
            _ => return None,
        };
        edits.looks.push((at, self.look(look, builder)));
        Some(())
    }

    fn look(&mut self, look: Look, builder: &mut Builder) -> Symbol {
        Symbol::Lexeme(*self.looks.entry(look).or_insert_with_key(|look| {
            let name = match look {
                Look::LineBreak => "{line break}",
                Look::SameLine => "{same line}",
                Look::Adjacent => "{no space}",
                Look::Spaced => "{space}",
                Look::Next(_) | Look::NotNext(_) => "{next token}",
            };
            let id =
                builder.lexeme(Lexeme { name: Some(name.into()), ..Lexeme::new(Dfa::nothing()) });
            self.added.push(TokenRule::marker(id, Marker::Look(look.clone())));
            id
        }))
    }

    /// A token for a word that is a keyword only here, if `element` is one token and can be it.
    fn word(&mut self, text: &str, element: &'a Element, builder: &mut Builder) -> Option<Symbol> {
        let (rule, kind) = self.tokens.reader_of(text.as_bytes())?;
        self.can_be(element, kind?, 0).filter(|&can| can)?;
        Some(Symbol::Lexeme(*self.words.entry(text.to_owned()).or_insert_with(|| {
            let lexeme = Lexeme::new(Dfa::literal(text.as_bytes()));
            let dfa = lexeme.dfa.clone();
            let id = builder.lexeme(lexeme);
            let action = Action::Emit(id);
            self.added.push(TokenRule { dfa, action, guard: Some(Guard::Whole), ..rule.clone() });
            id
        })))
    }

    /// Whether `element` can be the token `kind`. `None` unless it is always a single token.
    fn can_be(&self, element: &'a Element, kind: Type, depth: usize) -> Option<bool> {
        let alternatives = match &element.kind {
            Kind::Literal(points) => return Some(self.tokens.of_literal(points) == kind),
            Kind::Reference(name) if is_lexical(name) => return Some(Type::Named(name) == kind),
            Kind::Reference(name) if depth < 3 => {
                &self.rules.all[*self.rules.by_name.get(&**name)?].rule.alternatives
            }
            Kind::Block(alternatives) if depth < 3 => alternatives,
            _ => return None,
        };
        alternatives.iter().try_fold(false, |can, one| match &one.elements[..] {
            [only] => Some(self.can_be(only, kind, depth + 1)? || can),
            _ => None,
        })
    }

    /// The end of the input is left out: every look holds there.
    fn lexemes(&self, wanted: &[Wanted]) -> Option<Vec<LexemeId>> {
        let mut found = Vec::new();
        for one in wanted.iter().filter(|&one| *one != Wanted::Name("eof".into())) {
            let fits = |kind: &&Type| match (one, kind) {
                (Wanted::Name(name), Type::Named(own)) => folded(own) == *name,
                (Wanted::Text(text), _) => {
                    self.tokens.literal(**kind).is_some_and(|own| own == *text)
                }
                _ => false,
            };
            let before = found.len();
            found.extend(
                self.tokens.types.iter().filter(fits).map(|kind| self.tokens.lexemes[kind]),
            );
            if found.len() == before {
                return None;
            }
        }
        Some(found)
    }

    /// Whether these are signs that spell one operator, as `'>' '>'` do. A predicate among them
    /// is there to keep them together.
    fn is_one_operator(&self, elements: &'a [Element]) -> bool {
        let signs = elements.iter().map(|element| {
            let text = self.tokens.literal(match &element.kind {
                Kind::Literal(points) => self.tokens.of_literal(points),
                Kind::Reference(name) => Type::Named(name),
                _ => return None,
            })?;
            text.chars().all(|c| "<>=!?&|+-*/%^~.:".contains(c)).then_some(text)
        });
        let signs: Vec<String> = signs.collect::<Option<_>>().unwrap_or_default();
        let fuses = |pair: &[String]| self.tokens.reader_of(pair.concat().as_bytes()).is_some();
        signs.len() > 1 && !signs.windows(2).chain([&signs[..]]).any(fuses)
    }
}
