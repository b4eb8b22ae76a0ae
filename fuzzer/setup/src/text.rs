//! Keeps users' bytes as text when they reach a terminal or a shell.

use std::ffi::OsStr;
use std::fmt::{Display, Write};
use std::io::{self, Write as _};
use std::os::unix::ffi::OsStrExt;

/// A message on stderr.
pub fn say(message: impl Display) {
    let _ = writeln!(io::stderr(), "{}", printable_lines(&message.to_string()));
}

pub fn warn(message: impl Display) {
    say(format_args!("warning: {message}"));
}

/// One line of safe text: control characters and bytes that are not UTF-8 are escaped.
pub fn printable(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                _ if !steers_terminal(c) => text.push(c),
                '\0'..='\x7f' => text.extend((c as u8).escape_ascii().map(char::from)),
                _ => text.extend(c.escape_unicode()),
            }
        }
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    text
}

/// Like [`printable`], for a message whose own line breaks are meant.
pub fn printable_lines(message: &str) -> String {
    message.split('\n').map(|line| printable(line.as_bytes())).collect::<Vec<_>>().join("\n")
}

/// Control characters, and those that reverse the direction of the text around them.
fn steers_terminal(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// One word for a shell. Words that are not plain text use `$'…'`, which bash and zsh read.
pub fn shell_word(word: impl AsRef<OsStr>) -> String {
    let bytes = word.as_ref().as_bytes();
    let bare = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-./:,@+".contains(byte);
    match std::str::from_utf8(bytes) {
        Ok(text) if !text.is_empty() && bytes.iter().all(bare) => text.to_owned(),
        Ok(text) if !text.contains(steers_terminal) => format!("'{}'", text.replace('\'', r"'\''")),
        _ => {
            let mut quoted = "$'".to_owned();
            for byte in bytes {
                let _ = if bare(byte) {
                    write!(quoted, "{}", *byte as char)
                } else {
                    write!(quoted, "\\x{byte:02x}")
                };
            }
            quoted + "'"
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_reach_no_terminal() {
        assert_eq!(printable(b"\x1b[2J\xff\n\xc3\xa9\xc2\x9b"), r"\x1b[2J\xff\né\u{9b}");
    }

    #[test]
    fn a_shell_reads_words_back() {
        for word in [&b""[..], b"a b", b"it's $(x) `y` \\", b"\n\xff'\x1b", b"id:000,sig:6", b"~"] {
            let script = format!("printf %s {}", shell_word(OsStr::from_bytes(word)));
            let output = std::process::Command::new("bash").args(["-c", &script]).output().unwrap();
            assert_eq!(output.stdout, word);
        }
    }
}
