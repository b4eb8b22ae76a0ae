//! Finds a grammar's other half and its imports, and merges their rules.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use vennfuzz_language::grammar::nearest_name;

use super::ast::{File, FileKind, Name, Rule};
use super::syntax;
use crate::context::{Context, Failed};
use crate::source::Source;

/// The files of one grammar, in the order in which their rules count.
pub struct Files {
    pub all: Vec<File>,
    pub ignore_case: bool,
    /// The lexer is a file of its own, so the parser's literals must be its tokens.
    pub split: bool,
}

/// A rule, with the file that it is in.
#[derive(Clone, Copy)]
pub struct Defined<'a> {
    pub rule: &'a Rule,
    pub source: &'a Source,
}

/// The rules that count: of several with one name, the first.
pub struct Rules<'a> {
    pub all: Vec<Defined<'a>>,
    pub by_name: FxHashMap<&'a str, usize>,
}

impl Files {
    pub fn open(source: &Source, cx: &mut Context) -> Result<Files, Failed> {
        let given = syntax::parse(source.clone(), cx)?;
        let (parser, lexer) = match given.kind {
            FileKind::Lexer => (parser_of(&given, cx)?, Some(given)),
            _ => {
                let lexer = lexer_of(&given, cx)?;
                (Some(given), lexer)
            }
        };
        let mut files = Files {
            all: Vec::new(),
            ignore_case: lexer.as_ref().or(parser.as_ref()).is_some_and(|file| file.ignore_case),
            split: lexer.is_some(),
        };
        for file in parser.into_iter().chain(lexer) {
            files.add(file, 1, cx)?;
        }
        Ok(files)
    }

    /// Adds a file and then its imports, depth first. One that is there already is not added again.
    fn add(&mut self, file: File, depth: usize, cx: &mut Context) -> Result<(), Failed> {
        let (at, imports) = (self.all.len(), file.imports.clone());
        self.all.push(file);
        for import in imports {
            let source = &self.all[at].source;
            cx.nest(source, import.span.start, depth)?;
            if self.all.iter().all(|file| file.name != import.text) {
                let imported = open_named(source, &import, cx)?;
                self.add(File { name: import.text, ..imported }, depth + 1, cx)?;
            }
        }
        Ok(())
    }

    pub fn rules(&self, cx: &mut Context) -> Rules<'_> {
        let mut rules = Rules { all: Vec::new(), by_name: FxHashMap::default() };
        for File { source, rules: written, .. } in &self.all {
            let mut own = FxHashMap::default();
            for rule in written {
                let Name { text, span } = &rule.name;
                if let Some(first) = own.insert(text, span.start) {
                    let message =
                        format!("`{text}` is already defined on line {}", source.line(first));
                    cx.error(source, span.clone(), message);
                }
                rules.by_name.entry(text).or_insert_with(|| {
                    rules.all.push(Defined { rule, source });
                    rules.all.len() - 1
                });
            }
        }
        rules
    }
}

/// Where the grammar `name` is: beside `source`, where Maven projects keep their imports, or in a
/// folder of `-I`.
fn locate(source: &Source, name: &str, cx: &Context) -> Option<PathBuf> {
    let file = format!("{}.g4", Path::new(name).file_name()?.to_str()?);
    let folders = source.beside("")?.ancestors().map(Path::to_owned).collect::<Vec<_>>();
    let maven = folders.iter().filter(|folder| folder.ends_with("antlr4"));
    let maven = maven.map(|folder| folder.join("imports").join(&file));
    let near = [format!("{name}.g4"), file.clone(), format!("{name}.g"), format!("imports/{file}")];
    let included = cx.include.iter().map(|folder| folder.join(&file));
    near.iter()
        .filter_map(|path| source.beside(path))
        .chain(maven)
        .chain(included)
        .find(|path| path.is_file())
}

fn open_named(source: &Source, name: &Name, cx: &mut Context) -> Result<File, Failed> {
    let missing = || {
        format!(
            "cannot find {}.g4; put it in this file's folder, or name its own with -I",
            name.text
        )
    };
    let opened = locate(source, &name.text, cx).ok_or_else(missing).and_then(|path| cx.open(&path));
    let opened = opened.map_err(|message| cx.error(source, name.span.clone(), message))?;
    syntax::parse(opened, cx)
}

fn lexer_of(parser: &File, cx: &mut Context) -> Result<Option<File>, Failed> {
    // A combined grammar takes only the numbers of its tokens from a vocabulary.
    if parser.rules.iter().any(Rule::is_lexical) {
        return Ok(None);
    }
    let stem = parser.name.strip_suffix("Parser").unwrap_or(&parser.name);
    let guess = Name { text: format!("{stem}Lexer"), span: 0..0 };
    let guess = (parser.kind == FileKind::Parser
        && locate(&parser.source, &guess.text, cx).is_some())
    .then_some(&guess);
    let Some(name) = parser.vocabulary.as_ref().or(guess) else { return Ok(None) };
    // The lexer of a combined grammar `X` is called `XLexer`.
    let combined = name.text.strip_suffix("Lexer").filter(|stem| {
        locate(&parser.source, &name.text, cx).is_none()
            && locate(&parser.source, stem, cx).is_some()
    });
    let name = Name { text: combined.unwrap_or(&name.text).to_owned(), span: name.span.clone() };
    let mut lexer = open_named(&parser.source, &name, cx)?;
    lexer.rules.retain(Rule::is_lexical);
    Ok(Some(lexer))
}

/// The parser beside a lexer that names it as its vocabulary.
fn parser_of(lexer: &File, cx: &mut Context) -> Result<Option<File>, Failed> {
    let folder = lexer.source.beside(".").and_then(|folder| folder.read_dir().ok());
    let names = folder.into_iter().flatten().flatten().map(|entry| entry.file_name());
    let paths = names.filter_map(|name| lexer.source.beside(name));
    let mut paths: Vec<PathBuf> = paths
        .filter(|path| path.extension().is_some_and(|e| e == "g4") && path.is_file())
        .collect();
    let stem = lexer.name.strip_suffix("Lexer").unwrap_or(&lexer.name);
    let twin = format!("{stem}Parser.g4");
    paths.sort_by_key(|path| (!path.ends_with(&twin), path.clone()));

    // Faults in files that turn out to be unrelated are not the user's concern.
    let mut aside = Context::new(cx.limits);
    paths.retain(|path| {
        let file = aside.open(path).ok().and_then(|source| syntax::parse(source, &mut aside).ok());
        let vocabulary = file.and_then(|file| file.vocabulary);
        vocabulary
            .map_or(path.ends_with(&twin), |name| Path::new(&name.text).ends_with(&lexer.name))
    });
    let Some(path) = paths.first() else { return Ok(None) };
    let source = cx.open(path).map_err(|message| cx.fail(&lexer.source, message))?;
    if paths.len() > 1 {
        let message = format!("several parsers use this lexer; took {}", source.name);
        cx.warn(&lexer.source, format_args!("{message}: name another to read that one"));
    }
    syntax::parse(source, cx).map(Some)
}

pub fn undefined(name: &str, rules: &Rules) -> String {
    let near = nearest_name(name, rules.by_name.keys().copied()).map(str::to_owned);
    vennfuzz_language::Error::UnknownRule { name: name.to_owned(), nearest: near }.to_string()
}
