//! Spelling: from a grammar of tokens to the plain grammar of the text that is generated for them.
//!
//! It is a product with a small automaton, whose states say which mode the lexer is in and what
//! may not come next because a longer token would match. Where a space parts everything, all its
//! states are alike and the rules map one to one.

mod automaton;
mod classes;
mod effect;
mod emit;
mod gaps;
mod product;
mod solid;
mod texts;
mod watch;

use automaton::Automaton;
use effect::Effects;
use solid::Solid;
pub(super) use texts::token_languages;

use super::{Lexer, Switch};
use crate::error::{Error, Result};
use crate::grammar::{Grammar, LexemeId};
use crate::limits::Limits;
use crate::product::PRODUCT_SIZE;

/// The plain, trimmed grammar of what `grammar` generates: one spelling of each token sequence.
/// No rule's text begins or ends with a gap. A plain grammar is only trimmed.
pub fn spell(grammar: &Grammar, limits: &Limits) -> Result<Grammar> {
    Ok(Speller::new(grammar, limits)?.grammar)
}

/// How closely the lexer is followed. Following it less closely only ever leaves texts out.
#[derive(Debug, Clone, Copy)]
struct Care {
    /// A token may leave open whether an earlier one will turn out longer.
    carry: bool,
    /// What may follow a token depends on its text, and not just on its type.
    split: bool,
    /// The most modes that one rule may leave pushed, or pop without having pushed them.
    unbalanced: usize,
}

/// Each is tried in turn, until one stays within its budget. The last has only the user's limits.
const CARES: [Care; 3] = [
    Care { carry: true, split: true, unbalanced: 3 },
    Care { carry: false, split: true, unbalanced: 2 },
    Care { carry: false, split: false, unbalanced: 2 },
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
    spellings: Option<automaton::Spellings>,
}

impl Speller {
    pub fn new(source: &Grammar, limits: &Limits) -> Result<Speller> {
        let trimmed = source.trimmed();
        let Some(lexer) = &source.lexer else {
            return Ok(Speller { grammar: trimmed, spellings: None });
        };
        let solid = Solid::new(&trimmed);
        let most = limits.get(PRODUCT_SIZE) as usize;
        let attempt = |care: Care, last: bool| {
            let cells = if last { most.saturating_mul(100) } else { 12_000_000 };
            let size = if last { most } else { most.min(20_000 + 12 * solid.size()) };
            let mut effects = Effects::new(care.unbalanced);
            let budget = Budget { left: cells, limits };
            let mut automaton = Automaton::explore(lexer, &solid, care, &mut effects, budget)?;
            let mut classes = classes::Classes::new(&mut automaton, &solid)?;
            let budget = Budget { left: size, limits };
            let product = product::build(&solid, &mut automaton, &mut classes, effects, budget)?;
            let grammar = emit::grammar(&trimmed, &solid, &mut automaton, &product)?;
            Ok(Speller { grammar, spellings: Some(automaton.into_spellings()) })
        };
        let [careful @ .., last] = CARES;
        for care in careful {
            match attempt(care, false) {
                Err(Error::TooLarge { .. }) => {}
                Ok(speller) if speller.grammar.is_empty() && !care.carry => {}
                done => return done,
            }
        }
        attempt(last, true)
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

/// The modes that a pop may return to.
fn resumable_modes(lexer: &Lexer) -> Vec<u32> {
    let mut modes = Vec::new();
    for rule in &lexer.spec.rules {
        let mut current = Some(rule.mode);
        for switch in &rule.switches {
            current = match *switch {
                Switch::Set(mode) => Some(mode),
                Switch::Push(mode) => {
                    modes.extend(current);
                    Some(mode)
                }
                Switch::Pop => None,
            };
        }
    }
    modes.sort_unstable();
    modes.dedup();
    modes
}
