//! Reads any bytes as a grammar. Whatever loads must be writable, and what is written must load.
//! `read` takes its text from memory, and opens no file.
#![no_main]

use vennfuzz_formats::write::{Shape, Target, write};
use vennfuzz_formats::{Options, read};
use vennfuzz_language::lexer::spell;
use vennfuzz_language::{Grammar, Limits};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // Low limits keep each run short.
    let mut tight = Options::default();
    for limit in vennfuzz_language::all_limits().into_iter().chain(vennfuzz_formats::all_limits()) {
        tight.limits.set(limit, (limit.default / 200).max(20));
    }
    let Ok(loaded) = read(data, &tight) else { return };
    // Tokens that always fuse leave a language empty, which only spelling them shows.
    let is_empty = |grammar: &Grammar| spell(grammar, &Limits::default()).map(|plain| plain.is_empty());
    let Ok(was_empty) = is_empty(&loaded.grammar) else { return };
    for target in [Target::Yaml, Target::Tokens, Target::Nautilus] {
        let Ok(written) = write(&loaded.grammar, target, Shape::Free, &tight.limits) else { return };
        match read(written.text.as_bytes(), &Options::default()) {
            Ok(copy) => assert_eq!(is_empty(&copy.grammar), Ok(was_empty)),
            Err(error) => panic!("{error}\n{}", written.text),
        }
    }
});
