//! Reads the names on another process's heap.

use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use nix::unistd::Pid;
use rustc_hash::FxHashSet;

const PAGE: u64 = 4096;
const MOST_BYTES: usize = 64 << 20;
/// A longer mapping is a sanitizer's shadow, or space that is only reserved.
const LONGEST_MAPPING: u64 = 1 << 30;
const LENGTHS: std::ops::RangeInclusive<usize> = 3..=40;

/// The identifiers that end in NUL, each once, in the order of their addresses.
pub fn names(pid: Pid) -> Vec<Vec<u8>> {
    let (mut names, mut known) = (Vec::new(), FxHashSet::default());
    let (Ok(memory), Ok(pages)) =
        (File::open(format!("/proc/{pid}/mem")), File::open(format!("/proc/{pid}/pagemap")))
    else {
        return names;
    };
    let mut left = MOST_BYTES;
    for span in anonymous(pid).into_iter().flat_map(|mapping| resident(&pages, mapping)) {
        let mut bytes = vec![0; left.min((span.end - span.start) as usize)];
        left -= bytes.len();
        if memory.read_exact_at(&mut bytes, span.start).is_ok() {
            let found = in_bytes(&bytes).filter(|name| known.insert(name.to_vec()));
            names.extend(found.map(<[u8]>::to_vec));
        }
    }
    names
}

/// The private, writable mappings that no file is behind, other than the stack.
fn anonymous(pid: Pid) -> Vec<Range<u64>> {
    let maps = fs::read(format!("/proc/{pid}/maps")).unwrap_or_default();
    let parse = |line: &str| {
        let fields: Vec<&str> = line.split_whitespace().collect();
        let (start, end) = fields.first()?.split_once('-')?;
        let span = u64::from_str_radix(start, 16).ok()?..u64::from_str_radix(end, 16).ok()?;
        let is_heap =
            *fields.get(1)? == "rw-p" && fields.get(5).is_none_or(|&name| name == "[heap]");
        (is_heap && span.end - span.start <= LONGEST_MAPPING).then_some(span)
    };
    String::from_utf8_lossy(&maps).lines().filter_map(parse).collect()
}

/// The runs of pages in `mapping` that are in memory.
fn resident(pages: &File, mapping: Range<u64>) -> Vec<Range<u64>> {
    let mut entries = vec![0; ((mapping.end - mapping.start) / PAGE * 8) as usize];
    let _ = pages.read_exact_at(&mut entries, mapping.start / PAGE * 8);
    let mut runs = Vec::<Range<u64>>::new();
    for (entry, start) in entries.as_chunks().0.iter().zip(mapping.step_by(PAGE as usize)) {
        match runs.last_mut() {
            _ if u64::from_ne_bytes(*entry) >> 63 == 0 => {}
            Some(run) if run.end == start => run.end += PAGE,
            _ => runs.push(start..start + PAGE),
        }
    }
    runs
}

fn in_bytes(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || b"_$".contains(byte);
    let ends = (1..bytes.len()).filter(move |&end| bytes[end] == 0 && is_part(&bytes[end - 1]));
    ends.filter_map(move |end| {
        let len =
            bytes[..end].iter().rev().take(LENGTHS.end() + 1).take_while(|byte| is_part(byte));
        let name = &bytes[end - len.count()..end];
        // The heap's own addresses end in the bytes `UU`, and then in two NULs.
        let is_pointer = end % 8 == 6 && name.ends_with(b"UU");
        // glibc leaves random words in freed blocks, and the end of one may be letters.
        let is_noise = is_pointer
            || (end % 8 == 0 && name.len() < 8)
            || (name.len() == 3 && is_a_number(bytes, end));
        (LENGTHS.contains(&name.len()) && !name[0].is_ascii_digit() && !is_noise).then_some(name)
    })
}

/// Whether a name of three bytes is the low half of a pointer into a sanitizer's heap, or one of a row
/// of 32-bit numbers, as its free lists are.
fn is_a_number(bytes: &[u8], end: usize) -> bool {
    let is_number = |last: usize| matches!(bytes.get(last - 1..=last), Some([1..=u8::MAX, 0]));
    let is_pointer = matches!(bytes.get(end + 2..=end + 4), Some([0x50..=0x7f, 0, 0]));
    (end % 8 == 3 && is_pointer)
        || (end % 4 == 3 && (is_number(end + 4) || (end > 4 && is_number(end - 4))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_that_look_like_names_are_passed_over() {
        let free_list = (0..64u32).flat_map(|at| (0x38_3041 + 2 * at).to_le_bytes());
        let object = [&[3, 0, 0, 0, 0, 0, 0, 0][..], b"NaN\0\0\0\0\0", b"concat\0\0"].concat();
        let heap: Vec<u8> =
            free_list.chain(0x6030_0050_6550u64.to_le_bytes()).chain(object).collect();
        assert_eq!(in_bytes(&heap).collect::<Vec<_>>(), [&b"NaN"[..], b"concat"]);
    }
}
