//! Tokens whose match depends on the text after them.

use std::sync::Arc;

use vennfuzz_language::automata::{DEAD, Dfa, State};
use vennfuzz_language::lexer::{Nested, TokenRule};
use vennfuzz_language::{Limits, Result};

/// The length of the match at the start of a text.
pub(crate) type Matcher = dyn Fn(&[u8]) -> Option<usize> + Send + Sync;

/// The shortest texts that no string of `dfa` starts with.
pub(crate) fn dead_ends(dfa: &Dfa, limits: &Limits) -> Result<Dfa> {
    let step = |&from: &State, byte| (from != DEAD).then(|| dfa.step(from, byte));
    Dfa::explore(dfa.classes(), dfa.start(), step, |&state| state == DEAD, limits)
}

/// A contextual token is tried at its longest match, which a look-ahead may rule out in favour of a
/// shorter one. This second rule for it accepts what `matcher` finds, and generates nothing.
pub(crate) fn exact_twin(
    rule: &TokenRule,
    matcher: Arc<Matcher>,
    limits: &Limits,
) -> Result<TokenRule> {
    let dfa = &rule.dfa;
    let step =
        |&begun: &bool, byte| (!begun && dfa.step(dfa.start(), byte) != DEAD).then_some(true);
    let first_bytes = Dfa::explore(dfa.classes(), false, step, |&begun| begun, limits)?;
    let nothing = Arc::new(Dfa::nothing());
    Ok(TokenRule {
        immediate: rule.immediate,
        veto: Some(nothing.clone()),
        nested: Some(Nested { too_deep: first_bytes.into(), longest_match: matcher }),
        ..TokenRule::new(nothing, rule.action)
    })
}
