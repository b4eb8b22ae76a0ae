//! Finds the text that joins two inputs into one, so that several can share a run.

use rand::SeedableRng;

use crate::grammar::CompiledGrammar;
use crate::random::Rng;
use crate::reader::Reader;
use crate::tuning::joint::{MOST_FAILURES, PAIRS, SHORTEST_OF};

/// The text that most often makes a valid input when it is put between two others, if any mostly does.
pub fn joint(grammar: &CompiledGrammar, reader: &Reader) -> Option<Vec<u8>> {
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
    let failures = |joint: &&[u8]| {
        let failed = pairs.iter().filter(|pair| !reader.is_valid(&pair.join(*joint)));
        failed.take(MOST_FAILURES).count()
    };
    let joints: [&[u8]; 7] = [b"\n", b" ", b"", b";", b"; ", b",", b"\r\n"];
    let (failed, best) =
        joints.iter().map(|joint| (failures(joint), joint)).min_by_key(|pair| pair.0)?;
    (failed < MOST_FAILURES).then(|| best.to_vec())
}
