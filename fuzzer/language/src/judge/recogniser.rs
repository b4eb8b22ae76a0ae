//! Membership in a grammar under constraints.
//!
//! With a lexer, the grammar judges an input as it is written, and the constraints judge the
//! spelling that is generated for its tokens. One reading that meets them all is enough.

use std::borrow::Cow;
use std::sync::Arc;

use crate::automata::Dfa;
use crate::error::{Error, Result};
use crate::exact::shortest_string;
use crate::grammar::{Grammar, Symbol, Tree};
use crate::lexer::Speller;
use crate::limits::Limits;
use crate::normal::within_lengths;
use crate::parse::{Parser, Rejection};
use crate::product::{
    Constraint, Constraints, Lengths, Readings, apply_rule_constraints, intersect,
};

/// Why an input is not in the language.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Fault {
    Syntax(Rejection),
    /// It has this length, which is out of bounds.
    Length(usize),
    /// It breaks this constraint on text, or no derivation meets all of these on rules.
    Constraints(Vec<Constraint>),
}

/// A tree, with the grammar and the text that its nodes refer to.
pub struct Derivation<'a> {
    pub grammar: &'a Grammar,
    pub text: Cow<'a, [u8]>,
    pub tree: Tree,
}

/// The spelling by which an input meets the constraints, or what it breaks.
pub(super) type Verdict<'a> = std::result::Result<Cow<'a, [u8]>, Fault>;

pub struct Recogniser {
    pub(crate) source: Grammar,
    pub(crate) parser: Parser,
    /// Only where there are both a lexer and constraints.
    pub(crate) speller: Option<Arc<Speller>>,
    lengths: Lengths,
    pub(super) on_text: Vec<(Constraint, Dfa)>,
    on_rules: Vec<Constraint>,
    /// The spelled grammar under `on_rules`, if there are any.
    pub(crate) ruled: Option<(Grammar, Parser)>,
    /// For reading one input in every way.
    pub(super) limits: Limits,
}

impl Recogniser {
    pub fn new(source: &Grammar, constraints: &Constraints, limits: &Limits) -> Result<Recogniser> {
        let speller = || Speller::keeping(source, &constraints.words(), limits).map(Arc::new);
        Recogniser::spelled_by(speller, source, constraints, limits)
    }

    pub(super) fn spelled_by(
        speller: impl FnOnce() -> Result<Arc<Speller>>,
        source: &Grammar,
        constraints: &Constraints,
        limits: &Limits,
    ) -> Result<Recogniser> {
        let (mut on_text, mut on_rules) = (Vec::new(), Vec::new());
        for constraint in &constraints.list {
            match constraint.dfa(limits)? {
                Some(dfa) => on_text.push((constraint.clone(), dfa)),
                None => on_rules.push(constraint.clone()),
            }
        }
        let spells = source.lexer.is_some() && *constraints != Constraints::default();
        let speller = spells.then(speller).transpose()?;
        let mut ruled = None;
        if !on_rules.is_empty() {
            let plain = speller.as_ref().map_or(source, |speller| &speller.grammar).trimmed();
            let grammar = apply_rule_constraints(source, plain, constraints, limits)?;
            let parser = Parser::new(&grammar, limits);
            ruled = Some((grammar, parser));
        }
        Ok(Recogniser {
            source: source.clone(),
            parser: Parser::new(source, limits),
            speller,
            lengths: constraints.lengths,
            on_text,
            on_rules,
            ruled,
            limits: limits.clone(),
        })
    }

    /// `None` if the input is in the language.
    pub fn fault(&self, input: &[u8]) -> Result<Option<Fault>> {
        match self.parser.rejection(input)? {
            Some(rejection) => Ok(Some(Fault::Syntax(rejection))),
            None => Ok(self.verdict(input, self.tokens(input)?.as_ref())?.err()),
        }
    }

    pub fn accepts(&self, input: &[u8]) -> Result<bool> {
        let tree = self.tokens(input)?;
        let parses =
            if self.speller.is_some() { tree.is_some() } else { self.parser.accepts(input)? };
        Ok(parses && self.verdict(input, tree.as_ref())?.is_ok())
    }

    /// A derivation that meets the constraints on rules, if there is one.
    pub fn derivation<'a>(&'a self, input: &'a [u8]) -> Result<Option<Derivation<'a>>> {
        let (grammar, parser, text) = match &self.ruled {
            Some((grammar, parser)) => (grammar, parser, self.spelling(input)?),
            None => (&self.source, &self.parser, input.into()),
        };
        Ok(parser.tree(&text)?.map(|tree| Derivation { grammar, text, tree }))
    }

    /// What the constraints are about: a spelling that meets them, or else the first reading's.
    pub(crate) fn spelling<'a>(&self, input: &'a [u8]) -> Result<Cow<'a, [u8]>> {
        let Some(tree) = self.tokens(input)? else { return Ok(input.into()) };
        let first = || self.generated(input, &tree).map_or(input.into(), Cow::Owned);
        Ok(self.verdict(input, Some(&tree))?.unwrap_or_else(|_| first()))
    }

    /// A derivation of the input, if it has one and its spelling matters.
    fn tokens(&self, input: &[u8]) -> Result<Option<Tree>> {
        if self.speller.is_some() { self.parser.tree(input) } else { Ok(None) }
    }

    /// For an input that the grammar accepts. Keywords may also be judged as they are written.
    fn verdict<'a>(&self, input: &'a [u8], tree: Option<&Tree>) -> Result<Verdict<'a>> {
        let (Some(speller), Some(tree)) = (&self.speller, tree) else {
            return self.judged(input.into());
        };
        let generated = self.generated(input, tree);
        let written = speller.respell_parsed(input, tree).map_or(input.into(), Cow::Owned);
        if generated.as_deref() != Some(&written)
            && let Ok(written) = self.judged(written)?
        {
            return Ok(Ok(written));
        }
        self.by_some_reading(input, generated)
    }

    /// Like `verdict`, but only by generated spellings, of which `first` is the first reading's.
    /// An input with tokens that are never generated stands for itself.
    pub(super) fn by_some_reading<'a>(
        &self,
        input: &'a [u8],
        first: Option<Vec<u8>>,
    ) -> Result<Verdict<'a>> {
        let spelled = first.is_some();
        let fault = match self.judged(first.map_or(input.into(), Cow::Owned))? {
            Err(fault) => fault,
            met => return Ok(met),
        };
        match self.other_reading(input, spelled) {
            // The first reading stands for an input that is too long to read in every way.
            Ok(None) | Err(Error::TooLarge { .. }) => Ok(Err(fault)),
            Ok(Some(text)) => Ok(Ok(text.into())),
            Err(error) => Err(error),
        }
    }

    /// Intersects the spellings of all readings with the constraints.
    fn other_reading(&self, input: &[u8], first_is_spelled: bool) -> Result<Option<Vec<u8>>> {
        let Some(speller) = &self.speller else { return Ok(None) };
        let readings = Readings::new(&self.source, input, &self.limits)?;
        let Some(readings) = readings.filter(|all| all.differ() || !first_is_spelled) else {
            return Ok(None);
        };
        let spelled = self.ruled.as_ref().map_or(&speller.grammar, |(grammar, _)| grammar);
        let mut spellings = readings.spellings(spelled, &self.limits)?;
        for (_, dfa) in &self.on_text {
            spellings = intersect(&spellings, dfa, &self.limits)?;
        }
        let most = self.lengths.max.unwrap_or(usize::MAX);
        Ok(match shortest_string(&spellings, most) {
            Some(text) if text.len() < self.lengths.min => {
                shortest_string(&within_lengths(&spellings, self.lengths, &self.limits)?, most)
            }
            found => found,
        })
    }

    pub(super) fn generated(&self, input: &[u8], tree: &Tree) -> Option<Vec<u8>> {
        generated(self.speller.as_ref()?, &self.source, input, tree)
    }

    fn judged<'a>(&self, text: Cow<'a, [u8]>) -> Result<Verdict<'a>> {
        if !self.lengths.contains(text.len()) {
            return Ok(Err(Fault::Length(text.len())));
        }
        if let Some((broken, _)) = self.on_text.iter().find(|(_, dfa)| !dfa.accepts(&text)) {
            return Ok(Err(Fault::Constraints(vec![broken.clone()])));
        }
        let met = self.ruled.as_ref().map_or(Ok(true), |(_, parser)| parser.accepts(&text))?;
        Ok(if met { Ok(text) } else { Err(Fault::Constraints(self.on_rules.clone())) })
    }
}

/// The text that is generated for the tokens of a tree, if they are ever generated.
pub(super) fn generated(
    speller: &Speller,
    source: &Grammar,
    input: &[u8],
    tree: &Tree,
) -> Option<Vec<u8>> {
    speller.respell(tree.nodes.iter().filter_map(|node| match node.symbol {
        Symbol::Lexeme(id) => Some((id, Readings::generated(&source[id], &input[node.span()]))),
        Symbol::Rule(_) => None,
    }))
}
