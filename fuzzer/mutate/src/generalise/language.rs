//! Reads texts, and decides which of them may be tried.

use std::sync::{Arc, OnceLock};

use vennfuzz_language::edit::Repairer;
use vennfuzz_language::judge::Judge;
use vennfuzz_language::parse::Parser;
use vennfuzz_language::{Constraints, Result};

use super::reading::Reading;
use super::symbols::Symbols;
use crate::grammar::CompiledGrammar;

/// No parse of one text takes more steps than this, unless the user set a limit.
const PARSE_STEPS: u64 = 20_000_000;
/// A longer invalid text is read in pieces, since its repair would take too long.
const LONGEST_REPAIRED: usize = 1000;

pub(super) struct Language {
    pub symbols: Symbols,
    pub judge: Arc<Judge>,
    /// Where the symbols are not those of the user's grammar.
    parser: Option<Parser>,
    repairer: OnceLock<Option<Repairer>>,
}

impl Language {
    pub fn new(compiled: Arc<CompiledGrammar>) -> Result<Language> {
        let judge = Arc::new(Judge::with_budget(&compiled.product, &compiled.limits, PARSE_STEPS)?);
        let parser =
            compiled.solver.as_ref().map(|_| Parser::new(&compiled.plain, &compiled.limits));
        Ok(Language { symbols: Symbols::new(compiled), judge, parser, repairer: OnceLock::new() })
    }

    pub fn compiled(&self) -> &CompiledGrammar {
        &self.symbols.compiled
    }

    pub fn has_lexer(&self) -> bool {
        self.compiled().product.source.lexer.is_some()
    }

    /// With `repair`, an invalid text gets the structure of the nearest valid one.
    pub fn read(&self, text: &[u8], repair: bool) -> Reading {
        let (symbols, parser) =
            (&self.symbols, self.parser.as_ref().unwrap_or(self.judge.parser()));
        if let Ok(Some(tree)) = parser.tree(text) {
            let usual = symbols.grammar().lexer.is_none()
                || self.judge.generated(text, &tree).is_some_and(|spelled| spelled == text);
            return Reading::valid(symbols, text, tree, usual);
        }
        let repaired = || {
            let CompiledGrammar { product, limits, .. } = self.compiled();
            let repairer =
                self.repairer.get_or_init(|| Repairer::new(&product.source, limits).ok());
            let near = repairer.as_ref()?.nearest(text)?;
            Some(Reading::repaired(symbols, text, &near, &parser.tree(&near).ok()??))
        };
        let wanted = repair && text.len() <= LONGEST_REPAIRED && !symbols.computes();
        wanted.then(repaired).flatten().unwrap_or_else(|| {
            Reading::partial(symbols, text, &parser.partial(text).unwrap_or_default().trees)
        })
    }

    /// The text that is generated for the tokens of a valid one.
    pub fn respelled(&self, text: &[u8]) -> Option<Vec<u8>> {
        self.judge.generated(text, &self.judge.parser().tree(text).ok()??)
    }

    pub fn admits(&self, text: &[u8]) -> bool {
        self.judge.admits(text).unwrap_or(false)
    }

    /// A text that was made from `example` by changing parts, if it may be tried. It is as valid as
    /// that is, and as usual in its spelling.
    pub fn settled(&self, example: &Reading, text: Vec<u8>) -> Option<Vec<u8>> {
        if example.usual && self.has_lexer() {
            return self.respelled(&text).filter(|spelled| self.admits(spelled));
        }
        let is_free = self.compiled().product.constraints == Constraints::default();
        let is_fit = match example.is_valid() && (self.has_lexer() || !is_free) {
            true => self.judge.is_valid(&text).unwrap_or(false),
            false => self.admits(&text),
        };
        is_fit.then_some(text)
    }
}
