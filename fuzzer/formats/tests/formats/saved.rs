//! Files as people save them.

use super::*;

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn each_format_is_detected_and_reads_alike_however_it_was_saved() {
    for (format, text) in SAMPLES {
        let clean = read(text);
        assert_eq!(clean.format, format);
        let expected = strings(&clean.grammar, 5);
        assert!(expected.contains("é,x".as_bytes()) && !expected.contains("é,".as_bytes()));
        assert_eq!(strings(&read_as(format, text).grammar, 5), expected);

        let marked = format!("\u{FEFF}{text}");
        let variants = [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked.replace('\n', "\r\n"), u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            text.replace('\n', " \t\n\n").into_bytes(),
            text.replace("  ", "\t").into_bytes(),
            text.trim_end().into(),
            format!("```{format}\n{text}```\n").into_bytes(),
            format!("\n\n{text}\x1A").into_bytes(),
        ];
        for (number, variant) in variants.iter().enumerate() {
            let loaded = read(variant);
            assert_eq!(strings(&loaded.grammar, 5), expected, "{format}, variant {number}");
            assert_eq!(loaded.warnings.len(), clean.warnings.len());
        }
    }
}

#[test]
fn a_legacy_code_page_is_named() {
    let loaded = read(b"rules:\n  s: \xE9\x80");
    assert_generates(&loaded.grammar, 9, &["é€"]);
    assert_warns(&loaded, &["grammar:2", "Windows-1252"]);
    assert_generates(&read(b"# \xE9\nrules:\n  s: \xC3\xA9").grammar, 9, &["é"]);
}

#[test]
fn what_is_no_grammar_is_told_so() {
    assert_holds(&refusal(""), &["holds no grammar"]);
    assert_holds(&refusal(b"\x7FELF\x02\x01\0\0\xFF"), &["binary file"]);
    assert_holds(&refusal("just some words"), &["known format", "--grammar-format"]);
    assert_holds(&refusal("s: [a, b]"), &["read as lark", "under `rules:`"]);
    let missing = vennfuzz_formats::load("jsno".as_ref(), &Options::default()).unwrap_err();
    assert_holds(&missing.to_string(), &["did you mean `json`?"]);
}

#[test]
fn formats_that_look_alike_are_told_apart() {
    for (text, format) in [
        ("start: rules\nrules: \"a\"+", "lark"),
        ("start: extends\nextends: \"a\"\nother: \"b\"", "lark"),
        ("grammar: \"a\"", "lark"),
        ("start:\n  | \"a:\" \"b\"", "lark"),
        ("extends: json", "yaml"),
        ("---\n\"rules\":\n  s: a = b", "yaml"),
        ("{rules: {s: a}}", "yaml"),
        ("{\"rules\": {\"s\": [1.10]}}", "yaml"),
        ("{\"rules\": [[\"a\"]]}", "tokens"),
        ("s=\"a\"", "abnf"),
        ("; note: this\ns = \"a\"", "abnf"),
    ] {
        assert_eq!(read(text).format, format, "{text}");
    }
}
