use rand::{RngExt, SeedableRng};

use std::ptr::NonNull;

use super::counters::{BLOCK, Counters, Tally, is_new};

/// The bucket of a count, from the lower end of each.
fn expected_bucket(count: u8) -> u8 {
    [1, 2, 3, 4, 8, 16, 32, 128].iter().rposition(|&low| count >= low).map_or(0, |bit| 1 << bit)
}

#[test]
fn both_scans_agree_with_a_byte_at_a_time() {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for round in 0..600 {
        let density = [0.003, 0.1, 1.0][round % 3];
        let (mut counters, mut raw, mut regions) = (Counters::default(), vec![], vec![]);
        for _ in 0..rng.random_range(1..4) {
            let mut region: Vec<u8> = (0..rng.random_range(1..400))
                .map(|_| if rng.random_bool(density) { rng.random() } else { 0 })
                .collect();
            raw.extend(&region);
            raw.resize(raw.len().next_multiple_of(BLOCK), 0);
            // SAFETY: the vector is kept, and not resized, until the round ends.
            unsafe { counters.add(NonNull::new(region.as_mut_ptr()).unwrap(), region.len()) };
            regions.push(region);
        }
        let buckets: Vec<u8> = raw.iter().map(|&count| expected_bucket(count)).collect();
        let mut seen = buckets.clone();
        let forgotten = std::mem::take(&mut seen[rng.random_range(0..raw.len())]);
        let expected = Tally {
            hits: raw.iter().map(|&count| u32::from(count)).sum(),
            edges: raw.iter().filter(|&&count| count != 0).count() as u32,
            new: forgotten != 0,
        };
        let scan = [Counters::collect, Counters::collect_portably][round % 2];
        assert_eq!(scan(&mut counters, &seen), expected);
        let mut coverage = vec![0xff; raw.len()];
        counters.publish(&mut coverage);
        assert_eq!(coverage, buckets);
        assert_eq!(is_new(&coverage, &seen), expected.new);
        assert!(regions.iter().flatten().all(|&count| count == 0));
    }
}
