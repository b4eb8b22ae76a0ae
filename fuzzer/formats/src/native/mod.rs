//! The native format: YAML, with `<name>` references in the text of alternatives.

mod alternatives;
mod fields;
mod file;
mod order;
mod pasted;
pub(crate) mod template;
mod yaml;

use std::path::Path;

use file::{File, truth};
use vennfuzz_language::Grammar;
use vennfuzz_language::automata::{Dfa, regex};
use vennfuzz_language::lexer::{self, Lexer};

use crate::bundled;
use crate::context::{Context, Failed};
use crate::document::{Entry, Node};
use crate::rules::Rules;
use crate::source::Source;

pub(crate) const KEYS: [&str; 8] =
    ["rules", "start", "skip", "ignore-case", "indentation", "extends", "predicates", "version"];

/// Reads a file of any format, as `extends` must.
pub(crate) type ReadBase = fn(&Source, &mut Context) -> Result<Grammar, Failed>;

pub(crate) fn read(
    source: &Source,
    read_base: ReadBase,
    cx: &mut Context,
) -> Result<Grammar, Failed> {
    let (document, source) = yaml::parse(source, cx)?;
    read_document(&document, &source, read_base, cx)
}

pub(crate) fn read_document(
    document: &Node,
    source: &Source,
    read_base: ReadBase,
    cx: &mut Context,
) -> Result<Grammar, Failed> {
    let mut file = File { source, cx, tokens: false, fields: Vec::new() };
    let entries = file.entries(document)?;
    let markers = document.get("indentation").map(|node| file.markers(node)).transpose()?.flatten();
    let supplied = entries.iter().map(rule_name).chain(markers.into_iter().flatten());
    let base = file.settled_base(document, supplied.collect(), read_base)?;
    let skip = document.get("skip").and_then(|pattern| file.skip(pattern).ok());
    let inherited = base.as_ref().and_then(|base| base.lexer.clone());
    let base_start = base.as_ref().map(|base| base.start);
    let kept = base.iter().flat_map(|base| &base.fields).flat_map(|fields| &fields.list);
    let kept = kept.filter(|field| entries.iter().all(|entry| *rule_name(entry) != *field.name));
    file.fields = kept.map(|field| (field.clone(), None)).collect();

    let mut rules = base.map_or_else(Rules::default, Rules::reopen);
    file.tokens = document.get("skip").is_some() || inherited.is_some() || markers.is_some();
    let markers = markers.map(|names| names.map(|name| rules.builder.rule(name)));
    file.define_all(entries, &mut rules);
    rules.require_definitions("to mean the text itself, write \\< for <", source, file.cx);
    let start = document.get("start").and_then(|name| {
        let found = rules.find(file.scalar(name, "a rule's name").ok()?);
        found.map_err(|error| file.cx.refuse(source, name.span.clone(), error)).ok()
    });
    let any_case = file.ignores_case(document, inherited.as_deref());
    let mut grammar = rules.finish(start.or(base_start), source, file.cx)?;
    file.attach_fields(&mut grammar)?;
    let lexed = match (inherited, skip) {
        (Some(base), skip) => lexer::extend(&base, grammar, skip.as_ref(), cx.limits),
        (None, Some(skip)) if any_case => lexer::with_skip_ignoring_case(grammar, &skip, cx.limits),
        (None, Some(skip)) => lexer::with_skip(grammar, &skip, cx.limits),
        (None, None) => Ok(grammar),
    };
    let lexed = lexed.and_then(|grammar| match markers {
        Some(rules) => lexer::with_indentation(grammar, rules, cx.limits),
        None => Ok(grammar),
    });
    lexed.map_err(|error| cx.fail(source, error))
}

impl File<'_, '_> {
    /// Checks the top level, and gives the entries of `rules`.
    fn entries<'n>(&mut self, document: &'n Node) -> Result<&'n [Entry], Failed> {
        self.check_keys(document.map().unwrap_or(&[]), &KEYS, " (rules go under `rules:`)");
        if let Some(version) = document.get("version").filter(|node| node.scalar() != Some("1")) {
            return Err(self.error(version, "this release reads only version 1; upgrade vennfuzz"));
        }
        match document.get("rules") {
            Some(node) if node.text() == Some("") => Ok(&[]),
            Some(node) => node.map().ok_or_else(|| {
                self.error(node, "`rules` must map each rule's name to its alternatives")
            }),
            None if document.get("extends").is_some() => Ok(&[]),
            None => Err(self.cx.fail(self.source, "there is no `rules:` section")),
        }
    }

    fn skip(&mut self, node: &Node) -> Result<Dfa, Failed> {
        let pattern = self.scalar(node, "a regex")?;
        pasted::warn_of_curly_quotes(pattern, &node.span, self.source, self.cx);
        let dfa = regex::matching(pattern, self.cx.limits);
        dfa.map_err(|error| self.cx.refuse(self.source, node.span.clone(), error))
    }

    fn ignores_case(&mut self, document: &Node, inherited: Option<&Lexer>) -> bool {
        let Some(node) = document.get("ignore-case") else { return false };
        let wanted = truth(node);
        let problem = match (wanted, inherited) {
            (None, _) => "expected true or false",
            (Some(wanted), Some(base)) if wanted != base.ignores_case() => {
                "the lexer comes from the grammar that is extended, so set this there"
            }
            (Some(true), None) if document.get("skip").is_none() => {
                "this is about tokens, so it needs `skip:`; a regex ignores case with (?i)"
            }
            (Some(wanted), _) => return wanted,
        };
        self.error(node, problem);
        false
    }

    /// The rules that `indentation` makes a line's end, an indent and a dedent.
    fn markers<'n>(&mut self, node: &'n Node) -> Result<Option<[&'n str; 3]>, Failed> {
        const KINDS: [&str; 3] = ["newline", "indent", "dedent"];
        let mut names = ["NEWLINE", "INDENT", "DEDENT"];
        let Some(entries) = node.map() else {
            let expected = "expected true, or {newline: RULE, indent: RULE, dedent: RULE}";
            return Ok(truth(node).ok_or_else(|| self.error(node, expected))?.then_some(names));
        };
        self.check_keys(entries, &KINDS, "");
        for (name, kind) in names.iter_mut().zip(KINDS) {
            *name =
                node.get(kind).map_or(Ok(*name), |given| self.scalar(given, "a rule's name"))?;
        }
        Ok(Some(names))
    }

    /// The grammar that is extended, if any, read with the values of `predicates`.
    fn settled_base(
        &mut self,
        document: &Node,
        supplied: Vec<&str>,
        read_base: ReadBase,
    ) -> Result<Option<Grammar>, Failed> {
        let settled = document.get("predicates").map_or(Ok(&[][..]), |node| match node.map() {
            Some(entries) if document.get("extends").is_some() => Ok(entries),
            Some(_) => Err(self
                .error(node, "`predicates` are those of another grammar, so it needs `extends:`")),
            None => Err(self.error(node, "`predicates` must map each one's text to true or false")),
        })?;
        let outer = self.cx.predicates.len();
        for Entry { key, node, .. } in settled {
            let value = truth(node).ok_or_else(|| self.error(node, "expected true or false"))?;
            self.cx.predicates.push((key.clone(), value, false));
        }
        let base =
            document.get("extends").map(|name| self.base(name, supplied, read_base)).transpose()?;
        for (Entry { key, span, .. }, (.., met)) in
            settled.iter().zip(self.cx.predicates.split_off(outer))
        {
            // A grammar further out that settles the same text is asked first.
            if !met && !self.cx.predicates.iter().any(|(text, _, met)| text == key && *met) {
                let message = format_args!("no predicate of the base grammar holds `{key}`");
                self.cx.error(self.source, span.clone(), message);
            }
        }
        Ok(base)
    }

    /// Reads the grammar that `extends` names. It need give no text to the `supplied` names.
    fn base(
        &mut self,
        node: &Node,
        supplied: Vec<&str>,
        read_base: ReadBase,
    ) -> Result<Grammar, Failed> {
        let name = self.scalar(node, "a file or a bundled grammar")?;
        let own = self.source.path.as_ref().map(|path| path.canonicalize().unwrap_or(path.clone()));
        let found = self.cx.find_import(self.source, name).or_else(|| self.source.beside(name));
        let opened = match found {
            Some(path) => self.cx.open_grammar(&path, Path::new(name)),
            None => bundled::source(name).ok_or(format!("`{name}` is no bundled grammar")),
        };
        let base = opened.map_err(|message| self.error(node, message))?;
        let outer = (self.cx.reading.len(), self.cx.supplied.len(), self.cx.start.take());
        self.cx.reading.extend(own);
        if self.cx.is_reading(&base) {
            return Err(self.error(node, format_args!("a cycle: {} extends itself", base.name)));
        }
        self.cx.nest(self.source, node.span.start, self.cx.reading.len())?;
        self.cx.supplied.extend(supplied.into_iter().map(str::to_owned));
        let read = read_base(&base, self.cx);
        self.cx.reading.truncate(outer.0);
        self.cx.supplied.truncate(outer.1);
        self.cx.start = outer.2;
        read
    }

    fn define_all(&mut self, entries: &[Entry], rules: &mut Rules) {
        let mut defined = Vec::new();
        for entry in entries {
            let (name, span) = (rule_name(entry), entry.span.clone());
            let (rule, earlier) = rules.define(name, span.start);
            if let Some(earlier) = earlier {
                let line = if self.cx.has_room() { self.source.line(earlier) } else { 0 };
                let message = format!("`{name}` is already defined on line {line}; join the two");
                self.cx.error(self.source, span, message);
            } else if !template::is_name(name) {
                let message = "a rule's name is made of letters, digits, `_`, `-` and `.`";
                self.cx.error(self.source, span, message);
            }
            rules.builder.clear(rule);
            defined.push((rule, &entry.node));
        }
        for (rule, body) in defined {
            self.define(rule, body, rules);
        }
    }
}

/// People who come from other formats write `<name>:`.
fn rule_name(entry: &Entry) -> &str {
    entry.key.strip_prefix('<').and_then(|name| name.strip_suffix('>')).unwrap_or(&entry.key)
}
