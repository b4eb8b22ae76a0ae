//! Comparing two inputs.

pub use vennfuzz_language::cover::moves::common_ends;

/// A number of byte edits that turns one into the other: the least, unless they differ widely.
pub fn distance(a: &[u8], b: &[u8]) -> usize {
    let (before, after) = common_ends(a, b);
    let (a, b) = (&a[before..a.len() - after], &b[before..b.len() - after]);
    if a.len() * b.len() > crate::tuning::EXACT_DISTANCE_CELLS {
        return a.len().max(b.len());
    }
    let mut row: Vec<usize> = (0..=b.len()).collect();
    for (i, x) in a.iter().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], i + 1);
        for (j, y) in b.iter().enumerate() {
            let best = (diagonal + usize::from(x != y)).min(row[j] + 1).min(row[j + 1] + 1);
            diagonal = std::mem::replace(&mut row[j + 1], best);
        }
    }
    row[b.len()]
}

#[cfg(test)]
mod tests {
    #[test]
    fn distances() {
        for (a, b, edits) in [
            ("kitten", "sitting", 3),
            ("aaa", "aa", 1),
            ("", "xy", 2),
            ("a(b)c", "abc", 2),
            ("x", "x", 0),
        ] {
            assert_eq!(super::distance(a.as_bytes(), b.as_bytes()), edits, "{a} and {b}");
        }
    }
}
