//! Files that are broken, or built to explode.

use rand::RngExt;
use rand::seq::IndexedRandom;
use vennfuzz_formats::write::{Shape, Target, write};

use super::*;

/// A few cuts, copies and insertions, many of them marks that some reader gives a meaning.
fn damaged(text: &str, rng: &mut ChaCha8Rng) -> Vec<u8> {
    const MARKS: &str = "\" ' \\ < > { } [ ] ( ) / | * + ? ~ - . : , ; = % # & ! \n \t 0 99 é \u{2028} \
                         \\x \\u \\U %x (?<! (?= {2,1} \"\" '''";
    let marks: Vec<&str> = MARKS.split(' ').collect();
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..rng.random_range(1..4) {
        let start = rng.random_range(0..=bytes.len());
        let part = start..bytes.len().min(start + rng.random_range(0..12));
        let (at, copy) = (rng.random_range(0..=bytes.len()), bytes[part.clone()].to_vec());
        match rng.random_range(0..12) {
            0 => bytes.truncate(at),
            1 => bytes.insert(at, rng.random()),
            2..5 => _ = bytes.drain(part),
            5..7 => _ = bytes.splice(at..at, copy),
            _ => _ = bytes.splice(at..at, marks.choose(rng).unwrap().bytes()),
        }
    }
    bytes
}

#[test]
fn damaged_files_are_read_or_refused_with_a_reason() {
    for (format, text) in SAMPLES.into_iter().chain([LEMON]) {
        let (mut rng, mut refused) = (seeded(7), 0);
        for round in 0..600 {
            let bytes = damaged(text, &mut rng);
            let options = options(Some(format).filter(|_| round % 2 == 0), None);
            let outcome = std::panic::catch_unwind(|| vennfuzz_formats::read(&bytes, &options));
            let outcome = outcome.unwrap_or_else(|_| panic!("{format}: {}", bytes.escape_ascii()));
            if let Err(error) = outcome {
                assert_holds(&error.to_string(), &["grammar"]);
                refused += 1;
            }
        }
        assert!((100..600).contains(&refused), "{format}: {refused} refused");
    }
}

/// The grammars are those that `make fuzz-readers` draws from.
#[test]
fn generated_files_are_refused_or_can_be_written_and_read_again() {
    let drawn = |name: &str, count| {
        let path = format!("{}/../../targets/checks/readers/{name}", env!("CARGO_MANIFEST_DIR"));
        samples(&vennfuzz_formats::load(path.as_ref(), &Options::default()).unwrap().grammar, count)
    };
    let mut tight = Options::default();
    for limit in vennfuzz_language::all_limits() {
        tight.limits.set(limit, (limit.default / 200).max(20));
    }
    let mut formats = BTreeSet::new();
    for text in [drawn("grammar-files.yaml", 1500), drawn("more-files.yaml", 400)].concat() {
        let outcome = std::panic::catch_unwind(|| {
            let loaded = vennfuzz_formats::read(&text, &tight).ok()?;
            let copy = write(&loaded.grammar, Target::Yaml, Shape::Free, &tight.limits).ok()?;
            assert!(read(copy.text).grammar.is_empty() || !loaded.grammar.is_empty());
            Some(loaded.format)
        });
        formats.extend(outcome.unwrap_or_else(|_| panic!("{}", text.escape_ascii())));
    }
    assert_eq!(formats, SAMPLES.iter().chain([&LEMON]).map(|(format, _)| *format).collect());
}

#[test]
fn huge_counts_meet_a_limit() {
    for (text, flag) in [
        ("rules: {s: '<s{1000000000}>'}", "--max-repeat"),
        ("rules: {s: '<s{0,99999999999999999999}>'}", "--max-repeat"),
        ("rules: {s: {regex: 'a{1000000000}'}}", "--max-dfa-states"),
        ("s = 1000000000\"a\"", "--max-repeat"),
        ("start: \"a\"~1000000000", "--max-repeat"),
        ("<s> ::= 'a'{1000000000}", "--max-repeat"),
        ("s = 1000000000 * 'a';", "--max-repeat"),
        ("s ::= 'a'{1000000000} - 'b'", "--max-dfa-states"),
        ("root ::= [a]{1000000000}", "--max-repeat"),
        ("s = @{ \"a\"{1000000000} }", "--max-repeat"),
        ("start: A\nA: \"a\"~1000000000", "--max-dfa-states"),
        ("start: /((){99999}){99999}a{1000000000}/", "--max-dfa-states"),
    ] {
        assert_holds(&refusal(text), &["grammar:", flag]);
    }
}

#[test]
fn deep_nesting_meets_a_limit() {
    let nested = |open: &str, middle: &str, close: &str| {
        [open.repeat(50_000), middle.to_owned(), close.repeat(50_000)].concat()
    };
    for text in [
        format!("s = {}", nested("(", "\"a\"", ")")),
        format!("start: {}", nested("[", "\"a\"", "]")),
        format!("start: {}", nested("t{", "\"a\"", "}")),
        format!("{{\"<s>\": {}}}", nested("[", "", "]")),
        format!("{{\"<s>\": [\"{}\"]}}", nested("(", "a", ")?")),
        format!("<s> ::= {}", nested("(", "'a'", ")")),
        format!("s ::= {}", nested("", "'a'", "?")),
        format!("s = {};", nested("'a' - ", "'a'", "")),
        format!("root ::= {}", nested("(", "[a]", ")")),
        format!("s = {{ {} }}", nested("!(", "ANY", ")")),
        format!("%if {}\n%endif\ns ::= A.", nested("(", "A", ")")),
        "start: t{\"a\"}\nt{x}: x | t{u{x}}\nu{x}: x x".to_owned(),
    ] {
        assert_holds(&refusal(text), &["--max-nesting"]);
    }
    assert_holds(&refusal(format!("rules:\n  s: {}", nested("[", "", "]"))), &["too deeply"]);
    assert_holds(&refusal(format!("rules:\n  s:\n    {}a", "- ".repeat(50_000))), &["limit"]);
}

#[test]
fn a_raised_limit_on_nesting_brings_the_stack_for_it() {
    let mut options = Options::default();
    let limit = vennfuzz_formats::all_limits().into_iter().find(|l| l.flag == "max-nesting");
    options.limits.set(limit.unwrap(), 30_000);
    let text = format!("s = {}\"1\"{}", "(".repeat(20_000), ")".repeat(20_000));
    assert_generates(&read_with(text, &options).grammar, 1, &["1"]);
}

#[test]
fn doubling_meets_a_limit() {
    let levels =
        |line: fn(usize, usize) -> String| (1..60).map(|n| line(n, n - 1)).collect::<String>();
    let aliases = levels(|n, m| format!("  r{n}: &r{n} [*r{m}, *r{m}]\n"));
    assert_holds(&refusal(format!("rules:\n  r0: &r0 [a]\n{aliases}")), &["aliases"]);
    let terminals = levels(|n, m| format!("T{n}: T{m} T{m}\n"));
    assert_holds(&refusal(format!("start: T59\nT0: \"a\"\n{terminals}")), &["--max-grammar-size"]);
    let templates = "start: t{\"a\"}\nt{x}: t{u{x}} t{v{x}}\nu{x}: x\nv{x}: x";
    assert_holds(&refusal(templates), &["--max-grammar-size"]);
}

#[test]
fn a_flex_file_that_explodes_is_refused_or_widened() {
    let load = |scanner: &str| load_files(&[("g.y", "%token A\n%%\ns: A;"), ("g.l", scanner)]);
    let levels =
        |line: fn(usize, usize) -> String| (1..60).map(|n| line(n, n - 1)).collect::<String>();
    let names = levels(|n, m| format!("D{n} {{D{m}}}{{D{m}}}\n"));
    assert_holds(
        &load(&format!("D0 a\n{names}%%\n{{D59}} ;")).unwrap_err(),
        &["--max-grammar-size"],
    );
    assert_holds(&load("D {D}\n%%\n{D} ;").unwrap_err(), &["--max-nesting"]);
    for code in [
        levels(|n, m| format!("#define f{n}() f{m}() f{m}()\n")),
        levels(|n, m| format!("int f{n}() {{ f{m}(); return f{m}(); }}\n")),
        format!("int f59() {{ return {}; }}", "(!".repeat(50_000) + &")".repeat(50_000)),
    ] {
        assert_warns(
            &load(&format!("%%\na return f59();\n%%\n{code}")).unwrap(),
            &["code decides"],
        );
    }
    let scanner = "%x S\nD [0-9]{-}[[:alpha:]]\n%%\n^{D}{1,2}/\"a\"$ |\n(?ix: a | \\x41 ) { BEGIN(S); }\n\
                   <S>{\n . { switch (*yytext) { case 'a': yyless(0); default: return f(A) ? A : 0; } }\n}\n";
    let mut rng = seeded(8);
    let refused =
        (0..400).filter(|_| load(&String::from_utf8_lossy(&damaged(scanner, &mut rng))).is_err());
    assert!((50..400).contains(&refused.count()));
}

#[test]
fn a_long_chain_of_rules_needs_no_stack() {
    let chain: String = (0..30_000).map(|n| format!("r{n} = r{}\n", n + 1)).collect();
    let grammar = read(chain + "r30000 = \"1\"").grammar;
    assert_eq!(grammar.shortest()[grammar.start.index()].unwrap().cost, 1);
}
