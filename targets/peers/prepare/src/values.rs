//! The values that stand for an open lexeme.

use anyhow::Result;
use rand_chacha::ChaCha8Rng;
use vennfuzz_language::automata::Dfa;
use vennfuzz_language::balanced::{Balanced, suggested_max_len};
use vennfuzz_language::grammar::{Builder, Lexeme, Symbol};
use vennfuzz_language::{Grammar, Lengths, Limits};

use crate::plan::Pool;
use crate::words::{WordSet, Words};

/// So few that a name which is defined is often used again.
const COMMON: &str = "a b c 0 1 2 3 0.5 1.0 0x1";
const BOUNDARIES: &str = "-1 7 8 10 16 31 32 63 64 100 127 128 255 256 1000 1024 32767 32768 \
    65535 65536 2147483647 2147483648 4294967295 4294967296 9007199254740993 9223372036854775807 \
    9223372036854775808 18446744073709551615 18446744073709551616 0.0 1e15 1e308 1e309 5e-324 \
    0x7f 0xff 0x7fffffff 0xffffffff 0x7fffffffffffffff 0xffffffffffffffff";
const SAMPLES: usize = 1000;

pub fn pools(lexeme: &Lexeme, words: &Words, rng: &mut ChaCha8Rng) -> Result<Vec<Pool>> {
    let (None, Some(shortest)) = (&lexeme.literal, lexeme.dfa.shortest()) else {
        return Ok(Vec::new());
    };
    let listed = |list: &str| list.split(' ').map(|word| word.as_bytes().to_vec()).collect();
    let pool = |copies, words: &WordSet| Pool {
        copies,
        values: words.iter().filter_map(|word| placed(&lexeme.dfa, &shortest, word)).collect(),
    };
    let mut builder = Builder::default();
    let (start, only) = (builder.rule("value"), builder.lexeme(Lexeme::new((*lexeme.dfa).clone())));
    builder.add(start, vec![Symbol::Lexeme(only)], 1.0);
    let mut drawn = samples(&builder.finish(start), SAMPLES, rng)?;
    drawn.push(shortest.clone());
    let pools = [
        pool(3, &listed(COMMON)),
        pool(1, &listed(BOUNDARIES)),
        pool(3, &words.harness),
        pool(3, &words.tabled),
        pool(1, &words.all),
        Pool { copies: 2, values: drawn },
    ];
    Ok(pools.into_iter().filter(|pool| !pool.values.is_empty()).collect())
}

/// `word` as a string of the lexeme: as it is, or between the quotes of the shortest one.
fn placed(dfa: &Dfa, shortest: &[u8], word: &[u8]) -> Option<Vec<u8>> {
    let within = (1..shortest.len()).map(|at| [&shortest[..at], word, &shortest[at..]].concat());
    [word.to_vec()].into_iter().chain(within).find(|text| dfa.accepts(text))
}

/// Up to `wanted` different strings of a plain grammar. None is empty, since AFL++ skips such seeds.
pub fn samples(grammar: &Grammar, wanted: usize, rng: &mut ChaCha8Rng) -> Result<Vec<Vec<u8>>> {
    let lengths = Lengths { min: 0, max: Some(suggested_max_len(grammar, 0)) };
    let balanced = Balanced::new(grammar, lengths, &Limits::default())?;
    let mut seen = WordSet::from([Vec::new()]);
    let draws = (0..4 * wanted).map(|_| {
        let mut text = Vec::new();
        balanced.sample(rng, &mut text);
        text
    });
    Ok(draws.filter(|text| seen.insert(text.clone())).take(wanted).collect())
}
