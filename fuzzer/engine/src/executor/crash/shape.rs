//! Reduces a message to what it has in common with others from the same line of the program.

use memchr::memmem;

/// The lines that are not blank.
pub fn lines(printed: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    printed.split(|&byte| byte == b'\n').filter(|line| !line.trim_ascii().is_empty())
}

/// The first few words of a message that are the program's own: not numbers, paths or the input.
pub fn of(line: &[u8], input: &[u8]) -> String {
    const WORDS: usize = 8;
    let fields = line.split(u8::is_ascii_whitespace).filter(|field| !field.contains(&b'/'));
    let words = fields.flat_map(|field| field.split(|byte| !byte.is_ascii_alphanumeric()));
    let is_own = |word: &&[u8]| {
        word.len() > 2
            && word.iter().all(u8::is_ascii_alphabetic)
            && memmem::find(input, word).is_none()
    };
    words.filter(is_own).take(WORDS).map(String::from_utf8_lossy).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::of;

    #[test]
    fn a_shape_leaves_out_what_varies_with_the_input() {
        let first = of(b"/tmp/vennfuzz-Abc/input:3: unknown name 'foo' at 0x1f", b"x = foo");
        assert_eq!(
            first,
            of(b"/tmp/vennfuzz-xyZ/input:71: unknown name 'quux' at 0xb2", b"quux()")
        );
        assert_ne!(first, of(b"/tmp/vennfuzz-Abc/input:3: unfinished string at 0x1f", b"x = foo"));
    }
}
