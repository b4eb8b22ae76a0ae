//! Cuts down what a target printed: to its end, or to what a message has in common with others from
//! the same line of the program.

use memchr::memmem;

/// The last lines of what a target printed.
pub fn tail(printed: &[u8]) -> String {
    const BYTES: usize = 4096;
    let mut kept = &printed[printed.len().saturating_sub(BYTES)..];
    if kept.len() < printed.len() {
        let first_line = memchr::memchr(b'\n', kept.trim_ascii_end());
        kept = &kept[first_line.map_or(0, |end| end + 1)..];
    }
    String::from_utf8_lossy(kept.trim_ascii()).into_owned()
}

/// The lines that are not blank.
pub fn lines(printed: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    printed.split(|&byte| byte == b'\n').filter(|line| !line.trim_ascii().is_empty())
}

/// The first few words of a message that are the program's own: not numbers, paths or the input.
pub fn shape(line: &[u8], input: &[u8]) -> String {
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
    use super::shape;

    #[test]
    fn a_shape_leaves_out_what_varies_with_the_input() {
        let first = shape(b"/tmp/vennfuzz-Abc/input:3: unknown name 'foo' at 0x1f", b"x = foo");
        assert_eq!(
            first,
            shape(b"/tmp/vennfuzz-xyZ/input:71: unknown name 'quux' at 0xb2", b"quux()")
        );
        assert_ne!(
            first,
            shape(b"/tmp/vennfuzz-Abc/input:3: unfinished string at 0x1f", b"x = foo")
        );
    }
}
