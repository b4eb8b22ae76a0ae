//! Quick passes over coverage maps, which are large and mostly zero.

/// The places in a map that are not zero. Most are, so they are passed over a word at a time.
pub fn reached(map: &[u8]) -> impl Iterator<Item = usize> + '_ {
    let (words, rest) = map.as_chunks::<8>();
    let (mut next, mut left) = (0, 0u64);
    let in_words = std::iter::from_fn(move || {
        while left == 0 {
            left = u64::from_le_bytes(*words.get(next)?);
            next += 1;
        }
        let byte = left.trailing_zeros() / 8;
        left &= !(0xff << (8 * byte));
        Some(8 * (next - 1) + byte as usize)
    });
    in_words.chain((map.len() - rest.len()..map.len()).filter(|&at| map[at] != 0))
}

/// The places where `coverage` has a bit that `seen` lacks. Whole blocks are ruled out at once.
pub fn unseen<'a>(coverage: &'a [u8], seen: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
    const BLOCK: usize = 256;
    let blocks = coverage.chunks(BLOCK).zip(seen.chunks(BLOCK)).enumerate();
    blocks
        .filter(|(_, (new, old))| {
            new.iter().zip(*old).fold(0, |any, (new, old)| any | (new & !old)) != 0
        })
        .flat_map(|(block, (new, old))| {
            (0..new.len()).filter(|&at| new[at] & !old[at] != 0).map(move |at| block * BLOCK + at)
        })
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    #[test]
    fn both_passes_agree_with_a_plain_loop() {
        let rng = &mut rand_chacha::ChaCha8Rng::seed_from_u64(0);
        for length in [0, 1, 7, 8, 9, 255, 256, 257, 3001] {
            let mut sparse = || -> Vec<u8> {
                (0..length).map(|_| if rng.random_ratio(1, 9) { rng.random() } else { 0 }).collect()
            };
            let (coverage, seen) = (sparse(), sparse());
            assert!(super::reached(&coverage).eq((0..length).filter(|&at| coverage[at] != 0)));
            assert!(
                super::unseen(&coverage, &seen)
                    .eq((0..length).filter(|&at| coverage[at] & !seen[at] != 0))
            );
        }
    }
}
