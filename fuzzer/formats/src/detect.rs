//! Hands a file to the reader of its format.

use vennfuzz_language::Grammar;

use crate::context::{Context, Failed};
use crate::format::Format;
use crate::json::token_lists::{self, Dialect};
use crate::json::{fuzzingbook, gramatron, tree_sitter};
use crate::probe::{has_token_lists, is_json, is_nautilus_python, of_json, of_text};
use crate::source::Source;
use crate::{abnf, antlr, ebnf, json, lark, native, nautilus, pest, yacc};

pub(crate) fn read(
    source: &Source,
    chosen: Option<Format>,
    cx: &mut Context,
) -> Result<(Grammar, Format), Failed> {
    let is_text = matches!(chosen, Some(Format::Bnf | Format::Ebnf | Format::Yacc | Format::Lemon));
    let json = (is_json(&source.text) && !is_text).then(|| json::syntax::parse(source, cx));
    let json = json.transpose().inspect_err(|_| note_guess("JSON", source, cx))?;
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
        (Format::Native, None) => native::read(source, read_base, cx),
        (Format::Antlr, _) => antlr::read(source, cx),
        (Format::Abnf { unicode }, _) => abnf::read(source, unicode, cx),
        (Format::Lark { basic }, _) => lark::read(source, basic, cx),
        (Format::NautilusPython, _) => nautilus::python::read(source, cx),
        (Format::Bnf, _) => ebnf::bnf::read(source, cx),
        (Format::Ebnf, _) => ebnf::standard::read(source, cx),
        (Format::Gbnf, _) => ebnf::gbnf::read(source, cx),
        (Format::Pest, _) => pest::read(source, cx),
        (Format::Yacc, _) => yacc::read_bison(source, cx),
        (Format::Lemon, _) => yacc::read_lemon(source, cx),
        (_, json) => {
            let json = &json.map_or_else(|| json::syntax::parse(source, cx), Ok)?;
            match format {
                Format::TreeSitter => tree_sitter::read(json, source, cx),
                Format::Tokens(dialect) => token_lists::read(json, dialect, source, cx),
                Format::Fuzzingbook { ebnf } => fuzzingbook::read(json, ebnf, source, cx),
                Format::Nautilus => nautilus::read(json, source, cx),
                Format::Gramatron => gramatron::read(json, source, cx),
                _ => native::read_document(json, source, read_base, cx),
            }
        }
    };
    if chosen.is_none() && (grammar.is_err() || cx.check().is_err()) {
        note_guess(format.name(), source, cx);
    }
    Ok((grammar?, format))
}

fn read_base(source: &Source, cx: &mut Context) -> Result<Grammar, Failed> {
    Ok(read(source, None, cx)?.0)
}

/// Of files that extend one another, the note is about the one in which reading went wrong.
fn note_guess(format: &str, source: &Source, cx: &mut Context) {
    // A native file without its top level passes for one of these.
    let hint = match format {
        "lark" | "gramatron" => ", and a native file has its rules under `rules:`",
        _ => "",
    };
    let file = &source.name;
    let note = format!("{file} was read as {format}; --grammar-format names another format{hint}");
    cx.note.get_or_insert(note);
}
