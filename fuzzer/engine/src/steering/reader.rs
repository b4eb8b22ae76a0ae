//! Turns bytes that were not drawn, such as seeds, into entries that can be redrawn.

use std::sync::Arc;

use anyhow::Result;
use vennfuzz_language::balanced::Balanced;
use vennfuzz_language::grammar::{Builder, Lexeme, Symbol, Tree};
use vennfuzz_language::lexer::Speller;
use vennfuzz_language::parse::{PARSE_STEPS, Parser};
use vennfuzz_language::{Grammar, Lengths, Limits};

use super::entry::Entry;
use super::space::Space;

/// One very ambiguous input must not hold up a campaign. Past this it is taken as unparsed bytes.
const STEPS_AN_INPUT: u64 = 50_000_000;

pub struct Reader {
    /// Of the user's grammar, and of the one that is drawn from.
    source: Parser,
    drawn: Parser,
    /// For a grammar with a lexer: its spelling, and text that may stand between its tokens.
    speller: Option<Arc<Speller>>,
    pub skipped: Option<Balanced>,
    has_rule_constraints: bool,
}

impl Reader {
    pub fn new(space: &Space, limits: &Limits) -> Result<Reader> {
        let source = &space.product.source;
        let mut quick = limits.clone();
        if limits.get(PARSE_STEPS) == PARSE_STEPS.default {
            quick.set(PARSE_STEPS, STEPS_AN_INPUT);
        }
        Ok(Reader {
            source: Parser::new(source, &quick),
            drawn: Parser::new(&space.grammar, &quick),
            speller: source.lexer.is_some().then(|| space.product.speller.clone()),
            skipped: skipped_text(source, limits)?,
            has_rule_constraints: space
                .product
                .constraints
                .list
                .iter()
                .any(|constraint| constraint.is_on_rules()),
        })
    }

    /// Whether the user's grammar accepts the input.
    pub fn is_valid(&self, input: &[u8]) -> bool {
        self.source.accepts(input).unwrap_or(false)
    }

    pub fn source_tree(&self, input: &[u8]) -> Option<Tree> {
        self.source.tree(input).ok()?
    }

    /// Whether bytes that pass the filter may be run. Most campaigns need no parse to tell.
    pub fn may_run(&self, input: &[u8], valid_only: bool) -> bool {
        if !valid_only && !self.has_rule_constraints {
            return true;
        }
        match self.is_valid(input) {
            true => !self.has_rule_constraints || !self.read(input).tree.nodes.is_empty(),
            false => !valid_only,
        }
    }

    /// An entry for the input, with a tree if its tokens are in the constrained language.
    pub fn read(&self, input: &[u8]) -> Entry {
        let entry = |text: &[u8]| {
            let tree = self.drawn.tree(text).ok()??;
            Some(Entry {
                text: text.to_vec(),
                tree,
                as_kept: (text != input).then(|| input.to_vec()),
                ..Entry::default()
            })
        };
        let parsed = entry(input).or_else(|| entry(&self.respelled(input)?));
        parsed.unwrap_or_else(|| Entry { text: input.to_vec(), ..Entry::default() })
    }

    fn respelled(&self, input: &[u8]) -> Option<Vec<u8>> {
        let speller = self.speller.as_ref()?;
        let tree = self.source_tree(input)?;
        speller.respell(tree.nodes.iter().filter_map(|node| match node.symbol {
            Symbol::Lexeme(id) => Some((id, &input[node.span()])),
            Symbol::Rule(_) => None,
        }))
    }
}

/// Draws up to three pieces of skipped text.
fn skipped_text(source: &Grammar, limits: &Limits) -> Result<Option<Balanced>> {
    let Some(lexer) = source.lexer.as_ref().filter(|lexer| !lexer.skipped().is_empty()) else {
        return Ok(None);
    };
    let mut builder = Builder::default();
    let piece = Symbol::Lexeme(builder.lexeme(Lexeme::new(lexer.skipped().clone())));
    let gap = builder.rule("gap");
    (0..=3).for_each(|pieces| builder.add(gap, vec![piece; pieces], 1.0));
    Ok(Some(Balanced::new(&builder.finish(gap), Lengths::default(), limits)?))
}
