//! Decides which bytes may go to a target.

use std::borrow::Cow;

use super::recogniser::{Recogniser, generated};
use crate::error::Result;
use crate::fields::FIELD_STEPS;
use crate::grammar::{Grammar, LexemeId, Tree};
use crate::lexer::{Cursor, Scanner};
use crate::limits::{Limits, PRODUCT_SIZE};
use crate::parse::{PARSE_STEPS, Parser};
use crate::product::{Constraint, Product, Readings};

/// One item of a product costs about as much as this many steps of a parse.
const STEPS_AN_ITEM: u64 = 100;

pub struct Judge {
    product: Product,
    recogniser: Recogniser,
    separator: Vec<u8>,
}

impl Judge {
    pub fn new(product: &Product, limits: &Limits) -> Result<Judge> {
        let Product { source, constraints, speller, .. } = product;
        let recogniser =
            Recogniser::spelled_by(|| Ok(speller.clone()), source, constraints, limits)?;
        Ok(Judge { product: product.clone(), recogniser, separator: separator(source) })
    }

    /// A judge that refuses any one input after about `steps` steps, unless the user set a limit.
    pub fn with_budget(product: &Product, limits: &Limits, steps: u64) -> Result<Judge> {
        let mut quick = limits.clone();
        if limits.get(PARSE_STEPS) == PARSE_STEPS.default {
            quick.set(PARSE_STEPS, steps);
        }
        if limits.get(FIELD_STEPS) == FIELD_STEPS.default {
            quick.set(FIELD_STEPS, steps);
        }
        let mut judge = Judge::new(product, &quick)?;
        judge.recogniser.limits.set(PRODUCT_SIZE, quick.get(PARSE_STEPS) / STEPS_AN_ITEM);
        Ok(judge)
    }

    pub fn product(&self) -> &Product {
        &self.product
    }

    /// Membership as `parse` decides it, whatever the input's layout.
    pub fn checker(&self) -> &Recogniser {
        &self.recogniser
    }

    /// The parser of the user's grammar, without constraints.
    pub fn parser(&self) -> &Parser {
        &self.recogniser.parser
    }

    /// What keeps two tokens apart. Empty if the grammar skips nothing.
    pub fn separator(&self) -> &[u8] {
        &self.separator
    }

    /// Whether these very bytes may go to a target, in the grammar or not. Constraints on rules
    /// say nothing of an invalid input.
    pub fn admits(&self, input: &[u8]) -> Result<bool> {
        let Recogniser { speller, ruled, on_text, .. } = &self.recogniser;
        if !self.product.filter.accepts(input) {
            return Ok(false);
        } else if ruled.is_none() && (speller.is_none() || on_text.is_empty()) {
            return Ok(true);
        }
        match self.parser().tree(input)? {
            Some(tree) => self.obeys_rules(input, &tree),
            None => Ok(!self.hides_what_is_forbidden(input)),
        }
    }

    /// Whether these very bytes may go to a target, and are in the grammar.
    pub fn is_valid(&self, input: &[u8]) -> Result<bool> {
        if !self.product.filter.accepts(input) {
            return Ok(false);
        } else if self.recogniser.speller.is_none() {
            return self.recogniser.accepts(input);
        }
        self.parser().tree(input)?.map_or(Ok(false), |tree| self.obeys_rules(input, &tree))
    }

    /// The bytes to give a target for an input: itself if they may go as they are, or else its
    /// generated spelling. `None` if that breaks the constraints too.
    pub fn for_target<'a>(
        &self,
        input: &'a [u8],
        valid_only: bool,
    ) -> Result<Option<Cow<'a, [u8]>>> {
        if if valid_only { self.is_valid(input)? } else { self.admits(input)? } {
            return Ok(Some(input.into()));
        }
        let tree =
            if self.recogniser.speller.is_some() { self.parser().tree(input)? } else { None };
        let spelled = tree.map(|tree| self.meeting(input, &tree)).transpose()?;
        Ok(spelled.flatten())
    }

    /// The text that is generated for the tokens of a tree of the user's grammar, if any is.
    pub fn generated(&self, input: &[u8], tree: &Tree) -> Option<Vec<u8>> {
        generated(&self.product.speller, &self.product.source, input, tree)
    }

    /// Whether a valid input, of which `tree` is a derivation, meets the constraints once spelled.
    pub(crate) fn obeys_rules(&self, input: &[u8], tree: &Tree) -> Result<bool> {
        Ok(self.meeting(input, tree)?.is_some())
    }

    fn meeting<'a>(&self, input: &'a [u8], tree: &Tree) -> Result<Option<Cow<'a, [u8]>>> {
        let verdict =
            self.recogniser.by_some_reading(input, self.recogniser.generated(input, tree))?;
        // Borrowed text was judged as it is written, since no spelling is generated for it.
        let hides = |text: &Cow<[u8]>| {
            matches!(text, Cow::Borrowed(_)) && self.hides_what_is_forbidden(input)
        };
        Ok(verdict.ok().filter(|text| !hides(text)))
    }

    /// For an input with no generated spelling: whether letter case or skipped text is all that
    /// keeps it from breaking `--avoid` or `--not-match`. A target may run the front of it.
    fn hides_what_is_forbidden(&self, input: &[u8]) -> bool {
        let forbids =
            |one: &Constraint| matches!(one, Constraint::Avoid(_) | Constraint::NotMatch(_));
        let mut guards = self.recogniser.on_text.iter().filter(|(one, _)| forbids(one)).peekable();
        let source = &self.product.source;
        let Some(mut scanner) = guards.peek().and_then(|_| Scanner::new(source, input)) else {
            return false;
        };
        let (mut spelled, mut cursor, mut found) = (Vec::new(), Cursor::default(), Vec::new());
        loop {
            scanner.tokens(cursor, &|_| true, &mut found);
            let is_keyword = |lexeme: LexemeId| source[lexeme].literal.is_some();
            let longest =
                found.drain(..).max_by_key(|token| (token.next.at, is_keyword(token.lexeme)));
            let text = match longest.filter(|token| token.next.at > cursor.at) {
                Some(token) => {
                    cursor = token.next;
                    Readings::generated(&source[token.lexeme], &input[token.start..cursor.at])
                }
                None => {
                    cursor.at = scanner.skip(cursor) + 1;
                    let Some(stray) = input.get(cursor.at - 1..cursor.at) else { break };
                    stray
                }
            };
            if !spelled.is_empty() {
                spelled.extend(&self.separator);
            }
            spelled.extend(text);
        }
        guards.any(|(_, dfa)| !dfa.accepts(&spelled))
    }
}

fn separator(grammar: &Grammar) -> Vec<u8> {
    let Some(skipped) = grammar.lexer.as_ref().map(|lexer| lexer.skipped()) else { return vec![] };
    if skipped.accepts(b" ") { b" ".to_vec() } else { skipped.shortest().unwrap_or_default() }
}
