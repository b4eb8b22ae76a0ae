//! Reads and resets a target's 8-bit edge counters, which is most of what a run costs us.
//!
//! Counters are sparse. One pass without branches lists the 64-byte blocks that were touched, and
//! everything after that looks at those blocks alone.
//!
//! The driver for Atheris compiles this file too, so it uses nothing but `std`.

use std::ptr::NonNull;

pub const BLOCK: usize = 64;
type Block = [u8; BLOCK];

/// The one bit that stands for a hit count: 1, 2, 3, 4–7, 8–15, 16–31, 32–127, 128–255.
const fn bucket(count: u8) -> u8 {
    match count {
        0..=2 => count,
        3 => 4,
        4..=7 => 8,
        8..=15 => 16,
        16..=31 => 32,
        32..=127 => 64,
        _ => 128,
    }
}

/// Whether `coverage` has a bucket that `seen` lacks.
pub fn is_new(coverage: &[u8], seen: &[u8]) -> bool {
    let words = coverage.as_chunks().0.iter().zip(seen.as_chunks().0);
    words.fold(0, |new, (a, b)| new | (u128::from_ne_bytes(*a) & !u128::from_ne_bytes(*b))) != 0
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Tally {
    pub hits: u32,
    pub edges: u32,
    pub new: bool,
}

struct Region {
    start: NonNull<u8>,
    len: usize,
    /// Its first block in the map.
    first: usize,
}

/// Several runs of counters, laid end to end as one map. Each starts a new block.
#[derive(Default)]
pub struct Counters {
    regions: Vec<Region>,
    /// What the last `collect` took: `touched` blocks, and their numbers in the map.
    taken: Vec<Block>,
    numbers: Vec<u32>,
    touched: usize,
}

// SAFETY: the regions are plain memory, which `add` was promised.
unsafe impl Send for Counters {}

impl Counters {
    /// # Safety
    /// The `len` bytes at `start` must stay readable and writable for as long as `self` is used.
    pub unsafe fn add(&mut self, start: NonNull<u8>, len: usize) {
        let first = self.taken.len();
        self.regions.push(Region { start, len, first });
        self.taken.resize(first + len.div_ceil(BLOCK), [0; BLOCK]);
        self.numbers.resize(self.taken.len(), 0);
    }

    pub fn map_len(&self) -> usize {
        self.taken.len() * BLOCK
    }

    /// The place in the map of the counter at this address.
    pub fn place_of(&self, counter: usize) -> Option<usize> {
        self.regions.iter().find_map(|region| {
            let offset = counter.checked_sub(region.start.as_ptr() as usize)?;
            (offset < region.len).then_some(region.first * BLOCK + offset)
        })
    }

    /// Takes the counts of one run, leaving zeros, and compares their buckets with `seen`.
    /// It does not allocate, so a signal handler may call it.
    pub fn collect(&mut self, seen: &[u8]) -> Tally {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") {
            // SAFETY: the processor has both features.
            return unsafe { avx2::collect(self, seen) };
        }
        self.collect_portably(seen)
    }

    pub fn collect_portably(&mut self, seen: &[u8]) -> Tally {
        self.take(|block| {
            block.as_chunks().0.iter().fold(0, |any, word| any | u128::from_ne_bytes(*word)) != 0
        });
        let (mut tally, seen) = (Tally::default(), seen.as_chunks::<BLOCK>().0);
        for (block, &number) in self.taken.iter_mut().zip(&self.numbers[..self.touched]) {
            for count in block.iter_mut() {
                tally.hits = tally.hits.wrapping_add(u32::from(*count));
                tally.edges += u32::from(*count != 0);
                *count = bucket(*count);
            }
            tally.new |= is_new(block, &seen[number as usize]);
        }
        tally
    }

    /// Moves the touched blocks to `taken`.
    #[inline(always)]
    fn take(&mut self, is_touched: impl Fn(&Block) -> bool) {
        let mut touched = 0;
        for region in &self.regions {
            // SAFETY: `add` was promised this memory, and the target is not running.
            let counts =
                unsafe { std::slice::from_raw_parts_mut(region.start.as_ptr(), region.len) };
            let (blocks, rest) = counts.as_chunks_mut::<BLOCK>();
            let from = touched;
            for (index, block) in blocks.iter().enumerate() {
                // SAFETY: `touched` is at most the number of blocks before this one in the map.
                unsafe { *self.numbers.get_unchecked_mut(touched) = index as u32 };
                touched = touched.wrapping_add(usize::from(is_touched(block)));
            }
            for (number, taken) in
                self.numbers[from..touched].iter_mut().zip(&mut self.taken[from..])
            {
                *taken = std::mem::replace(&mut blocks[*number as usize], [0; BLOCK]);
                *number += region.first as u32;
            }
            if !rest.is_empty() {
                let taken = &mut self.taken[touched];
                *taken = [0; BLOCK];
                taken[..rest.len()].copy_from_slice(rest);
                rest.fill(0);
                self.numbers[touched] = (region.first + blocks.len()) as u32;
                touched += 1;
            }
        }
        self.touched = touched;
    }

    /// Writes the buckets that were last collected as a whole map.
    pub fn publish(&self, coverage: &mut [u8]) {
        let map = coverage[..self.map_len()].as_chunks_mut::<BLOCK>().0;
        map.as_flattened_mut().fill(0);
        for (block, &number) in self.taken.iter().zip(&self.numbers[..self.touched]) {
            map[number as usize] = *block;
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{BLOCK, Block, Counters, Tally, bucket};

    #[inline(always)]
    fn halves(block: Block) -> [__m256i; 2] {
        // SAFETY: both types are 64 plain bytes.
        unsafe { transmute(block) }
    }

    /// The buckets of `step` times each nibble, laid out for a byte shuffle.
    const fn table(step: u8) -> __m256i {
        let (mut buckets, mut at) = ([0; 32], 0);
        while at < 32 {
            buckets[at] = bucket(at as u8 % 16 * step);
            at += 1;
        }
        // SAFETY: both types are 32 plain bytes.
        unsafe { transmute(buckets) }
    }

    #[target_feature(enable = "avx2,popcnt")]
    pub fn collect(counters: &mut Counters, seen: &[u8]) -> Tally {
        counters.take(|block| {
            let [a, b] = halves(*block);
            let any = _mm256_or_si256(a, b);
            _mm256_testz_si256(any, any) == 0
        });
        let (zero, nibble) = (_mm256_setzero_si256(), _mm256_set1_epi8(15));
        let (mut hits, mut new, mut idle) = (zero, zero, 0u32);
        let (seen, numbers) = (seen.as_chunks::<BLOCK>().0, &counters.numbers[..counters.touched]);
        for (block, &number) in counters.taken.iter_mut().zip(numbers) {
            let mut classify = |counts: __m256i, seen: __m256i| {
                hits = _mm256_add_epi64(hits, _mm256_sad_epu8(counts, zero));
                idle = idle.wrapping_add(
                    _mm256_movemask_epi8(_mm256_cmpeq_epi8(counts, zero)).count_ones(),
                );
                let low = _mm256_and_si256(counts, nibble);
                let high = _mm256_and_si256(_mm256_srli_epi16(counts, 4), nibble);
                // Any bucket of a high nibble is above every bucket of a low one.
                let buckets = _mm256_max_epu8(
                    _mm256_shuffle_epi8(const { table(1) }, low),
                    _mm256_shuffle_epi8(const { table(16) }, high),
                );
                new = _mm256_or_si256(new, _mm256_andnot_si256(seen, buckets));
                buckets
            };
            let (counts, seen) = (halves(*block), halves(seen[number as usize]));
            let buckets = [classify(counts[0], seen[0]), classify(counts[1], seen[1])];
            // SAFETY: both types are 64 plain bytes.
            *block = unsafe { transmute::<[__m256i; 2], Block>(buckets) };
        }
        // SAFETY: both types are 32 plain bytes.
        let [a, b, c, d] = unsafe { transmute::<__m256i, [u64; 4]>(hits) };
        Tally {
            hits: (a + b + c + d) as u32,
            edges: (numbers.len() * BLOCK) as u32 - idle,
            new: _mm256_testz_si256(new, new) == 0,
        }
    }
}
