//! Every way to cut one input into tokens, and the spellings that are generated for them.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::bar_hillel::product;
use super::watcher::Watcher;
use crate::automata::{ByteClasses, State};
use crate::error::Result;
use crate::grammar::{Grammar, Lexeme, LexemeId};
use crate::lexer::{Cursor, Scanner};
use crate::limits::{Limits, PRODUCT_SIZE};

/// An acyclic automaton over tokens, whose states are places between them.
pub(crate) struct Readings<'a> {
    source: &'a Grammar,
    places: Vec<Place<'a>>,
    one_class: ByteClasses,
}

struct Place<'a> {
    /// Each token that may come next, with its generated text and where it leads.
    tokens: Vec<(LexemeId, &'a [u8], State)>,
    may_end: bool,
}

impl<'a> Readings<'a> {
    /// `None` for a plain grammar.
    pub fn new(source: &'a Grammar, input: &'a [u8], limits: &Limits) -> Result<Option<Self>> {
        let Some(mut scanner) = Scanner::new(source, input) else { return Ok(None) };
        let mut cursors = IndexSet::<_, FxBuildHasher>::from_iter([Cursor::default()]);
        let (mut places, mut found) = (Vec::new(), Vec::new());
        while let Some(&cursor) = cursors.get_index(places.len()) {
            limits.check(PRODUCT_SIZE, cursors.len())?;
            let may_end = scanner.tokens(cursor, &|_| true, &mut found) == input.len();
            let tokens = found.drain(..).map(|token| {
                let text = &input[token.start..token.next.at];
                let to = cursors.insert_full(token.next).0 as State;
                (token.lexeme, Readings::generated(&source[token.lexeme], text), to)
            });
            let tokens = tokens.collect();
            places.push(Place { tokens, may_end });
        }
        Ok(Some(Readings { source, places, one_class: ByteClasses::by_key(|_| ()) }))
    }

    /// A token's text as it is generated: a keyword in the case that the grammar writes it in.
    pub fn generated(token: &'a Lexeme, text: &'a [u8]) -> &'a [u8] {
        token
            .literal
            .as_deref()
            .filter(|literal| literal.eq_ignore_ascii_case(text))
            .unwrap_or(text)
    }

    /// Whether some two readings differ in their tokens' texts.
    pub fn differ(&self) -> bool {
        let differ = |place: &Place| place.tokens.windows(2).any(|two| two[0].1 != two[1].1);
        self.places.iter().any(differ)
    }

    /// The part of a spelled grammar that spells these readings.
    pub fn spellings(self, spelled: &Grammar, limits: &Limits) -> Result<Grammar> {
        product(spelled, self, limits)
    }
}

impl Watcher for Readings<'_> {
    fn classes(&self) -> &ByteClasses {
        &self.one_class
    }

    fn start(&mut self) -> State {
        0
    }

    /// Only gaps and looks are read by the byte, and they stand for no part of the input.
    fn step(&mut self, at: State, _byte: u8) -> Option<State> {
        Some(at)
    }

    fn accepts(&self, at: State) -> bool {
        self.places[at as usize].may_end
    }

    fn is_idle(&self, _at: State) -> bool {
        true
    }

    fn tokens(&self, lexeme: &Lexeme, at: State) -> Option<Vec<(State, &[u8])>> {
        let lexer = self.source.lexer.as_ref()?;
        let origin = lexeme.origin.filter(|&token| lexer.look(token).is_none())?;
        let next = self.places[at as usize].tokens.iter();
        let fitting = next.filter(|&&(token, text, _)| token == origin && lexeme.dfa.accepts(text));
        Some(fitting.map(|&(_, text, to)| (to, text)).collect())
    }
}
