//! Reads what a dying target printed: a sanitizer's report, a Rust panic, a failed assertion or an
//! uncaught C++ exception.

use regex::{Captures, Regex};

use super::symbols::Symbols;
use crate::executor::printed::tail;
use crate::executor::stack::Address;

pub const OUT_OF_MEMORY: &str = "out of memory";
pub const STACK_OVERFLOW: &str = "stack overflow";
pub const MEMORY_LEAK: &str = "memory leak";

#[derive(Debug, Default)]
pub struct Report {
    pub kind: Option<String>,
    /// A place in the source, if the report names the fault's own.
    pub location: Option<String>,
    /// The first stack that it prints.
    pub frames: Vec<Address>,
    /// A sanitizer's report, from its first line.
    text: Option<String>,
}

macro_rules! pattern {
    ($pattern:literal) => {{
        static REGEX: std::sync::LazyLock<regex::Regex> =
            std::sync::LazyLock::new(|| regex::Regex::new($pattern).expect("a valid regex"));
        &*REGEX
    }};
}
pub(super) use pattern;

/// `#3 0x5555 (/lib/x.so+0x1234)`, as a sanitizer prints a frame that it has not named.
fn frame() -> &'static Regex {
    pattern!(r"(?m)^ *#([0-9]+) 0x[0-9a-f]+ +\((/.*?)\+0x([0-9a-f]+)\).*$")
}

fn address(frame: &Captures) -> Address {
    Address { module: frame[2].into(), address: u64::from_str_radix(&frame[3], 16).unwrap_or(0) }
}

/// Earlier runs of the same process may have printed reports that they survived, so only the last
/// one counts, and only if little follows it.
pub fn read(printed: &[u8]) -> Report {
    let text = String::from_utf8_lossy(printed);
    let last = |regex: &Regex| regex.captures_iter(&text).last();
    let of_kind = |kind: &str| Report { kind: Some(kind.to_owned()), ..Report::default() };
    let header = pattern!(
        r"(?m)^(?:==[0-9]+== ?)?(?:ERROR|WARNING): [A-Za-z]+Sanitizer: |^(.+?:[0-9]+(?::[0-9]+)?): runtime error: "
    );
    if let Some(header) = last(header)
        && let Some(report) = sanitizer(&text[header.get_match().start()..])
    {
        return Report { location: header.get(1).map(|place| place.as_str().to_owned()), ..report };
    }
    let last_line = text.trim_end().lines().next_back().unwrap_or_default();
    if let Some(failed) =
        pattern!(r"([^ ]+:[0-9]+): .*Assertion [`'].*' failed\.$").captures(last_line)
    {
        // The C++ library's assertions fail in its headers, whoever is at fault.
        let location = Some(failed[1].to_owned()).filter(|place| !place.contains("/c++/"));
        return Report { location, ..of_kind("assertion") };
    }
    if last(pattern!(r"(?m)^memory allocation of [0-9]+ bytes failed|instance of 'std::bad_alloc'"))
        .is_some()
    {
        return of_kind(OUT_OF_MEMORY);
    }
    if last(pattern!(r"(?m)^fatal runtime error: stack overflow")).is_some() {
        return of_kind(STACK_OVERFLOW);
    }
    if let Some(thrown) = last(pattern!(r"terminate called after throwing an instance of '(.+)'")) {
        return of_kind(&format!("uncaught {}", &thrown[1]));
    }
    let panics =
        pattern!(r"(?m)^thread '.*' (?:\([0-9]+\) )?panicked at (?:'.*', )?(.+?:[0-9]+:[0-9]+):?$");
    let places: Vec<String> =
        panics.captures_iter(&text).map(|panic| panic[1].to_owned()).collect();
    if !places.is_empty() {
        // A place in Rust's own library is not the fault's; a panic that cannot unwind adds one.
        let is_own =
            |place: &&String| !place.starts_with("/rustc/") && !place.starts_with("library/");
        let location =
            places.iter().rev().take(2).find(is_own).map(|place| within_registry(place).to_owned());
        return Report { location, ..of_kind("panic") };
    }
    Report::default()
}

/// A downloaded crate's file, without the folder that differs between machines.
fn within_registry(place: &str) -> &str {
    let below = place.split_once("/registry/src/").and_then(|(_, rest)| rest.split_once('/'));
    below.map_or(place, |(_, rest)| rest)
}

fn sanitizer(text: &str) -> Option<Report> {
    let kind = match &pattern!(r"(?m)^SUMMARY: [A-Za-z]+Sanitizer: ([^ \n]+)").captures(text)?[1] {
        "stack-overflow" => STACK_OVERFLOW.to_owned(),
        "out-of-memory" | "allocation-size-too-big" | "rss-limit-exceeded" => {
            OUT_OF_MEMORY.to_owned()
        }
        signal @ ("SEGV" | "FPE" | "BUS" | "ILL" | "ABRT") => format!("SIG{signal}"),
        kind if kind.starts_with(|c: char| c.is_ascii_digit()) => MEMORY_LEAK.to_owned(),
        kind => kind.to_owned(),
    };
    let frames = frame().captures_iter(text).enumerate();
    let frames = frames.take_while(|(index, frame)| *index == 0 || &frame[1] != "0");
    let frames = frames.map(|(_, frame)| address(&frame)).collect();
    Some(Report { kind: Some(kind), location: None, frames, text: Some(text.to_owned()) })
}

impl Report {
    /// What to show the user. A sanitizer's report gets names for its frames, and loses ours.
    pub fn message(&self, printed: &[u8], symbols: &mut Symbols) -> String {
        const LINES: usize = 60;
        const FRAMES: usize = 16;
        let Some(text) = &self.text else { return tail(printed) };
        let addresses: Vec<Address> =
            frame().captures_iter(text).map(|frame| address(&frame)).collect();
        symbols.name(&addresses);
        let rewrite = |line: &str| {
            let Some(frame) = frame().captures(line) else { return vec![line.to_owned()] };
            let shown = frame[1].parse().is_ok_and(|depth: usize| depth < FRAMES);
            let named = symbols
                .name(&[address(&frame)])
                .into_iter()
                .filter(|named| shown && !named.is_ours);
            named.map(|named| format!("    #{} {named}", &frame[1])).collect()
        };
        let lines = text.lines().take_while(|line| !line.starts_with("Shadow bytes"));
        lines.flat_map(rewrite).take(LINES).collect::<Vec<_>>().join("\n")
    }
}
