//! Turns bytes that were not drawn, such as seeds, into inputs that can be redrawn.

use vennfuzz_language::Result;
use vennfuzz_language::balanced::Balanced;
use vennfuzz_language::grammar::{Builder, Lexeme, Symbol, Tree};
use vennfuzz_language::judge::Judge;
use vennfuzz_language::parse::{PARSE_STEPS, Parser, Partial};
use vennfuzz_language::{Grammar, Lengths, Limits};

use crate::grammar::CompiledGrammar;
use crate::input::Input;
use crate::tuning::{PARSE_STEPS_AN_INPUT, SKIPPED_PIECES};

pub struct Reader {
    judge: Judge,
    valid_only: bool,
    /// Of the grammar that is drawn from.
    drawn: Parser,
    /// For a grammar with a lexer: text that may stand between its tokens.
    pub skipped: Option<Balanced>,
}

impl Reader {
    pub fn new(grammar: &CompiledGrammar, valid_only: bool, limits: &Limits) -> Result<Reader> {
        let mut quick = limits.clone();
        if limits.get(PARSE_STEPS) == PARSE_STEPS.default {
            quick.set(PARSE_STEPS, PARSE_STEPS_AN_INPUT);
        }
        Ok(Reader {
            judge: Judge::with_budget(&grammar.product, limits, quick.get(PARSE_STEPS))?,
            valid_only,
            drawn: Parser::new(&grammar.plain, &quick),
            skipped: skipped_text(&grammar.product.source, limits)?,
        })
    }

    /// Whether the user's grammar accepts the input.
    pub fn is_valid(&self, input: &[u8]) -> bool {
        self.judge.parser().accepts(input).unwrap_or(false)
    }

    pub fn source_tree(&self, input: &[u8]) -> Option<Tree> {
        self.judge.parser().tree(input).ok()?
    }

    /// The parts of any bytes that the user's grammar derives.
    pub fn source_parts(&self, input: &[u8]) -> Option<Partial> {
        self.judge.parser().partial(input).ok()
    }

    /// The same for the grammar that is drawn from.
    pub fn drawn_parts(&self, input: &[u8]) -> Option<Partial> {
        self.drawn.partial(input).ok()
    }

    /// Whether bytes that were not drawn may be run. Most campaigns need no parse to tell.
    pub fn may_run(&self, input: &[u8]) -> bool {
        let verdict =
            if self.valid_only { self.judge.is_valid(input) } else { self.judge.admits(input) };
        verdict.unwrap_or(false)
    }

    /// The input, with a tree if its tokens are in the constrained language.
    pub fn read(&self, input: &[u8]) -> Input {
        let derived = |text: &[u8]| {
            let tree = self.drawn.tree(text).ok()??;
            Some(Input {
                text: text.to_vec(),
                tree,
                original: (text != input).then(|| input.to_vec()),
            })
        };
        let parsed = derived(input).or_else(|| derived(&self.respelled(input)?));
        parsed.unwrap_or_else(|| Input::unparsed(input))
    }

    fn respelled(&self, input: &[u8]) -> Option<Vec<u8>> {
        self.judge.product().source.lexer.as_ref()?;
        self.judge.generated(input, &self.source_tree(input)?)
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
    (0..=SKIPPED_PIECES).for_each(|pieces| builder.add(gap, vec![piece; pieces], 1.0));
    Ok(Some(Balanced::new(&builder.finish(gap), Lengths::default(), limits)?))
}
