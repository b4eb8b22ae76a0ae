//! Writes bytes for people and for regexes. Every regex here needs the flags of [`FLAGS`].

use std::fmt::Write;

use vennfuzz_language::automata::regex::escape_into;

pub(super) const FLAGS: &str = "(?s-u)";
/// Fewer repeats than this are written out.
const FEWEST_REPEATS: usize = 4;
const LONGEST_PERIOD: usize = 24;

pub(super) fn is_wordy(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || *byte == b'_'
}

/// On one line, with control characters and bytes that are not UTF-8 escaped.
pub(super) fn shown(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match c.is_ascii_control() {
                true => text.extend((c as u8).escape_ascii().map(char::from)),
                false => text.push(c),
            }
        }
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    text
}

pub(super) fn literal(text: &[u8]) -> String {
    let mut regex = String::new();
    escape_into(text, &mut regex);
    regex
}

/// One of these bytes, which are in order.
pub(super) fn byte_class(set: &[u8]) -> String {
    let others: Vec<u8> = (0..=255).filter(|byte| set.binary_search(byte).is_err()).collect();
    let (mut regex, listed) = match (set, &others[..]) {
        ([byte], _) => return literal(&[*byte]),
        (_, []) => return ".".into(),
        ([], _) => ("[^".to_owned(), &others[..]),
        _ if others.len() < set.len() => ("[^".to_owned(), &others[..]),
        _ => ("[".to_owned(), set),
    };
    for run in listed.chunk_by(|&a, &b| a + 1 == b) {
        let _ = match run {
            [first, _, .., last] => write!(regex, "{}-{}", literal(&[*first]), literal(&[*last])),
            _ => write!(regex, "{}", literal(run)),
        };
    }
    regex + "]"
}

/// One of these regexes. An empty one makes the others optional.
pub(super) fn choice(mut options: Vec<String>) -> String {
    options.sort();
    options.dedup();
    let optional = options.first().is_some_and(String::is_empty);
    options.retain(|option| !option.is_empty());
    match (&options[..], optional) {
        ([], _) => String::new(),
        ([only], false) => only.clone(),
        _ => format!("(?:{}){}", options.join("|"), if optional { "?" } else { "" }),
    }
}

/// The items joined, with `write(body, n)` in the place of each body that occurs `n` times running.
pub(super) fn with_repeats(items: &[String], write: impl Fn(&str, usize) -> String) -> String {
    let (mut text, mut rest) = (String::new(), items);
    while !rest.is_empty() {
        let repeats =
            |period: usize| rest.chunks(period).take_while(|own| *own == &rest[..period]).count();
        let periods = (1..=LONGEST_PERIOD.min(rest.len())).rev().map(|own| (own, repeats(own)));
        let best =
            periods.filter(|&(_, n)| n >= FEWEST_REPEATS).max_by_key(|&(period, n)| period * n);
        let (period, n) = best.unwrap_or((1, 1));
        text += &if n == 1 { rest[0].clone() } else { write(&rest[..period].concat(), n) };
        rest = &rest[period * n..];
    }
    text
}
