use vennfuzz_formats::write::{Shape, Target, write};
use vennfuzz_language::{Constraints, Language, Measure};

use super::*;

fn bundled(name: &str, start: Option<&str>) -> Grammar {
    let loaded = vennfuzz_formats::load(name.as_ref(), &options(None, start)).unwrap();
    assert_eq!(loaded.warnings, [""; 0]);
    loaded.grammar
}

#[test]
fn each_accepts_what_it_generates_and_so_does_its_copy() {
    for (name, _) in vennfuzz_formats::bundled() {
        let grammar = bundled(name, None);
        assert!(grammar.productive().iter().all(|&productive| productive), "{name}");
        let copy = write(&grammar, Target::Yaml, Shape::Free, &Limits::default()).unwrap();
        // Not all that Lua accepts beyond UTF-8 can be written back as a regex, and the copy says so.
        let narrowed =
            (name == "lua").then_some("the result accepts only the texts that are generated");
        assert_eq!(copy.warnings, narrowed.as_slice(), "{name}");
        let parsers =
            [&grammar, &read(copy.text).grammar].map(|g| Parser::new(g, &Limits::default()));
        let language = Language::new(grammar.clone(), &Constraints::default()).unwrap();
        for text in language.samples(Measure::Balanced, 1).unwrap().take(30).map(Result::unwrap) {
            let accepted = parsers.iter().all(|parser| parser.accepts(&text).unwrap());
            assert!(accepted, "{name}: {}", text.escape_ascii());
        }
    }
}

#[test]
fn json_agrees_with_serde_json() {
    let parser = Parser::new(&bundled("json", None), &Limits::default());
    let pieces = r#"rules: {s: <p*>, p: [{regex: '[\[\]{}",:0 1e.\\-]'}, {hex: c3}]}"#;
    let texts =
        strings(&read(pieces).grammar, 4).into_iter().chain(samples(&bundled("json", None), 200));
    for text in texts {
        let valid = serde_json::from_slice::<serde::de::IgnoredAny>(&text).is_ok();
        let valid = valid && str::from_utf8(&text).is_ok();
        assert_eq!(parser.accepts(&text).unwrap(), valid, "{}", text.escape_ascii());
    }
}

#[test]
fn regexes_compile() {
    for text in samples(&bundled("regex", None), 300) {
        let pattern = String::from_utf8(text).unwrap();
        let problem = regex_syntax::parse(&pattern).err().map(|error| error.to_string());
        assert!(
            problem.as_ref().is_none_or(|problem| problem.contains("duplicate")),
            "{problem:?}"
        );
    }
}

#[test]
fn png_lengths_are_true() {
    for text in samples(&bundled("png", None), 200) {
        let (mut rest, mut last) = (&text[8..], &[][..]);
        while let Some((length, chunk)) = rest.split_first_chunk() {
            (last, rest) = chunk.split_at(u32::from_be_bytes(*length) as usize + 8);
            assert!(last[..4].iter().all(u8::is_ascii_alphabetic));
        }
        assert_eq!((&last[..4], rest), (&b"IEND"[..], &[][..]));
    }
}

#[test]
fn lua() {
    let accepted = [
        "#!/usr/bin/lua\nlocal t <const>, close = {1, [2]=0x.8p1; a='\\65\\z\n b'}, ... -- end",
        "for i=1,2 do if i//2>>1 then break elseif x then goto a end ::a:: end",
        "--[==[ ]] \n ]==] function a.b:c(...) return f[[\n]]:g{}'' ^ -#t; end",
    ];
    let rejected =
        ["break", "local end", "x = '\\256'", "x = [[ ]] ]]", "return 1 x = 2", "f() = 1"];
    assert_parses(&bundled("lua", None), &accepted, &rejected);
}

#[test]
fn sql() {
    let accepted = [
        "with recursive c(n) as (values(1) union all select n+1 from c) select * from c limit 3",
        "SELECT sum(a) FILTER (WHERE b) OVER (ORDER BY key ROWS 1 PRECEDING) x FROM t; -- note",
        "INSERT INTO t(a) VALUES (x'00') ON CONFLICT(a) DO UPDATE SET a=excluded.a RETURNING *;",
        "CREATE TRIGGER g AFTER DELETE ON t BEGIN SELECT RAISE(ABORT, 'it''s'); END; PRAGMA a=ON",
        "create table \"t\"(a varchar(9) not null default -1, primary key(a)) without rowid",
    ];
    let rejected =
        ["SELECT FROM t", "select select", "SELECT 1 ORDER BY 1 UNION SELECT 2", "SELECT1"];
    assert_parses(&bundled("sql", None), &accepted, &rejected);
}

#[test]
fn the_smaller_grammars() {
    let toml = "a.'b' = [1_0, # c\n 2e1,]\r\n[[t]]\nd = {e = 2024-02-29 10:00:00Z}\ns = \"\"\"\"\\\n\"\"\"";
    assert_parses(&bundled("toml", None), &[toml], &["a = 01", "a = 2023-02-29", "a = {b = 1,}"]);
    let xml =
        "<?xml version=\"1.0\"?><!DOCTYPE a [<!ENTITY e 'x'>]><a x='1'>]]<q/>&lt;<![CDATA[<]]></a>";
    assert_parses(&bundled("xml", None), &[xml], &["<a></b>", "<a>]]></a>", "<a x='' x=''/>"]);
    assert_parses(
        &bundled("xml", Some("any_document")),
        &[xml, "<m:n a='' b=''>&e;</m:n>"],
        &["<a>"],
    );
    let uris = ["http://u:p@[::1.2.3.4]:80/a//b?q#f", "urn:a:b", "x:"];
    assert_parses(&bundled("uri", None), &uris, &["//a", "a:%g0", "a://[1::2::3]"]);
    let post = "POST /a?b HTTP/1.1\r\nHost: h\r\nContent-Length: 2\r\n\r\nhi";
    assert_parses(
        &bundled("http", None),
        &[post],
        &[&format!("{post}!"), "GET / HTTP/1.1\r\n\r\n"],
    );
    assert_parses(&bundled("csv", None), &["a,,\"b\"\"\n\"\r\né\n"], &["a\"b", "\"a"]);
    assert_parses(&bundled("arithmetic", None), &["-(1.5+x)*2"], &["1+", "01"]);
}
