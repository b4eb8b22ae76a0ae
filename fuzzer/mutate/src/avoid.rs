//! The avoid family: steers clear of words that only hang the target or repeat a known crash.

use memchr::memmem;
use vennfuzz_language::automata::regex::escape_into;
use vennfuzz_language::balanced::Balanced;

use crate::grammar::{CompiledGrammar, fresh_lengths};

/// The language of inputs that hold none of some motifs.
pub struct Avoided {
    pub motifs: Vec<Vec<u8>>,
    /// Draws with no weight on the alternatives that spell a motif.
    pub balanced: Balanced,
}

impl Avoided {
    pub fn new(grammar: &CompiledGrammar, motifs: Vec<Vec<u8>>) -> Option<Avoided> {
        motifs.first()?;
        let mut plain = grammar.plain.clone();
        let spells = |text: &[u8]| motifs.iter().any(|motif| holds(text, motif));
        for alternative in plain.rules.iter_mut().flat_map(|rule| &mut rule.alternatives) {
            let few =
                alternative.symbols.iter().filter_map(|&symbol| grammar.facts(symbol).few.as_ref());
            if few.into_iter().any(|strings| strings.iter().all(|text| spells(text))) {
                alternative.weight = 0.0;
            }
        }
        let lengths = fresh_lengths(&plain, grammar.product.filter.lengths);
        let balanced = Balanced::new(&plain, lengths, &grammar.limits).ok()?;
        Some(Avoided { motifs, balanced })
    }

    #[inline]
    pub fn allows(&self, text: &[u8]) -> bool {
        !self.motifs.iter().any(|motif| holds(text, motif))
    }

    /// A regex for each motif that `input` does not hold.
    pub fn regexes(&self, input: &[u8]) -> Vec<String> {
        let regex = |motif: &Vec<u8>| {
            let mut regex = "(?-u)".to_owned();
            escape_into(motif, &mut regex);
            regex
        };
        self.motifs.iter().filter(|motif| !holds(input, motif)).map(regex).collect()
    }
}

fn holds(text: &[u8], motif: &[u8]) -> bool {
    memmem::find(text, motif).is_some()
}
