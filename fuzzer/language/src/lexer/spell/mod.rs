//! Spelling: from a grammar of tokens to the plain grammar of the text that is generated for them.
//!
//! It is a product with a small automaton, whose states say which mode the lexer is in and what
//! may not come next because a longer token would match. Where a space parts everything, all its
//! states are alike and the rules map one to one.

mod automaton;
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

/// How closely the lexer is followed. Following it less closely only ever leaves texts out.
#[derive(Debug, Clone, Copy)]
struct Care {
    /// A token keeps the texts that could be the start of a much longer one, though it has others.
    lingering: bool,
    /// A token may leave open whether an earlier one will turn out longer.
    carry: bool,
    /// The most states that a token is given when the text before it restricts it.
    token_states: usize,
    /// The most states that one copy of a rule may end in. The commonest are kept.
    endings: usize,
    /// The most modes that one rule may leave pushed, or pop without having pushed them.
    unbalanced: usize,
    /// The size that the product may have: so many alternatives, and so many for each of the user's.
    size: (usize, usize),
}

const FULL: Care = Care {
    lingering: true,
    carry: true,
    token_states: usize::MAX,
    endings: usize::MAX,
    unbalanced: 4,
    size: (4000, 2),
};
const CLOSE: Care =
    Care { lingering: false, token_states: 400, unbalanced: 3, size: (10_000, 6), ..FULL };

/// Each is tried in turn, until one stays within its budget. The last has only the user's limits.
const CARES: [Care; 5] = [
    FULL,
    CLOSE,
    Care { endings: 4, unbalanced: 2, ..CLOSE },
    Care { endings: 4, unbalanced: 2, carry: false, size: (20_000, 10), ..CLOSE },
    Care { endings: 2, unbalanced: 1, carry: false, token_states: 100, ..CLOSE },
];

/// Work that may still be done, in steps that do not depend on the machine.
struct Budget<'a> {
    left: usize,
    limits: &'a Limits,
}

impl Budget<'_> {
    fn spend(&mut self, steps: usize) -> Result<()> {
        self.left =
            self.left.checked_sub(steps).ok_or_else(|| self.limits.refusal(PRODUCT_SIZE))?;
        Ok(())
    }
}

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
        (texts.care, texts.budget) = (care, work);
        let mut effects = Effects::new(care.unbalanced);
        let mut automaton = Automaton::explore(texts, solid, levels, &mut effects)?;
        let mut classes = Classes::new(&mut automaton, solid)?;
        let product = product::build(solid, &automaton, &mut classes, &mut effects, care, size)?;
        automaton.texts.budget.left = usize::MAX;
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
