//! Tells a file's format from its content, and hands it to that format's reader.

use vennfuzz_language::Grammar;
use vennfuzz_language::grammar::nearest_name;

use crate::context::{Context, Failed};
use crate::document::Node;
use crate::json::syntax::skip_comments;
use crate::json::token_lists::{self, Dialect};
use crate::json::{fuzzingbook, gramatron, tree_sitter};
use crate::source::Source;
use crate::{Error, abnf, antlr, dictionary, json, lark, native, nautilus};

/// An open option is one that the reader settles from the content, with a warning.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Native,
    Antlr,
    Abnf { unicode: Option<bool> },
    Lark { basic: Option<bool> },
    TreeSitter,
    Tokens(Dialect),
    Fuzzingbook { ebnf: Option<bool> },
    Nautilus,
    NautilusPython,
    Gramatron,
}

const NAMES: [(&str, Format); 17] = [
    ("yaml", Format::Native),
    ("antlr", Format::Antlr),
    ("abnf", Format::Abnf { unicode: None }),
    ("abnf-bytes", Format::Abnf { unicode: Some(false) }),
    ("abnf-unicode", Format::Abnf { unicode: Some(true) }),
    ("lark", Format::Lark { basic: Some(false) }),
    ("lark-basic", Format::Lark { basic: Some(true) }),
    ("tree-sitter", Format::TreeSitter),
    ("tokens", Format::Tokens(Dialect::Utf8)),
    ("fzero", Format::Tokens(Dialect::Utf8)),
    ("grammar-mutator", Format::Tokens(Dialect::GrammarMutator)),
    ("fuzzingbook", Format::Fuzzingbook { ebnf: None }),
    ("fuzzingbook-bnf", Format::Fuzzingbook { ebnf: Some(false) }),
    ("fuzzingbook-ebnf", Format::Fuzzingbook { ebnf: Some(true) }),
    ("nautilus", Format::Nautilus),
    ("nautilus-python", Format::NautilusPython),
    ("gramatron", Format::Gramatron),
];

fn all_names() -> String {
    NAMES.map(|(name, _)| name).join(", ")
}

impl Format {
    pub fn named(name: &str) -> Result<Format, Error> {
        let found = NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|&(_, format)| format).ok_or_else(|| {
            Error::new(match nearest_name(name, NAMES.map(|(name, _)| name)) {
                Some(near) => {
                    format!("there is no grammar format `{name}`; did you mean `{near}`?")
                }
                None => format!("there is no grammar format `{name}`; there are {}", all_names()),
            })
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Format::Lark { basic: None } => "lark",
            Format::Tokens(Dialect::Unknown) => "tokens",
            _ => NAMES.iter().find(|(_, format)| *format == self).map_or("", |(name, _)| name),
        }
    }
}

pub(crate) fn read(
    source: &Source,
    chosen: Option<Format>,
    cx: &mut Context,
) -> Result<(Grammar, Format), Failed> {
    let json = is_json(&source.text).then(|| json::syntax::parse(source, cx)).transpose()?;
    let format = match (chosen, &json) {
        // These two names each cover a pair of forms.
        (Some(Format::Nautilus), None) if is_nautilus_python(&source.text) => {
            Format::NautilusPython
        }
        (Some(Format::Fuzzingbook { .. }), Some(json)) if has_token_lists(json) => {
            Format::Tokens(Dialect::Utf8)
        }
        (Some(format), _) => format,
        (None, Some(json)) => of_json(json),
        (None, None) => of_text(source).map_err(|why| cx.fail(source, why))?,
    };
    let grammar = match (format, json) {
        (Format::Native, None) => native::read(source, cx),
        (Format::Antlr, _) => antlr::read(source, cx),
        (Format::Abnf { unicode }, _) => abnf::read(source, unicode, cx),
        (Format::Lark { basic }, _) => lark::read(source, basic, cx),
        (Format::NautilusPython, _) => nautilus::python::read(source, cx),
        (_, json) => {
            let json = &json.map_or_else(|| json::syntax::parse(source, cx), Ok)?;
            match format {
                Format::TreeSitter => tree_sitter::read(json, source, cx),
                Format::Tokens(dialect) => token_lists::read(json, dialect, source, cx),
                Format::Fuzzingbook { ebnf } => fuzzingbook::read(json, ebnf, source, cx),
                Format::Nautilus => nautilus::read(json, source, cx),
                Format::Gramatron => gramatron::read(json, source, cx),
                _ => native::read_document(json, source, cx),
            }
        }
    };
    if grammar.is_err() && chosen.is_none() && is_weak_guess(format, source) {
        let (file, name) = (&source.name, format.name());
        cx.note = Some(format!(
            "{file} was read as {name}; --grammar-format names another format, and a native \
             file has its rules under `rules:`"
        ));
    }
    Ok((grammar?, format))
}

/// Other files can pass for these formats, which have no mark of their own.
fn is_weak_guess(format: Format, source: &Source) -> bool {
    matches!(format, Format::Lark { .. } | Format::Abnf { .. } | Format::Gramatron)
        && !source.name.ends_with(format.name())
}

/// YAML in braces begins with a bare key.
fn is_json(text: &str) -> bool {
    match skip_comments(text).split_at_checked(1) {
        Some(("{", rest)) => !skip_comments(rest).starts_with(char::is_alphabetic),
        Some(("[", rest)) => skip_comments(rest).starts_with(['[', ']', '"']),
        _ => false,
    }
}

/// Whether the first alternative that tells is a list of tokens, not text or text with options.
fn has_token_lists(json: &Node) -> bool {
    let rules = json.map().unwrap_or_default().iter();
    let first = rules.flat_map(|entry| entry.node.items()).next();
    first.is_none_or(|first| {
        first.list().is_some_and(|items| items.iter().all(|i| i.map().is_none()))
    })
}

fn of_json(json: &Node) -> Format {
    let Some(entries) = json.map() else { return Format::Nautilus };
    let rules = json.get("rules").and_then(Node::map);
    if rules.is_some_and(|rules| rules.iter().any(|rule| rule.node.get("type").is_some())) {
        Format::TreeSitter
    } else if rules.is_some() || json.get("extends").and_then(Node::text).is_some() {
        Format::Native
    } else if has_token_lists(json) {
        Format::Tokens(Dialect::Unknown)
    } else if entries.iter().any(|entry| entry.key.starts_with('<')) {
        Format::Fuzzingbook { ebnf: None }
    } else {
        Format::Gramatron
    }
}

fn of_text(source: &Source) -> Result<Format, String> {
    let text = &source.text;
    let extension = source.path.as_ref().and_then(|path| path.extension()?.to_str());
    let lines = text.lines().filter(|line| !line.trim_start().starts_with('#'));
    let lines: Vec<&str> = lines.filter(|line| !line.trim().is_empty()).collect();
    let count = |test: fn(&str) -> bool| lines.iter().filter(|line| test(line.trim())).count();
    let (abnf, lark) = (count(abnf::layout::opens_rule), count(opens_lark_statement));
    let words = count(|line| dictionary::entry(line).is_ok_and(|_| !line.contains("= ")));
    let unnamed = lines.iter().any(|line| line.starts_with('"'));
    if lines.is_empty() {
        Err("the file holds no grammar".into())
    } else if is_antlr(text) {
        Ok(Format::Antlr)
    } else if is_native(&lines)
        && (abnf == 0 || text.contains("rules:") || text.contains("extends:"))
    {
        Ok(Format::Native)
    } else if is_nautilus_python(text) {
        Ok(Format::NautilusPython)
    } else if words == lines.len() && lark == 0 && (unnamed || extension == Some("dict")) {
        Err("this is a dictionary, not a grammar; give it to `fuzz` with -x".into())
    } else {
        match extension {
            Some("yaml" | "yml") if lark == 0 || text.contains("rules") => Ok(Format::Native),
            Some("g4") if !text.contains("%import") && text.contains(';') && abnf == 0 => {
                Ok(Format::Antlr)
            }
            _ if abnf > 0 && abnf >= lark => Ok(Format::Abnf { unicode: None }),
            _ if lark > 0 => Ok(Format::Lark { basic: None }),
            Some("abnf") => Ok(Format::Abnf { unicode: None }),
            _ if text.contains("grammar({") => Err("give tree-sitter's src/grammar.json".into()),
            _ => Err(format!(
                "not a grammar in a known format; --grammar-format takes {}",
                all_names()
            )),
        }
    }
}

fn is_antlr(text: &str) -> bool {
    fn after_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
        let rest = skip_comments(text).strip_prefix(word)?;
        rest.starts_with(|c: char| c.is_whitespace() || c == '/').then_some(rest)
    }
    let text = after_word(text, "lexer").or(after_word(text, "parser")).unwrap_or(text);
    after_word(text, "grammar")
        .is_some_and(|rest| skip_comments(rest).starts_with(char::is_alphabetic))
}

fn is_nautilus_python(text: &str) -> bool {
    let calls = ["ctx.rule", "ctx.regex", "ctx.script"];
    text.lines().any(|line| calls.iter().any(|call| line.trim_start().starts_with(call)))
}

/// Lark has `name: …` lines too, but never one that opens a nested map.
fn is_native(lines: &[&str]) -> bool {
    let depth = |line: &str| line.len() - line.trim_start().len();
    fn entry(line: &str) -> Option<(&str, &str)> {
        let (key, value) = line.trim().split_once(':')?;
        Some((key.trim().trim_matches(['"', '\'']), value.trim()))
    }
    let opens_map = |pair: &[&str]| {
        let bare = entry(pair[0]).is_some_and(|(key, value)| {
            (value.is_empty() || value.starts_with(['#', '&'])) && !key.contains([' ', ';', '/'])
        });
        let nested = entry(pair[1]).is_some_and(|(key, _)| !key.contains([' ', '|', '/']));
        bare && nested && depth(pair[1]) > depth(pair[0]) && depth(pair[0]) == depth(lines[0])
    };
    let top = lines.iter().filter(|line| depth(line) == depth(lines[0]) && line.trim() != "---");
    let top: Vec<_> = top.map(|line| entry(line).unwrap_or_default()).collect();
    lines.windows(2).any(opens_map)
        || lines[0].trim_start().starts_with(['{', '-'])
            && lines.iter().any(|l| l.contains("rules:"))
        || top
            .iter()
            .any(|&(key, value)| key == "rules" && (value.is_empty() || value.starts_with('{')))
        || top.iter().all(|(key, _)| native::KEYS.contains(key))
            && top.iter().any(|&(key, _)| key == "extends")
}

fn opens_lark_statement(line: &str) -> bool {
    let directives = ["%import", "%ignore", "%declare", "%extend", "%override"];
    let heading = line.split_once(':').filter(|(_, body)| !body.starts_with(":="));
    let name = heading.map(|(name, _)| name.split(['{', '.']).next().unwrap_or(name));
    let name = name.unwrap_or_default().trim_start_matches(['?', '!']).trim_end();
    directives.iter().any(|directive| line.starts_with(directive))
        || !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
