//! Recognises a grammar whose code makes tokens of indentation, by the names of those tokens.

use vennfuzz_language::grammar::Builder;
use vennfuzz_language::lexer::Indentation;

use super::ast::{Kind, is_lexical};
use super::files::Rules;
use super::predicate::words;
use super::tokens::{Tokens, Type};

const DEDENTS: [&str; 4] = ["dedent", "unindent", "outdent", "undent"];
const NEWLINES: [&str; 5] = ["newline", "nl", "linebreak", "eol", "endofline"];

/// The three tokens, if parser rules use an INDENT and a DEDENT that only code can make.
/// `supplied` are the names that a grammar further out defines.
pub fn find<'a>(
    rules: &Rules<'a>,
    tokens: &mut Tokens<'a>,
    builder: &mut Builder,
    supplied: &[String],
) -> Option<Indentation> {
    let parser_rules = rules.all.iter().filter(|one| !one.rule.is_lexical());
    let elements = parser_rules.flat_map(|one| one.rule.elements());
    let used = elements.filter_map(|element| match &element.kind {
        Kind::Reference(name) if is_lexical(name) => Some(&**name),
        _ => None,
    });
    let used: Vec<&'a str> = used.collect();
    let left_to_code = |name: &str| {
        let rule = rules.by_name.get(name).map(|&number| rules.all[number].rule);
        let mut alternatives = rule.iter().flat_map(|rule| &rule.alternatives);
        let coded = alternatives.all(|one| !one.actions.is_empty() || !one.predicates.is_empty());
        (coded || rule.is_some_and(|rule| rule.fragment)) && !supplied.iter().any(|own| own == name)
    };
    let called = |names: &[&str]| {
        used.iter().copied().find(|name| {
            let words = words(name);
            words.iter().chain([&words.concat()]).any(|word| names.contains(&&**word))
        })
    };
    let indent = called(&["indent"]).filter(|name| left_to_code(name))?;
    let dedent = called(&DEDENTS).filter(|&name| left_to_code(name) && name != indent)?;
    let read = tokens.reader_of(b"\n").and_then(|(_, kind)| kind);
    let read = read.filter(|kind| matches!(kind, Type::Named(name) if used.contains(name)));
    let newline = read.unwrap_or(Type::Named(called(&NEWLINES).unwrap_or("NEWLINE")));
    let [newline, indent, dedent] = [newline, Type::Named(indent), Type::Named(dedent)]
        .map(|kind| tokens.lexeme(kind, builder));
    Some(Indentation { newline, indent, dedent })
}
