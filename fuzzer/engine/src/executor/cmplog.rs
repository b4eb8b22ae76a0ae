//! Reads the map in which an AFL++ cmplog binary logs its comparisons: a header for each of 65,536
//! places, and then a row of operands for each. AFL++ 4.20 changed both, along with its greeting.
//! A later release changed the rows again, and greets alike.

use rustc_hash::FxHashSet;

use super::Comparison;

const PLACES: usize = 1 << 16;
const ROW: usize = 32;
/// Enough for any layout.
pub const MAP_BYTES: usize = PLACES * (8 + ROW * 72);

struct Header {
    hits: usize,
    bytes: usize,
    is_call: bool,
}

pub struct Layout {
    header_bytes: usize,
    header: fn(u64) -> Header,
    /// The size of an entry for integers, where its right operand is, and where each high half is.
    integers: (usize, usize, [usize; 2]),
    /// The size of an entry for a call, how many are in a row, and where its two lengths are.
    calls: (usize, usize, [usize; 2]),
    /// Where the right operand of a call is.
    second_argument: usize,
}

pub const CLASSIC: Layout = Layout {
    header_bytes: 8,
    header: |bits| Header {
        hits: bits as usize & 0xff_ffff,
        bytes: (bits >> 48) as usize % 32 + 1,
        is_call: bits >> 53 & 3 == 2,
    },
    integers: (32, 8, [16, 24]),
    calls: (64, ROW / 4, [31, 63]),
    second_argument: 32,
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
    second_argument: 32,
};

/// AFL++ 4.20 and 4.21.
const NARROW: Layout = Layout {
    integers: (42, 8, [16, 24]),
    calls: (66, ROW / 2, [32, 65]),
    second_argument: 33,
    ..MODERN
};

/// Which of the two layouts a binary with the modern greeting has, once its map shows that. A place
/// that was hit has something in its first entry, and the layouts differ in where that is.
pub fn modern_layout(map: &[u8]) -> Option<&'static Layout> {
    let (headers, rows) = map.split_at(PLACES * MODERN.header_bytes);
    let hit = headers.chunks_exact(MODERN.header_bytes).map(|header| header != [0, 0]);
    let hit: Vec<usize> = hit.enumerate().filter_map(|(place, hit)| hit.then_some(place)).collect();
    let [narrow, wide] = [NARROW, MODERN].map(|Layout { integers: (size, ..), .. }| {
        let is_filled =
            |place: &&usize| rows[**place * ROW * size..][..size].iter().any(|&byte| byte != 0);
        hit.iter().filter(is_filled).count()
    });
    (narrow != wide).then_some(if narrow > wide { &NARROW } else { &MODERN })
}

/// Lists what was logged, each once, and clears the map for the next run.
pub fn take(map: &mut [u8], layout: Option<&Layout>) -> Vec<Comparison> {
    let layout = layout.unwrap_or(&MODERN);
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
            &entry[side * self.second_argument..][..len.min(room)]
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Each map is laid out by hand, as that release's `cmplog.h` has it.
    #[test]
    fn both_modern_layouts_are_told_apart_and_read() {
        for (entry, right, call, argument, lengths) in
            [(42, 8, 66, 33, [32, 65]), (72, 32, 72, 32, [64, 65])]
        {
            let mut map = vec![0; MAP_BYTES];
            assert!(modern_layout(&map).is_none());
            let mut put = |at: usize, bytes: &[u8]| map[at..][..bytes.len()].copy_from_slice(bytes);
            let row = |place: usize| 2 * PLACES + place * 32 * entry;
            put(2 * 700, &(1u16 | 3 << 6).to_le_bytes());
            put(row(700), &[5]);
            put(row(700) + right, &[0, 1]);
            put(2 * 9000, &(2u16 | 5 << 6 | 1 << 11).to_le_bytes());
            let second = row(9000) + call;
            put(second, b"seen");
            put(second + argument, b"magic");
            put(second + lengths[0], &[0x85]);
            put(second + lengths[1], &[0x86]);
            put(row(9000), b"x");
            put(row(9000) + argument, b"x");
            let layout = modern_layout(&map);
            assert_eq!(
                take(&mut map, layout),
                [
                    Comparison::Integers { width: 4, left: 5, right: 256, constant: false },
                    Comparison::Bytes { left: b"seen".to_vec(), right: b"magic".to_vec() }
                ]
            );
            assert_eq!(take(&mut map, layout), []);
        }
    }
}
