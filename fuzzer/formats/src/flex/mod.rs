//! flex scanners, as the lexers of yacc and Lemon grammars.

mod code;
mod paths;
mod pattern;
mod spec;
mod syntax;
mod vocabulary;

use std::path::PathBuf;

use rustc_hash::FxHashSet;
pub(crate) use spec::Scanner;
pub(crate) use vocabulary::Vocabulary;

use crate::context::{Context, Failed};
use crate::ebnf::cursor::is_word_char;
use crate::source::Source;

const EXTENSIONS: [&str; 6] = ["l", "ll", "lex", "flex", "lpp", "lxx"];

pub(crate) fn read(
    source: &Source,
    tokens: &Vocabulary,
    cx: &mut Context,
) -> Result<Scanner, Failed> {
    spec::scanner(&syntax::parse(source, cx)?, tokens, source, cx)
}

/// The file that `--lexer` names. Else, of those beside the grammar, the one with its name, or the
/// one that names the most of its `tokens`, if that is at least half of them.
pub(crate) fn find(
    tokens: &[&str],
    grammar: &Source,
    cx: &mut Context,
) -> Result<Option<Source>, Failed> {
    if let Some(path) = cx.lexer.take() {
        return cx
            .open(&path)
            .map(Some)
            .map_err(|why| cx.fail_plainly(format_args!("--lexer: {why}")));
    }
    let Some(own) = &grammar.path else { return Ok(None) };
    let folder = grammar.beside(".").and_then(|folder| folder.read_dir().ok());
    let names = folder.into_iter().flatten().flatten().map(|entry| entry.file_name());
    let is_flex = |path: &PathBuf| {
        path.extension().is_some_and(|end| EXTENSIONS.iter().any(|known| end == *known))
            && path.is_file()
    };
    let mut paths: Vec<_> = names.filter_map(|name| grammar.beside(name)).filter(is_flex).collect();
    paths.sort();
    let scored = paths.iter().rev().filter_map(|path| {
        let text = crate::source::decode(&cx.read_file(path).ok()?).ok()?.text;
        let words = text.split(|c| !is_word_char(c));
        // The code may put a prefix before each name.
        let ends = |word| {
            [word]
                .into_iter()
                .chain(str::match_indices(word, '_').take(3).map(move |(at, _)| &word[at + 1..]))
        };
        let words: FxHashSet<&str> = words.flat_map(ends).collect();
        let named = tokens.iter().filter(|token| words.contains(*token)).count();
        let namesake = path.file_stem() == own.file_stem();
        let fits = 2 * named >= tokens.len() || paths.len() == 1 && named > 0;
        (namesake || fits).then_some(((namesake, named), path))
    });
    let Some(((namesake, _), path)) = scored.max_by_key(|(score, _)| *score) else {
        return Ok(None);
    };
    if !namesake && paths.len() > 1 {
        let path = path.display();
        cx.warn(grammar, format_args!("the tokens come from {path}; --lexer chooses another file"));
    }
    cx.open(path).map(Some).map_err(|why| cx.fail_plainly(why))
}
