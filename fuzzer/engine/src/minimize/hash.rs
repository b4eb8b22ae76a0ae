//! Hashes that are the same on every machine, for manifests.

use std::fmt::Write;

use sha2::{Digest, Sha256};
use vennfuzz_language::Grammar;
use vennfuzz_language::automata::Dfa;
use vennfuzz_language::grammar::Symbol;

pub fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().fold(String::new(), |mut hex, byte| {
        let _ = write!(hex, "{byte:02x}");
        hex
    })
}

/// Of the grammar as it was read, with whatever it imports or extends. Layout and comments do not
/// change it.
pub fn grammar_hash(grammar: &Grammar) -> String {
    let mut words = vec![u64::from(grammar.start.0), grammar.rules.len() as u64];
    for rule in &grammar.rules {
        words.push(rule.name.len() as u64);
        words.extend(rule.name.bytes().map(u64::from));
        words.push(rule.alternatives.len() as u64);
        for alternative in &rule.alternatives {
            words.extend([alternative.weight.to_bits(), alternative.symbols.len() as u64]);
            words.extend(alternative.symbols.iter().map(|symbol| match *symbol {
                Symbol::Rule(id) => 2 * u64::from(id.0),
                Symbol::Lexeme(id) => 2 * u64::from(id.0) + 1,
            }));
        }
    }
    let mut bytes: Vec<u8> = words.into_iter().flat_map(u64::to_le_bytes).collect();
    let skipped = grammar.lexer.iter().map(|lexer| lexer.skipped());
    for dfa in grammar.lexemes.iter().map(|lexeme| &*lexeme.dfa).chain(skipped) {
        bytes.extend(sha256(&table(dfa)).bytes());
    }
    sha256(&bytes)
}

/// An automaton is minimal and canonically numbered, so its table stands for its language.
fn table(dfa: &Dfa) -> Vec<u8> {
    let mut bytes: Vec<u8> = (0..=255).map(|byte| dfa.classes().of(byte) as u8).collect();
    for state in dfa.live_states() {
        bytes.push(dfa.is_accepting(state).into());
        bytes.extend(dfa.row(state).iter().flat_map(|to| to.to_le_bytes()));
    }
    bytes
}
