//! The grammar as the peers get it. `prepare` writes it as JSON; the runner and Grammarinator read it.

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct Plan {
    pub start: usize,
    /// A rule that derives nothing has no alternatives, and no alternative mentions it.
    pub rules: Vec<Vec<Alternative>>,
    /// The values of each lexeme. A literal has none, since it is written in place.
    pub lexemes: Vec<Vec<Pool>>,
    /// The derivation of each seed, in preorder.
    pub seeds: Vec<Vec<Step>>,
}

#[derive(Serialize, Deserialize)]
pub struct Alternative {
    /// How often to repeat it for a fuzzer that has no weights.
    pub copies: usize,
    pub symbols: Vec<Symbol>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Symbol {
    Rule(usize),
    Lexeme(usize),
    Text(Vec<u8>),
}

/// Values of one kind, such as the target's words or boundary numbers.
#[derive(Serialize, Deserialize)]
pub struct Pool {
    pub copies: usize,
    pub values: Vec<Vec<u8>>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Step {
    Rule { rule: usize, alternative: usize },
    Lexeme { lexeme: usize, text: Vec<u8> },
}
