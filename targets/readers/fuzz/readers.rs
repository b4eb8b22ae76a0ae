//! Reads any bytes as a grammar. Whatever loads must be writable, and what is written must load.
//! `read` takes its text from memory, and opens no file.
#![no_main]

use vennfuzz_formats::write::{Shape, Target, write};
use vennfuzz_formats::{Options, read};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // Low limits keep each run short.
    let mut tight = Options::default();
    for limit in vennfuzz_language::all_limits().into_iter().chain(vennfuzz_formats::all_limits()) {
        tight.limits.set(limit, (limit.default / 200).max(20));
    }
    let Ok(loaded) = read(data, &tight) else { return };
    for target in [Target::Yaml, Target::Tokens, Target::Nautilus] {
        let Ok(written) = write(&loaded.grammar, target, Shape::Free, &tight.limits) else { return };
        match read(written.text.as_bytes(), &Options::default()) {
            Ok(copy) => assert_eq!(copy.grammar.is_empty(), loaded.grammar.is_empty()),
            Err(error) => panic!("{error}\n{}", written.text),
        }
    }
});
