//! Widens the lexer for what an action that is not understood may do to its token: retype it, give
//! back some of its text, or read on.

use vennfuzz_language::automata::{DEAD, Dfa, regex};
use vennfuzz_language::lexer::{Action, Guard, Switch, TokenRule};
use vennfuzz_language::{Limits, Result};

use super::modes::Written;
use super::predicate::words;

/// Lua's long brackets are followed up to this many `=`.
const MOST_LEVELS: usize = 4;

/// New rules come after those that were `written`.
pub fn widen(rules: &mut Vec<TokenRule>, written: &[Written], limits: &Limits) -> Result<()> {
    for (number, about) in written.iter().enumerate() {
        let rule = &mut rules[number];
        let Some(shortest) = rule.dfa.shortest().filter(|_| rule.guard.is_none()) else { continue };
        match (rule.action, &rule.switches[..]) {
            (Action::Skip, [Switch::Push(_) | Switch::Set(_)]) => {
                let spelled_out = longest(&rule.dfa).filter(|text| {
                    text.len() > shortest.len() && text.last().is_some_and(u8::is_ascii_alphabetic)
                });
                rule.written = spelled_out.map(|text| Dfa::literal(&text).into());
            }
            (Action::Skip, []) if about.acts && words(about.name).contains(&"comment".into()) => {
                let Some(opener) = rule.dfa.only_string() else { continue };
                let dfa = comments(&opener, limits)?.into();
                let whole = TokenRule { dfa, guard: Some(Guard::Whole), ..rule.clone() };
                rules.push(whole);
            }
            // Nothing but a catch-all rule would read a quote, a line break or one character.
            (Action::Emit(_), []) if about.acts && shortest.len() > 1 && !rule.at_end => {
                let is_plain = |byte: &u8| byte.is_ascii_graphic() && !b"\"'`".contains(byte);
                if shortest.iter().all(is_plain) {
                    rule.guard = Some(Guard::Whole);
                }
            }
            _ => {}
        }
    }
    Ok(())
}

/// The comments that usually begin with `opener`.
fn comments(opener: &[u8], limits: &Limits) -> Result<Dfa> {
    let up_to = |closer: &[u8]| {
        let ending = Dfa::anything().then(&Dfa::literal(closer), limits)?;
        ending.minus(&ending.then(&regex::matching("(?s-u).+", limits)?, limits)?, limits)
    };
    let closer = match opener {
        b"/*" => Some("*/"),
        b"(*" => Some("*)"),
        b"{-" => Some("-}"),
        _ => None,
    };
    let mut rest = match closer {
        Some(closer) => up_to(closer.as_bytes())?,
        None => regex::matching(r"(?-u)[^\r\n]+", limits)?,
    };
    for level in (0..=MOST_LEVELS).filter(|_| opener == b"--") {
        let [open, close] = ['[', ']'].map(|sign| format!("{sign}{}{sign}", "=".repeat(level)));
        let open = Dfa::literal(open.as_bytes());
        rest = rest.minus(&open.then(&Dfa::anything(), limits)?, limits)?;
        rest = rest.or(&open.then(&up_to(close.as_bytes())?, limits)?, limits)?;
    }
    Dfa::literal(opener).then(&rest, limits)
}

/// The longest text of a finite language, in lower case where there is a choice.
fn longest(dfa: &Dfa) -> Option<Vec<u8>> {
    let mut level = std::collections::BTreeMap::from([(dfa.start(), Vec::new())]);
    for _ in 0..dfa.longest()? {
        for (state, text) in std::mem::take(&mut level) {
            for byte in (0..=255).rev().filter(|&byte| dfa.step(state, byte) != DEAD) {
                level.entry(dfa.step(state, byte)).or_insert_with(|| [&text[..], &[byte]].concat());
            }
        }
    }
    level.into_values().next()
}
