//! Turns bytes that were not drawn, such as seeds, into entries that can be redrawn.

use anyhow::Result;
use vennfuzz_language::balanced::Balanced;
use vennfuzz_language::grammar::{Builder, Lexeme, Symbol, Tree};
use vennfuzz_language::judge::Judge;
use vennfuzz_language::parse::{PARSE_STEPS, Parser};
use vennfuzz_language::{Grammar, Lengths, Limits};

use super::entry::Entry;
use super::space::Space;

/// One very ambiguous input must not hold up a campaign. Past this it is taken as unparsed bytes.
const STEPS_AN_INPUT: u64 = 50_000_000;

pub struct Reader {
    judge: Judge,
    /// Of the grammar that is drawn from.
    drawn: Parser,
    /// For a grammar with a lexer: text that may stand between its tokens.
    pub skipped: Option<Balanced>,
}

impl Reader {
    pub fn new(space: &Space, limits: &Limits) -> Result<Reader> {
        let mut quick = limits.clone();
        if limits.get(PARSE_STEPS) == PARSE_STEPS.default {
            quick.set(PARSE_STEPS, STEPS_AN_INPUT);
        }
        Ok(Reader {
            judge: Judge::new(&space.product, &quick)?,
            drawn: Parser::new(&space.grammar, &quick),
            skipped: skipped_text(&space.product.source, limits)?,
        })
    }

    /// Whether the user's grammar accepts the input.
    pub fn is_valid(&self, input: &[u8]) -> bool {
        self.judge.parser().accepts(input).unwrap_or(false)
    }

    pub fn source_tree(&self, input: &[u8]) -> Option<Tree> {
        self.judge.parser().tree(input).ok()?
    }

    /// Whether bytes that were not drawn may be run. Most campaigns need no parse to tell.
    pub fn may_run(&self, input: &[u8], valid_only: bool) -> bool {
        let verdict =
            if valid_only { self.judge.is_valid(input) } else { self.judge.admits(input) };
        verdict.unwrap_or(false)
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
        let product = self.judge.product();
        product.source.lexer.as_ref()?;
        product.speller.respell_parsed(input, &self.source_tree(input)?)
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
