//! Remembers what has been run, in fixed memory.

use crate::tuning::CACHED_RUNS;

/// It forgets the inputs that have not come up for longest when it is crowded, and takes a new one
/// for an old one only if their 64-bit hashes are equal.
pub struct RunCache {
    hashes: Vec<u64>,
}

impl RunCache {
    /// A smaller table misses the processor's cache less often. The large one pays only where
    /// repeats are to show that a language is being used up.
    pub fn new(finite_language: bool) -> RunCache {
        RunCache { hashes: vec![0; CACHED_RUNS[usize::from(finite_language)]] }
    }

    pub fn clear(&mut self) {
        self.hashes.fill(0);
    }

    /// Eight hashes are one line of the processor's cache.
    #[inline]
    fn bucket(&mut self, hash: u64) -> &mut [u64] {
        let place = hash as usize & (self.hashes.len() - 1) & !7;
        &mut self.hashes[place..][..8]
    }

    /// Whether the input is new. From now on it is not.
    #[inline]
    pub fn insert(&mut self, input: &[u8]) -> bool {
        let hash = xxhash_rust::xxh3::xxh3_64(input);
        let bucket = self.bucket(hash);
        let known = bucket.iter().position(|&other| other == hash);
        bucket.copy_within(..known.unwrap_or(7), 1);
        bucket[0] = hash;
        known.is_none()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_input_that_keeps_coming_up_is_never_forgotten() {
        let mut cache = super::RunCache { hashes: vec![0; 64] };
        assert!(cache.insert(b"often") && cache.insert(b"once"));
        for number in 0..2000u32 {
            assert!(cache.insert(&number.to_le_bytes()) && !cache.insert(b"often"));
        }
        assert!(cache.insert(b"once"));
    }
}
