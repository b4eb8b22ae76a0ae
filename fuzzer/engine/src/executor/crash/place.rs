//! Chooses the frames of a stack that say where a fault is.
//!
//! The innermost frame of the target's own code is the place: with its callers too, a fault in a
//! recursive parser would count once for each way of reaching it. The exception is a function that
//! dies on behalf of others, whose caller is the place.

use std::collections::BTreeMap;

use super::symbols::Frame;

/// Words in the name of a function that dies on behalf of its callers.
const DYING_WORDS: [&str; 20] = [
    "abort",
    "assert",
    "assertion",
    "bail",
    "bug",
    "check",
    "crash",
    "die",
    "ensure",
    "err",
    "error",
    "fail",
    "failed",
    "failure",
    "fatal",
    "panic",
    "require",
    "throw",
    "trap",
    "unreachable",
];

/// The starts of the names of functions that come with a compiler, and may be linked into a target.
const LIBRARY_PREFIXES: [&str; 25] = [
    "operator new",
    "operator delete",
    "__rdl_",
    "__asan",
    "__ubsan",
    "__msan",
    "__tsan",
    "__lsan",
    "__sanitizer",
    "__interceptor",
    "___interceptor",
    "__cxa",
    "__cxxabi",
    "__gnu_cxx",
    "__assert",
    "__libc",
    "__pthread",
    "__stack_chk",
    "__rust",
    "rust_",
    "std::",
    "core::",
    "alloc::",
    "libfuzzer_sys::",
    "_Unwind",
];
const LIBRARY_FUNCTIONS: [&str; 5] = ["abort", "raise", "gsignal", "pthread_kill", "_start"];
const LIBRARY_FOLDERS: [&str; 6] = [
    "/rustc/",
    "/usr/include/",
    "/include/c++/",
    "compiler-rt/",
    "libsanitizer/",
    "/libfuzzer-sys-",
];

/// The frames of the target's own code.
fn own(frames: &[Frame]) -> impl Iterator<Item = &Frame> {
    frames.iter().filter(|frame| {
        let name = frame.function.as_deref().unwrap_or_default().trim_start_matches('<');
        let file = frame.source.as_ref().map_or("", |(file, _)| file);
        let by_name = LIBRARY_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
            || LIBRARY_FUNCTIONS.contains(&name);
        !frame.is_runtime && !by_name && !LIBRARY_FOLDERS.iter().any(|folder| file.contains(folder))
    })
}

/// The words of a name such as `a::parseList` or `parse_list`, in lower case.
fn words(function: &str) -> Vec<String> {
    let name = function.rsplit("::").next().unwrap_or(function);
    let mut words = vec![String::new()];
    for (before, c) in " ".chars().chain(name.chars()).zip(name.chars()) {
        if !c.is_alphabetic() || (c.is_uppercase() && before.is_lowercase()) {
            words.push(String::new());
        }
        words
            .last_mut()
            .into_iter()
            .filter(|_| c.is_alphabetic())
            .for_each(|word| word.extend(c.to_lowercase()));
    }
    words
}

fn sounds_fatal(function: &str) -> bool {
    words(function).iter().any(|word| DYING_WORDS.contains(&word.as_str()))
}

/// `deliberate` says that the target chose to die, and did not trip.
pub fn of_fault(frames: &[Frame], deliberate: bool) -> String {
    const MOST: usize = 3;
    let mut place = Vec::new();
    for frame in own(frames).take(MOST) {
        // Of a nameless function there is no telling, and a fault twice is better than one lost.
        let for_others = frame.function.as_deref().map_or(place.is_empty(), sounds_fatal);
        place.push(frame.to_string());
        if !(deliberate && (for_others || frame.only_dies)) {
            break;
        }
    }
    place.join(" < ")
}

/// The call that allocated a block, and its callers for as long as they only stand for `malloc`.
pub fn of_allocation(frames: &[Frame]) -> String {
    const MOST: usize = 3;
    let allocates =
        |word: &String| word.contains("alloc") || word.ends_with("dup") || word == "new";
    let mut place = Vec::new();
    for frame in own(frames).take(MOST) {
        place.push(frame.to_string());
        if !frame.function.as_deref().is_some_and(|name| words(name).iter().any(allocates)) {
            break;
        }
    }
    place.join(" < ")
}

/// Whether the innermost of the target's frames is known to be one line of its source.
pub fn has_line(frames: &[Frame]) -> bool {
    own(frames).next().is_some_and(|frame| frame.source.is_some())
}

/// The function that recurses. Which frame the stack ran out in is chance.
pub fn of_recursion(frames: &[Frame]) -> String {
    let mut counts = BTreeMap::<String, usize>::new();
    for frame in own(frames) {
        *counts.entry(frame.function.clone().unwrap_or_else(|| frame.to_string())).or_default() +=
            1;
    }
    // The functions of one cycle tie, but for where the walk began and ended.
    let most = counts.values().copied().max().unwrap_or(0);
    let mut leaders = counts.into_iter().filter(|&(_, count)| count * 4 >= most * 3);
    leaders.next().map(|(function, _)| function).unwrap_or_default()
}

/// The innermost of the target's own frames, a line each.
pub fn backtrace(frames: &[Frame]) -> String {
    const MOST: usize = 12;
    let lines =
        own(frames).take(MOST).enumerate().map(|(depth, frame)| format!("    #{depth} {frame}"));
    lines.collect::<Vec<_>>().join("\n")
}
