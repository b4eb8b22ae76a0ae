//! A grammar's fixed words, as a dictionary for AFL++ and libFuzzer.

use rustc_hash::FxHashSet;
use vennfuzz_language::automata::{DEAD, Dfa, regex};
use vennfuzz_language::{Grammar, Limits};

use super::Written;
use crate::Error;

/// AFL++ takes no longer word.
const LONGEST: usize = 128;
/// A regex with more strings than this is no list of words.
const MOST: usize = 32;

pub(super) fn write(trimmed: &Grammar, limits: &Limits) -> Result<Written, Error> {
    let no_lower_case = regex::matching("(?-u)[^a-z]*", limits)?;
    let mut words = Vec::new();
    let mut used = FxHashSet::default();
    let symbols = trimmed.rules.iter().flat_map(|rule| &rule.alternatives).flat_map(|a| &a.symbols);
    for symbol in symbols {
        let vennfuzz_language::grammar::Symbol::Lexeme(id) = *symbol else { continue };
        let lexeme = &trimmed[id];
        if !used.insert(id) || lexeme.is_gap() {
            continue;
        }
        match &lexeme.literal {
            Some(text) => words.push(text.to_vec()),
            None if lexeme.dfa.longest().is_some() => {
                words.extend(keywords(&lexeme.dfa, &lexeme.dfa.and(&no_lower_case, limits)?))
            }
            None => {}
        }
    }
    let mut seen = FxHashSet::default();
    words.retain(|word| !word.is_empty() && seen.insert(word.clone()));
    let (words, long): (Vec<_>, Vec<_>) = words.iter().partition(|word| word.len() <= LONGEST);
    let warning =
        format!("left out {} words of over {LONGEST} bytes, which AFL++ refuses", long.len());
    Ok(Written {
        text: words.into_iter().map(|word| entry(word)).collect(),
        warnings: long.first().map(|_| warning).into_iter().collect(),
    })
}

/// The words of a finite lexeme. One that ignores case gives them in upper case alone.
fn keywords(dfa: &Dfa, upper_case: &Dfa) -> Vec<Vec<u8>> {
    let folds = |word: &Vec<u8>| dfa.accepts(&word.to_ascii_lowercase());
    let upper = strings(upper_case).filter(|words| {
        words.iter().all(folds) && words.iter().flatten().any(u8::is_ascii_uppercase)
    });
    let mut words = upper.or_else(|| strings(dfa)).unwrap_or_default();
    words.retain(|word| word.len() > 1);
    words
}

fn strings(finite: &Dfa) -> Option<Vec<Vec<u8>>> {
    let (mut found, mut pending) = (Vec::new(), vec![(Vec::new(), finite.start())]);
    while let Some((text, state)) = pending.pop() {
        for byte in (0..=255).rev().filter(|&byte| finite.step(state, byte) != DEAD) {
            pending.push(([&text[..], &[byte]].concat(), finite.step(state, byte)));
        }
        found.extend(finite.is_accepting(state).then_some(text));
        // Every pending prefix leads to a string of its own.
        if found.len() + pending.len() > MOST {
            return None;
        }
    }
    Some(found)
}

fn entry(word: &[u8]) -> String {
    let escaped = word.iter().map(|&byte| match byte {
        b'"' | b'\\' => format!("\\{}", byte as char),
        b' '..=b'~' => char::from(byte).into(),
        _ => format!("\\x{byte:02X}"),
    });
    format!("\"{}\"\n", escaped.collect::<String>())
}
