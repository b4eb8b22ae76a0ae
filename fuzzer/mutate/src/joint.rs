//! Finds the text that joins two inputs into one, so that several can share a run.

use rand::SeedableRng;

use crate::grammar::CompiledGrammar;
use crate::random::Rng;
use crate::reader::Reader;
use crate::tuning::joint::{FEWEST_VALID, JOINTS, NEARLY, PAIRS, SHORTEST_OF};

/// The text that most often makes a valid input when it is put between two others, if any mostly does.
pub fn joint(grammar: &CompiledGrammar, reader: &Reader) -> Option<&'static [u8]> {
    let rng = &mut Rng::seed_from_u64(0);
    let mut sample = || {
        let samples = [(); SHORTEST_OF].map(|()| {
            let mut text = Vec::new();
            grammar.balanced.sample_tree(rng, &mut text, &mut Vec::new());
            text
        });
        samples.into_iter().min_by_key(Vec::len).unwrap_or_default()
    };
    let pairs: [[Vec<u8>; 2]; PAIRS] = std::array::from_fn(|_| [sample(), sample()]);
    let pairs = pairs.each_ref().map(|[first, second]| [&first[..], second]);
    best_joint(&pairs, &JOINTS, FEWEST_VALID, reader)
}

/// The first of `joints` that makes nearly as many valid inputs of the pairs as any does, if that
/// is at least `fewest`.
pub fn best_joint(
    pairs: &[[&[u8]; 2]],
    joints: &[&'static [u8]],
    fewest: usize,
    reader: &Reader,
) -> Option<&'static [u8]> {
    let valid =
        |joint: &&[u8]| pairs.iter().filter(|pair| reader.is_valid(&pair.join(*joint))).count();
    let counts: Vec<usize> = joints.iter().map(valid).collect();
    let best = counts.iter().copied().max().filter(|&best| best >= fewest)?;
    Some(joints[counts.iter().position(|&count| count as f64 >= NEARLY * best as f64)?])
}
