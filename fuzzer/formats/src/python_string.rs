//! Python's string literals.

/// The bytes of the string literal that `text` starts with, and the literal's length. One with an
/// escape that takes Python's tables has no bytes.
pub(crate) fn parse(text: &str, prefix: &str) -> Option<(Option<Vec<u8>>, usize)> {
    let quoted = &text[prefix.len()..];
    let triple = quoted.starts_with("\"\"\"") || quoted.starts_with("'''");
    let (quote, body) = quoted.split_at(if triple { 3 } else { 1 });
    let mut end = 0;
    while !body.as_bytes().get(end..)?.starts_with(quote.as_bytes()) {
        match body.as_bytes().get(end)? {
            b'\n' if !triple => return None,
            b'\\' => end += 2,
            _ => end += 1,
        }
    }
    let has = |letter: char| prefix.to_ascii_lowercase().contains(letter);
    let bytes = match has('r') {
        true => Some(body.as_bytes()[..end].to_vec()),
        false => unescape(&body[..end], has('b')),
    };
    Some((bytes, prefix.len() + 2 * quote.len() + end))
}

fn unescape(mut text: &str, raw_bytes: bool) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some((before, escape)) = text.split_once('\\') {
        bytes.extend(before.as_bytes());
        let letter = escape.chars().next()?;
        let hex =
            |count: usize| Some((u32::from_str_radix(escape.get(1..=count)?, 16).ok()?, count + 1));
        let (value, length) = match letter {
            '\n' => {
                text = &escape[1..];
                continue;
            }
            'x' => hex(2)?,
            'u' if !raw_bytes => hex(4)?,
            'U' if !raw_bytes => hex(8)?,
            'N' if !raw_bytes => return None,
            '0'..='7' => {
                let count = escape.chars().take(3).take_while(|c| c.is_digit(8)).count();
                (u32::from_str_radix(&escape[..count], 8).ok()?, count)
            }
            _ => match "abfnrtv\\'\"".find(letter) {
                Some(at) => (b"\x07\x08\x0C\n\r\t\x0B\\'\""[at].into(), 1),
                None => ('\\'.into(), 0),
            },
        };
        match raw_bytes {
            true => bytes.push(value as u8),
            false => bytes.extend(String::from(char::from_u32(value)?).as_bytes()),
        }
        text = &escape[length..];
    }
    bytes.extend(text.as_bytes());
    Some(bytes)
}
