//! What every reader shares: the limits, the way to other files, and the problems found so far.

use std::fmt::Display;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use vennfuzz_language::grammar::nearest_name;
use vennfuzz_language::{Limit, Limits};

use crate::source::{self, Source, Span};
use crate::{Error, bundled};

pub(crate) const GRAMMAR_SIZE: Limit = Limit {
    flag: "max-grammar-size",
    counts: "bytes in a grammar file, once its aliases and templates are expanded",
    default: 64 << 20,
};
pub(crate) const NESTING: Limit =
    Limit { flag: "max-nesting", counts: "levels of nesting in a grammar file", default: 200 };

/// The most problems, and the most warnings, that are spelled out.
const SHOWN: usize = 40;

/// Reading cannot go on. The reason is already recorded.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Failed(());

pub(crate) struct Context<'a> {
    pub limits: &'a Limits,
    /// The start rule that the user asked for.
    pub start: Option<String>,
    /// The folders given with `-I`.
    pub include: Vec<PathBuf>,
    /// The flex file that the user named, until a reader takes it.
    pub lexer: Option<PathBuf>,
    /// The files opened so far.
    pub opened: Vec<PathBuf>,
    /// The files being read, outermost first, to catch a cycle.
    pub reading: Vec<PathBuf>,
    /// Names that a grammar further out defines, so that this one need not give them text.
    pub supplied: Vec<String>,
    /// Predicates that a grammar further out settles: the text, its value, and whether it was met.
    pub predicates: Vec<(String, bool, bool)>,
    /// What to add after the problems.
    pub note: Option<String>,
    /// Roughly the bytes that expanding templates and imports has taken.
    expanded: usize,
    problems: Capped,
    warnings: Capped,
}

#[derive(Default)]
struct Capped {
    shown: Vec<String>,
    omitted: usize,
    /// Repeats are dropped, but finding their lines takes time too.
    rendered: usize,
}

impl Capped {
    fn has_room(&self) -> bool {
        self.shown.len() < SHOWN && self.rendered < 25 * SHOWN
    }

    fn push(&mut self, render: impl FnOnce() -> String) {
        if !self.has_room() {
            self.omitted += 1;
            return;
        }
        self.rendered += 1;
        let text = render();
        if !self.shown.contains(&text) {
            self.shown.push(text);
        }
    }
}

impl<'a> Context<'a> {
    pub fn new(limits: &'a Limits) -> Self {
        Context {
            limits,
            start: None,
            include: Vec::new(),
            lexer: None,
            opened: Vec::new(),
            reading: Vec::new(),
            supplied: Vec::new(),
            predicates: Vec::new(),
            note: None,
            expanded: 0,
            problems: Capped::default(),
            warnings: Capped::default(),
        }
    }

    /// Records a problem. The reader may go on to find more.
    pub fn error(&mut self, source: &Source, span: Span, message: impl Display) -> Failed {
        self.problems.push(|| source.point_at(span, &message.to_string()));
        Failed(())
    }

    /// Records a problem with a file as a whole.
    pub fn fail(&mut self, source: &Source, message: impl Display) -> Failed {
        self.fail_plainly(format_args!("{}: {message}", source.name))
    }

    pub fn fail_plainly(&mut self, message: impl Display) -> Failed {
        self.problems.push(|| message.to_string());
        Failed(())
    }

    /// Records the language core's refusal of what stands at `span`.
    pub fn refuse(
        &mut self,
        source: &Source,
        span: Span,
        error: vennfuzz_language::Error,
    ) -> Failed {
        let vennfuzz_language::Error::Syntax { text, span: part, message } = &error else {
            return self.error(source, span, error);
        };
        // Escapes may have changed the text, and then only its start can be shown.
        let start = source.text.get(span.clone()).and_then(|written| written.find(text));
        let exact = start.map(|at| span.start + at).map(|at| at + part.start..at + part.end);
        self.error(source, exact.unwrap_or(span), message)
    }

    /// Fails if any problem has been recorded.
    pub fn check(&self) -> Result<(), Failed> {
        if self.problems.shown.is_empty() { Ok(()) } else { Err(Failed(())) }
    }

    /// Fails if a construct is nested too deeply to recurse into.
    pub fn nest(&mut self, source: &Source, offset: usize, depth: usize) -> Result<(), Failed> {
        let within = self.limits.check(NESTING, depth);
        within.map_err(|error| self.refuse(source, offset..offset, error))
    }

    /// Fails if the grammar has grown too large by expansion, counting `bytes` more.
    pub fn expand(&mut self, source: &Source, offset: usize, bytes: usize) -> Result<(), Failed> {
        self.expanded = self.expanded.saturating_add(bytes);
        let within = self.limits.check(GRAMMAR_SIZE, self.expanded);
        within.map_err(|error| self.refuse(source, offset..offset, error))
    }

    /// Whether another problem would be spelled out, and so is worth a search for a hint.
    pub fn has_room(&self) -> bool {
        self.problems.has_room()
    }

    pub fn is_reading(&self, source: &Source) -> bool {
        let path = source.path.as_ref().and_then(|path| path.canonicalize().ok());
        path.is_some_and(|path| self.reading.contains(&path))
    }

    pub fn is_spent(&self) -> bool {
        self.limits.check(GRAMMAR_SIZE, self.expanded).is_err()
    }

    pub fn warn(&mut self, source: &Source, message: impl Display) {
        self.warnings.push(|| format!("{}: {message}", source.name));
    }

    pub fn warn_at(&mut self, source: &Source, offset: usize, message: impl Display) {
        self.warnings.push(|| format!("{}:{}: {message}", source.name, source.line(offset)));
    }

    /// The result with the warnings, or all the problems.
    pub fn finish<T>(self, result: Result<T, Failed>) -> Result<(T, Vec<String>), Error> {
        let Ok(value) = self.check().and(result) else {
            let Capped { shown: problems, omitted, .. } = self.problems;
            return Err(Error { problems, omitted, note: self.note });
        };
        let Capped { mut shown, omitted, .. } = self.warnings;
        shown.extend((omitted > 0).then(|| format!("{omitted} more warnings are not shown")));
        Ok((value, shown))
    }

    /// The file that `from` imports as `name`: beside it, or else in the first `-I` folder.
    pub fn find_import(&self, from: &Source, name: impl AsRef<Path>) -> Option<PathBuf> {
        let included = self.include.iter().map(|folder| folder.join(&name));
        from.beside(&name).into_iter().chain(included).find(|path| path.is_file())
    }

    /// A file's bytes. It may be a pipe, so its size is known only by reading.
    pub fn read_file(&self, path: &Path) -> std::io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let most = self.limits.get(GRAMMAR_SIZE).saturating_add(1);
        std::fs::File::open(path)?.take(most).read_to_end(&mut bytes)?;
        self.limits.check(GRAMMAR_SIZE, bytes.len()).map_err(std::io::Error::other)?;
        Ok(bytes)
    }

    pub fn open(&mut self, path: &Path) -> Result<Source, String> {
        let name = path.display().to_string();
        let bytes = self.read_file(path).map_err(|error| format!("cannot read {name}: {error}"))?;
        self.opened.push(path.to_owned());
        self.decode(&name, Some(path), &bytes)
    }

    /// The file at `path` or, if there is none, the bundled grammar called `name`.
    pub fn open_grammar(&mut self, path: &Path, name: &Path) -> Result<Source, String> {
        let missing = match path.metadata() {
            Ok(found) if !found.is_dir() => return self.open(path),
            Ok(_) => "is a folder, not a grammar file",
            Err(error) if error.kind() == ErrorKind::NotFound => {
                "is no file and no bundled grammar"
            }
            Err(_) => return self.open(path),
        };
        let typed = name.to_string_lossy();
        bundled::source(&typed).ok_or_else(|| {
            let names = || bundled().map(|(name, _)| name);
            let hint = match nearest_name(&typed, names()) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("those bundled are {}", names().collect::<Vec<_>>().join(", ")),
            };
            format!("{} {missing}; {hint}", path.display())
        })
    }

    pub fn decode(
        &mut self,
        name: &str,
        path: Option<&Path>,
        bytes: &[u8],
    ) -> Result<Source, String> {
        let decoded = source::decode(bytes).map_err(|why| format!("cannot read {name}: {why}"))?;
        if let Some(line) = decoded.legacy_line {
            self.warnings.push(|| {
                format!(
                    "{name}:{line}: not UTF-8, so read as Windows-1252 (Latin-1); \
                     if it is in another code page, save it as UTF-8"
                )
            });
        }
        Ok(Source { name: name.to_owned(), text: decoded.text, path: path.map(Path::to_owned) })
    }
}
