//! The strings in a target's binary, as candidates for its magic words.
//!
//! Splitting read-only data at NULs is not enough. Rust's strings have none between them, and a
//! linker stores `"len"` as the end of `"rawlen"`. So a string also starts wherever code or data
//! points to, and a pointer that is followed by a small number is taken for a Rust slice.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use object::{Architecture, Object, ObjectSection, SectionKind};
use rustc_hash::FxHashSet;

const LENGTHS: std::ops::RangeInclusive<usize> = 2..=64;

/// How far from the pointer to its name a table may have the pointer to a function: one row.
const ROW: u64 = 32;

/// Each once, in the order of the files. Of each file, the names of functions come first.
pub fn of_files(paths: &[PathBuf]) -> Vec<Vec<u8>> {
    let (mut strings, mut known) = (Vec::new(), FxHashSet::default());
    for bytes in paths.iter().flat_map(std::fs::read) {
        let found = object::File::parse(&*bytes).map(|elf| of_elf(&elf)).unwrap_or_default();
        strings.extend(
            found.into_iter().map(<[u8]>::to_vec).filter(|string| known.insert(string.clone())),
        );
    }
    strings
}

fn is_text(byte: &u8) -> bool {
    byte.is_ascii_graphic() || b" \t\r\n".contains(byte)
}

fn of_elf<'a>(elf: &object::File<'a>) -> Vec<&'a [u8]> {
    let (starts, slices) = references(elf);
    let mut strings = names_of_functions(elf);
    for section in
        elf.sections().filter(|section| matches!(section.name(), Ok(".rodata" | ".data")))
    {
        let (base, data) = (section.address(), section.data().unwrap_or_default());
        let mut at = 0;
        for run in data.split(|byte| !is_text(byte)) {
            let (from, to) = (base + at as u64, base + (at + run.len()) as u64);
            let terminated = data.get(at + run.len()) == Some(&0);
            at += run.len() + 1;
            if run.len() < *LENGTHS.start() {
                continue;
            }
            let mut cuts: Vec<usize> =
                starts.range(from..to).map(|start| (start - from) as usize).collect();
            // Short runs that nothing points to are mostly numbers that happen to be printable.
            if terminated && run.len() >= 4 && cuts.first() != Some(&0) {
                strings.push(run);
            }
            cuts.push(run.len());
            for pair in cuts.windows(2) {
                let is_c_string = terminated && run.len() <= *LENGTHS.end();
                strings.push(if is_c_string { &run[pair[0]..] } else { &run[pair[0]..pair[1]] });
            }
            for &(start, len) in slices.range((from, 0)..(to, 0)) {
                strings.extend(run[(start - from) as usize..].get(..len));
            }
        }
    }
    strings.retain(|string| LENGTHS.contains(&string.len()));
    strings
}

/// The C strings that tables pair with pointers to code, in the order of the tables.
fn names_of_functions<'a>(elf: &object::File<'a>) -> Vec<&'a [u8]> {
    let relocations = elf.dynamic_relocations().into_iter().flatten();
    let pointers: BTreeMap<u64, u64> =
        relocations.map(|(at, relocation)| (at, relocation.addend() as u64)).collect();
    let [code, constants] = [".text", ".rodata"].map(|name| elf.section_by_name(name));
    let (Some(code), Some(constants)) = (code, constants) else { return Vec::new() };
    let code = code.address()..code.address().saturating_add(code.size());
    let name = |(&at, &target): (&u64, &u64)| {
        let mut row = pointers.range(at.saturating_sub(ROW)..=at.saturating_add(ROW));
        row.any(|(_, other)| code.contains(other)).then_some(())?;
        let rest =
            constants.data().ok()?.get(target.checked_sub(constants.address())? as usize..)?;
        let end = rest.iter().take(LENGTHS.end() + 1).position(|byte| !is_text(byte))?;
        (rest[end] == 0).then(|| &rest[..end])
    };
    pointers.iter().filter_map(name).collect()
}

/// The addresses that are pointed to, and those of them that come with a length.
fn references(elf: &object::File) -> (BTreeSet<u64>, BTreeSet<(u64, usize)>) {
    let (mut starts, mut slices) = (BTreeSet::new(), BTreeSet::new());
    let constants = elf.section_by_name(".data.rel.ro");
    for (at, relocation) in elf.dynamic_relocations().into_iter().flatten() {
        let target = relocation.addend() as u64;
        starts.insert(target);
        let next = constants
            .as_ref()
            .and_then(|section| section.data_range(at.checked_add(8)?, 8).ok()?);
        let len = next.and_then(|word| word.try_into().ok()).map(usize::from_le_bytes);
        slices.extend(len.filter(|len| LENGTHS.contains(len)).map(|len| (target, len)));
    }
    let is_code = |section: &object::Section| {
        section.kind() == SectionKind::Text && elf.architecture() == Architecture::X86_64
    };
    for section in elf.sections().filter(is_code) {
        let code = section.data().unwrap_or_default();
        for at in memchr::memchr_iter(0x8d, code).filter(|&at| at > 0) {
            // `lea distance(%rip), register`
            if let Some(&[0x48 | 0x4c, _, mode, a, b, c, d]) = code.get(at - 1..at + 6)
                && mode & 0xc7 == 0x05
            {
                let end = section.address().wrapping_add(at as u64 + 6);
                starts.insert(end.wrapping_add_signed(i32::from_le_bytes([a, b, c, d]).into()));
            }
        }
    }
    (starts, slices)
}
