//! Where a word goes in a token: between its quotes, if it has any.

use std::ops::Range;

use vennfuzz_language::automata::Dfa;

/// A string of `dfa` that holds `word`, and where. It is the word itself, or the word between a
/// beginning and an end of `like`, such as its quotes.
pub fn fit(dfa: &Dfa, like: &[u8], word: &[u8]) -> Option<(Vec<u8>, Range<usize>)> {
    const FRAMES: [(usize, usize); 10] =
        [(0, 0), (1, 1), (2, 2), (2, 1), (1, 0), (2, 0), (3, 3), (3, 1), (0, 1), (4, 3)];
    FRAMES.into_iter().filter(|(head, tail)| head + tail <= like.len()).find_map(|(head, tail)| {
        let (before, after) = (&like[..head], &like[like.len() - tail..]);
        // Letters and digits alone are no frame: `a` and `1` would only make another name.
        let frames = head + tail == 0
            || !before.iter().chain(after).all(u8::is_ascii_alphanumeric)
            || before == b"0x";
        let end =
            [before, word, after].iter().fold(dfa.start(), |state, part| dfa.run(state, part));
        (frames && dfa.is_accepting(end))
            .then(|| ([before, word, after].concat(), head..head + word.len()))
    })
}

/// Where a token's content lies, within its quotes if it has any.
pub fn content(token: &[u8]) -> Range<usize> {
    let is_frame = |byte: &&u8| b"\"'`[]<>".contains(byte);
    let tail = token.iter().rev().take_while(is_frame).count().min(token.len() / 2);
    let head = token[..token.len() - tail].iter().take(3).position(|byte| is_frame(&byte));
    head.map_or(0..token.len(), |head| (head + tail).min(token.len() - tail)..token.len() - tail)
}

pub fn looks_like_a_name(word: &[u8]) -> bool {
    let is_letter = |byte: &u8| byte.is_ascii_alphabetic() || *byte == b'_';
    word.len() > 1
        && is_letter(&word[0])
        && word.iter().all(|byte| is_letter(byte) || byte.is_ascii_digit())
}
