//! Tells a file's format from its content.

use crate::document::Node;
use crate::ebnf::cursor::{C_COMMENTS, after_blanks, is_word_char, leading};
use crate::ebnf::{bnf, standard};
use crate::format::{Format, all_names};
use crate::json::syntax::skip_comments;
use crate::json::token_lists::Dialect;
use crate::source::Source;
use crate::{abnf, dictionary, native, pest, yacc};

/// YAML in braces begins with a bare key.
pub(crate) fn is_json(text: &str) -> bool {
    match skip_comments(text).split_at_checked(1) {
        Some(("{", rest)) => !skip_comments(rest).starts_with(char::is_alphabetic),
        Some(("[", rest)) => skip_comments(rest).starts_with(['[', ']', '"']),
        _ => false,
    }
}

/// Whether the first alternative that tells is a list of tokens, not text or text with options.
pub(crate) fn has_token_lists(json: &Node) -> bool {
    let rules = json.map().unwrap_or_default().iter();
    let first = rules.flat_map(|entry| entry.node.items()).next();
    first.is_none_or(|first| {
        first.list().is_some_and(|items| items.iter().all(|i| i.map().is_none()))
    })
}

pub(crate) fn of_json(json: &Node) -> Format {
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

pub(crate) fn of_text(source: &Source) -> Result<Format, String> {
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
    } else if is_grammar_js(text) {
        Err("this is tree-sitter's grammar.js, which is code; give src/grammar.json, which \
             `tree-sitter generate` writes"
            .into())
    } else if let Some(found) = of_sections(text) {
        found
    } else if let Some(format) = of_headings(&lines, text, extension)
        .filter(|_| !(is_native(&lines) && text.contains("rules:")))
    {
        Ok(format)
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
            Some("bnf" | "fan") => Ok(Format::Bnf),
            Some("y" | "yy") => Ok(Format::Yacc),
            _ => Err(format!(
                "not a grammar in a known format; --grammar-format takes {}",
                all_names()
            )),
        }
    }
}

fn is_grammar_js(text: &str) -> bool {
    let opens = |line: &str| {
        let statement = ["module.exports", "export ", "const ", "return "];
        line.contains("grammar(")
            && statement.iter().any(|word| line.trim_start().starts_with(word))
    };
    text.lines().any(opens) && text.contains("=>")
}

/// yacc and flex both part their files with `%%`. Only yacc's second part opens with `name:`.
fn of_sections(text: &str) -> Option<Result<Format, String>> {
    let margin = |line: &str| line.len() - line.trim_start().len();
    let least = text.lines().filter(|line| !line.trim().is_empty()).map(margin).min()?;
    let divides = |line: &str| line.trim_start().starts_with("%%") && margin(line) == least;
    let before = text.split_inclusive('\n').take_while(|line| !divides(line)).map(str::len).sum();
    let rules = after_blanks(text[before..].trim_start().strip_prefix("%%")?, C_COMMENTS);
    let rules =
        rules.strip_prefix("%{").and_then(|code| code.split_once("%}")).map_or(rules, |s| s.1);
    let declares = |words: &[&str]| {
        text.lines().any(|line| words.iter().any(|word| line.trim_start().starts_with(word)))
    };
    let is_yacc = yacc::opens_rule(after_blanks(rules, C_COMMENTS)) && !declares(&["%option"])
        || declares(&["%token", "%left", "%right", "%type", "%union"])
        || rules.is_empty();
    Some(is_yacc.then_some(Format::Yacc).ok_or_else(|| {
        "this is a flex file; give its yacc or Lemon grammar, and this file with --lexer".into()
    }))
}

/// The formats whose rules open with `::=`, and those with `=` that are not ABNF.
fn of_headings(lines: &[&str], text: &str, extension: Option<&str>) -> Option<Format> {
    let count = |test: &dyn Fn(&str) -> bool| lines.iter().filter(|line| test(line.trim())).count();
    let signed = |signs: &[&str]| {
        count(&|line| standard::heading(line).is_some_and(|found| signs.contains(&found.sign)))
    };
    let (angled, named) = (count(&|line| bnf::heading(line).is_some()), signed(&["::="]));
    let (lemon, equals) = (lemon_rules(text), signed(&["=", ":="]));
    let first = after_blanks(text, standard::COMMENTS);
    // Prose and code have lines like these too, so the first statement must be one.
    if standard::heading(first).is_some_and(|found| found.sign != "::=") && equals > angled + named
    {
        let braced = count(&pest::opens_rule);
        let ended = count(&|line| {
            let code = ["//", "(*", "/*"].iter().filter_map(|mark| line.rsplit_once(mark));
            let code = code.map(|(code, _)| code.trim_end()).chain([line]).next().unwrap_or(line);
            let in_comment =
                code.contains("; ") && !code.contains(['"', '\'']) || code.starts_with(';');
            let ends =
                |code: &str| code.ends_with(';') || code.ends_with('.') && !code.contains(';');
            !in_comment && (ends(code) || code.len() > 1 && line.ends_with(';'))
        });
        let is_abnf = extension == Some("abnf") || text.contains("%x") || text.contains("=/");
        return if 2 * braced > equals && (2 * ended < braced || extension == Some("pest")) {
            Some(Format::Pest)
        } else {
            let marked = extension == Some("ebnf") || text.trim_start().starts_with("(*");
            (marked || !is_abnf && 2 * ended > equals).then_some(Format::Ebnf)
        };
    }
    let is_rfc = abnf::layout::is_rfc(text) && equals > 0;
    if pest::opens_rule(first) {
        Some(Format::Pest)
    } else if angled > 0 && angled >= named && !is_rfc {
        Some(Format::Bnf)
    } else if lemon > 0 && 2 * lemon > named && extension != Some("gbnf") && !is_rfc {
        Some(Format::Lemon)
    } else {
        (named > 0 && !is_rfc)
            .then(|| if is_gbnf(text, extension) { Format::Gbnf } else { Format::Ebnf })
    }
}

/// How many rules are only names, up to a full stop.
fn lemon_rules(text: &str) -> usize {
    let is_lemon = |body: &&str| {
        let names = leading(body, |c| is_word_char(c) || c.is_whitespace() || "()|".contains(c));
        let after = body[names.len()..].strip_prefix('.');
        after.is_some_and(|after| !after.starts_with(['*', '+', '?']))
    };
    text.split("::=").skip(1).filter(is_lemon).count()
}

/// GBNF and the W3C's notation agree on simple rules. Each has marks that the other lacks.
fn is_gbnf(text: &str, extension: Option<&str>) -> bool {
    if let Some(extension @ ("gbnf" | "ebnf")) = extension {
        return extension == "gbnf";
    }
    let starts = |mark: &str| text.lines().any(|line| line.trim_start().starts_with(mark));
    let has_root = text.lines().filter_map(standard::heading).any(|found| found.name == "root");
    let w3c = text.contains("#x") || starts("/*") || starts("[1]") || text.contains("::= '");
    !w3c && (has_root || starts("#") || text.contains(r#"\n""#))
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

pub(crate) fn is_nautilus_python(text: &str) -> bool {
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
