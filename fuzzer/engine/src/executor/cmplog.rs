//! Reads the map in which an AFL++ cmplog binary logs its comparisons: a header for each of 65,536
//! places, and then a row of operands for each. AFL++ 4.20 changed both, along with its greeting.

use rustc_hash::FxHashSet;

use super::Comparison;

const PLACES: usize = 1 << 16;
const ROW: usize = 32;
/// Enough for either layout.
pub const MAP_BYTES: usize = PLACES * (8 + ROW * 72);

struct Header {
    hits: usize,
    bytes: usize,
    is_call: bool,
}

struct Layout {
    header_bytes: usize,
    header: fn(u64) -> Header,
    /// The size of an entry for integers, where its right operand is, and where each high half is.
    integers: (usize, usize, [usize; 2]),
    /// The size of an entry for a call, how many fit in a row, and where its two lengths are.
    calls: (usize, usize, [usize; 2]),
}

const CLASSIC: Layout = Layout {
    header_bytes: 8,
    header: |bits| Header {
        hits: bits as usize & 0xff_ffff,
        bytes: (bits >> 48) as usize % 32 + 1,
        is_call: bits >> 53 & 3 == 2,
    },
    integers: (32, 8, [16, 24]),
    calls: (64, ROW / 4, [31, 63]),
};

const MODERN: Layout = Layout {
    header_bytes: 2,
    header: |bits| Header {
        hits: bits as usize & 63,
        bytes: (bits >> 6) as usize % 32 + 1,
        is_call: bits >> 11 & 1 == 1,
    },
    integers: (72, 32, [8, 40]),
    calls: (72, ROW, [64, 65]),
};

/// The size of the entries in a map of AFL++ 4.20 or 4.21, which greet as later versions do. It shows
/// in where the rows begin: a place that was hit has something in its first entry.
pub fn unknown_entry_size(map: &[u8]) -> Option<usize> {
    let (headers, rows) = map.split_at(PLACES * MODERN.header_bytes);
    let hit = headers.chunks_exact(MODERN.header_bytes).map(|header| header != [0, 0]);
    let hit: Vec<usize> = hit.enumerate().filter_map(|(place, hit)| hit.then_some(place)).collect();
    let filled = |size: usize| {
        let is_filled =
            |place: &&usize| rows[**place * ROW * size..][..size].iter().any(|&byte| byte != 0);
        hit.iter().filter(is_filled).count()
    };
    let best = [42, 66].into_iter().max_by_key(|&size| filled(size))?;
    (filled(best) > 2 * filled(MODERN.integers.0)).then_some(best)
}

/// Lists what was logged, each once, and clears the map for the next run.
pub fn take(map: &mut [u8], is_modern: bool) -> Vec<Comparison> {
    let layout = if is_modern { MODERN } else { CLASSIC };
    let (headers, rows) = map.split_at_mut(PLACES * layout.header_bytes);
    let places = headers
        .chunks_exact_mut(layout.header_bytes)
        .zip(rows.chunks_exact_mut(ROW * layout.integers.0));
    let (mut found, mut known) = (Vec::new(), FxHashSet::default());
    for (header, row) in places.filter(|(header, _)| header[..2] != [0, 0]) {
        let Header { hits, bytes, is_call } = (layout.header)(integer(header));
        let (size, most) =
            if is_call { (layout.calls.0, layout.calls.1) } else { (layout.integers.0, ROW) };
        for entry in row.chunks_exact_mut(size).take(hits.min(most)) {
            let readings = match is_call {
                true => layout.call(entry, bytes),
                false => Vec::from_iter(layout.instruction(entry, bytes)),
            };
            found
                .extend(readings.into_iter().filter(|comparison| known.insert(comparison.clone())));
            entry.fill(0);
        }
        header.fill(0);
    }
    found
}

fn integer(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

impl Layout {
    /// The map does not say which operand is a constant. Compilers put one on the right.
    fn instruction(&self, entry: &[u8], bytes: usize) -> Option<Comparison> {
        let (_, second, highs) = self.integers;
        if bytes > 8 {
            let wide = |low: usize, high: usize| {
                [&entry[low..low + 8], &entry[high..high + bytes.min(16) - 8]].concat()
            };
            let (left, right) = (wide(0, highs[0]), wide(second, highs[1]));
            return (left != right).then_some(Comparison::Bytes { left, right });
        }
        let (left, right) = (integer(&entry[..bytes]), integer(&entry[second..second + bytes]));
        let width = bytes.next_power_of_two() as u8;
        (left != right).then_some(Comparison::Integers { width, left, right, constant: false })
    }

    /// A length with its top bit set is that of a C string, which may count the NUL.
    fn call(&self, entry: &[u8], bytes: usize) -> Vec<Comparison> {
        let room = self.calls.2[0].min(32);
        let stated = self.calls.2.map(|at| usize::from(entry[at]));
        let [left, right] = [0, 1].map(|side| {
            let len = if stated[side] % 128 == 0 { bytes } else { stated[side] % 128 };
            &entry[side * 32..][..len.min(room)]
        });
        let strings =
            [left, right].map(|text| &text[..memchr::memchr(0, text).unwrap_or(text.len())]);
        let readings = match () {
            _ if stated[0] >= 128 => vec![strings],
            // Where AFL++ does not know the function, it logs as much as fits. That may be two
            // strings, or a string from the input and as many bytes of something binary.
            _ if left.len() >= 31 => vec![
                strings,
                [strings[0], &right[..strings[0].len().max(strings[1].len()).min(right.len())]],
            ],
            _ => vec![[left, right]],
        };
        let different = readings.into_iter().filter(|[left, right]| left != right);
        different
            .map(|[left, right]| Comparison::Bytes { left: left.to_vec(), right: right.to_vec() })
            .collect()
    }
}
