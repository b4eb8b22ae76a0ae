//! Finds the program that the host is fuzzing, and the strings in it.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::PathBuf;
use std::{env, fs};

use vennfuzz_setup::strings;

pub struct Target {
    pub program: Option<PathBuf>,
    pub strings: Vec<Vec<u8>>,
}

impl Target {
    /// The program that afl-fuzz runs under this name.
    pub fn named(name: Option<OsString>) -> Target {
        let program = name.map(PathBuf::from).and_then(|name| {
            if name.components().count() > 1 {
                return Some(name);
            }
            let folders = env::var_os("PATH")?;
            env::split_paths(&folders).map(|folder| folder.join(&name)).find(|file| file.is_file())
        });
        Target { strings: strings::of_files(program.as_slice()), program }
    }

    /// libFuzzer's target is this program, with the instrumented libraries that it has loaded.
    pub fn this_process() -> Target {
        let program = env::current_exe().ok();
        let maps = fs::read_to_string("/proc/self/maps").unwrap_or_default();
        let (mut libraries, mut plugin) = (Vec::new(), None);
        for (code, file) in maps.lines().filter_map(mapped_code) {
            if code.contains(&(mapped_code as *const () as usize)) {
                plugin = Some(file);
            } else if Some(&file) != program.as_ref() && is_instrumented(&file) {
                libraries.push(file);
            }
        }
        let mut strings = strings::of_files(program.as_slice());
        if let Some(program) = program.as_ref().filter(|_| plugin == program) {
            keep_c_strings(&mut strings, &fs::read(program).unwrap_or_default());
        }
        let mut all = strings::of_files(&libraries);
        let known: HashSet<Vec<u8>> = all.iter().cloned().collect();
        all.extend(strings.into_iter().filter(|string| !known.contains(string)));
        Target { program, strings: all }
    }
}

/// The addresses and the file in a line of `/proc/self/maps`, if they hold code.
fn mapped_code(line: &str) -> Option<(std::ops::Range<usize>, PathBuf)> {
    let (from, to) = line.split_once(" r-xp ")?.0.split_once('-')?;
    let address = |hex| usize::from_str_radix(hex, 16).ok();
    Some((address(from)?..address(to)?, line[line.find('/')?..].into()))
}

fn is_instrumented(library: &PathBuf) -> bool {
    let bytes = fs::read(library).unwrap_or_default();
    memchr::memmem::find(&bytes, b"__sanitizer_cov_8bit_counters_init").is_some()
}

/// A program that is linked with the static plug-in holds thousands of the plug-in's own strings.
/// Those are Rust's, and do not end in a NUL as the target's do.
fn keep_c_strings(strings: &mut Vec<Vec<u8>>, program: &[u8]) {
    let longest = strings.iter().map(Vec::len).max().unwrap_or(0);
    let mut unseen: HashSet<Vec<u8>> = strings.iter().cloned().collect();
    for piece in program.split(|&byte| byte == 0) {
        let text = piece.iter().rev().take(longest).take_while(|byte| byte.is_ascii()).count();
        for length in 1..=text {
            unseen.remove(&piece[piece.len() - length..]);
        }
    }
    strings.retain(|string| !unseen.contains(string));
}
