//! Spelling: from a grammar of tokens to the plain grammar of the text that is generated for them.
//!
//! It is a product with a small automaton, whose states say which mode the lexer is in and what
//! may not come next because a longer token would match. Where a space parts everything, all its
//! states are alike and the rules map one to one.

mod automaton;
mod care;
mod classes;
mod cut;
mod demand;
mod effect;
mod emit;
mod gaps;
mod levels;
mod product;
mod solid;
mod spellings;
mod texts;
mod watch;

use automaton::Automaton;
use care::{Budget, CARES, Care};
use classes::Classes;
use effect::Effects;
pub use levels::INDENT_DEPTH;
use levels::Levels;
use solid::Solid;
use spellings::Spellings;
use texts::Texts;
pub(super) use texts::token_languages;

use crate::error::{Error, Result};
use crate::grammar::{Grammar, LexemeId, Symbol, Tree};
use crate::limits::PRODUCT_SIZE;
use crate::limits::{Limit, Limits};

/// The plain, trimmed grammar of what `grammar` generates: one spelling of each token sequence.
/// No rule's text ends with a gap, or begins with one unless a marker comes first.
/// A plain grammar is only trimmed.
pub fn spell(grammar: &Grammar, limits: &Limits) -> Result<Grammar> {
    Ok(Speller::new(grammar, limits)?.grammar)
}

pub const SPELLING_EFFORT: Limit = Limit {
    flag: "max-spelling-effort",
    counts: "multiples of the usual effort to spell tokens, before rare texts are left out",
    default: 1,
};

/// The generated grammar, and the means to spell any token sequence as it does.
pub struct Speller {
    pub grammar: Grammar,
    /// Some texts were left out, to stay within [`SPELLING_EFFORT`].
    pub abridged: bool,
    spellings: Option<Spellings>,
}

impl std::fmt::Debug for Speller {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Speller").field("abridged", &self.abridged).finish_non_exhaustive()
    }
}

impl Speller {
    pub fn new(source: &Grammar, limits: &Limits) -> Result<Speller> {
        Speller::keeping(source, &[], limits)
    }

    /// Where texts must be left out, these `words` are not among them.
    pub fn keeping(source: &Grammar, words: &[&str], limits: &Limits) -> Result<Speller> {
        let mut trimmed = source.trimmed();
        trimmed.lexemes.iter_mut().for_each(|lexeme| lexeme.accepted = None);
        let Some(lexer) = &source.lexer else {
            return Ok(Speller { grammar: trimmed, abridged: false, spellings: None });
        };
        let levels =
            lexer.indentation.map(|tokens| Levels::new(&trimmed, tokens, limits)).transpose()?;
        if let Some(levels) = levels {
            trimmed = levels.apply(&trimmed, &lexer.opens);
        }
        let solid = Solid::new(&trimmed);
        let tables = lexer.groups.iter().map(|group| &group.table);
        let cells: usize = tables.map(|table| table.states() * table.classes.count()).sum();
        let (effort, most) =
            (limits.get(SPELLING_EFFORT) as usize, limits.get(PRODUCT_SIZE) as usize);
        let budget = |left| Budget { left, limits };
        let mut texts = Texts::new(lexer, limits);
        texts.cutter.keep(words);
        let [careful @ .., last] = CARES;
        for care in careful {
            let work = (6_000_000 + 8 * cells).saturating_mul(effort);
            let size = (care.size.0 + care.size.1 * solid.size()).saturating_mul(effort).min(most);
            match Speller::attempt(
                &trimmed,
                &mut texts,
                &solid,
                levels,
                care,
                [work, size].map(budget),
            ) {
                Err(Error::TooLarge { .. }) => {}
                done => return done,
            }
        }
        Speller::attempt(
            &trimmed,
            &mut texts,
            &solid,
            levels,
            last,
            [most.saturating_mul(100), most].map(budget),
        )
    }

    fn attempt<'a>(
        source: &Grammar,
        texts: &mut Texts<'a>,
        solid: &Solid,
        levels: Option<Levels>,
        care: Care,
        [work, size]: [Budget<'a>; 2],
    ) -> Result<Speller> {
        (texts.cutter.care, texts.cutter.budget) = (care, work);
        let mut effects = Effects::new(care.unbalanced);
        let mut automaton = Automaton::explore(texts, solid, levels, &mut effects)?;
        let mut classes = Classes::new(&mut automaton, solid)?;
        let product = product::build(solid, &automaton, &mut classes, &mut effects, care, size)?;
        automaton.texts.cutter.budget.left = usize::MAX;
        Ok(Speller {
            grammar: emit::grammar(source, solid, &mut automaton, &product)?,
            abridged: !care.lingering || effects.overflowed,
            spellings: Some(Spellings::new(automaton, effects)),
        })
    }

    /// The text that is generated for the tokens of `input`, of which `tree` is a derivation.
    pub fn respell_parsed(&self, input: &[u8], tree: &Tree) -> Option<Vec<u8>> {
        self.respell(tree.nodes.iter().filter_map(|node| match node.symbol {
            Symbol::Lexeme(id) => Some((id, &input[node.span()])),
            Symbol::Rule(_) => None,
        }))
    }

    /// The text that is generated for these tokens, if they can be spelled at all.
    pub fn respell<'t>(
        &self,
        tokens: impl IntoIterator<Item = (LexemeId, &'t [u8])>,
    ) -> Option<Vec<u8>> {
        match &self.spellings {
            Some(spellings) => spellings.respell(tokens),
            None => Some(tokens.into_iter().flat_map(|(_, text)| text).copied().collect()),
        }
    }
}
