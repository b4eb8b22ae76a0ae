//! The native format: YAML, with `<name>` references in the text of alternatives.

mod alternatives;
mod fields;
mod file;
mod order;
mod pasted;
pub(crate) mod template;
mod yaml;

use std::path::Path;

use file::File;
use vennfuzz_language::Grammar;
use vennfuzz_language::automata::{Dfa, regex};
use vennfuzz_language::lexer::{self, Lexer};

use crate::context::{Context, Failed};
use crate::document::{Entry, Node};
use crate::rules::Rules;
use crate::source::Source;
use crate::{bundled, detect};

pub(crate) const KEYS: [&str; 6] = ["rules", "start", "skip", "ignore-case", "extends", "version"];

pub(crate) fn read(source: &Source, cx: &mut Context) -> Result<Grammar, Failed> {
    let (document, source) = yaml::parse(source, cx)?;
    read_document(&document, &source, cx)
}

pub(crate) fn read_document(
    document: &Node,
    source: &Source,
    cx: &mut Context,
) -> Result<Grammar, Failed> {
    let mut file = File { source, cx, tokens: false, fields: Vec::new() };
    let entries = file.entries(document)?;
    let base = document.get("extends").map(|name| file.base(name, entries)).transpose()?;
    let skip = document.get("skip").and_then(|pattern| file.skip(pattern).ok());
    let inherited = base.as_ref().and_then(|base| base.lexer.clone());
    let base_start = base.as_ref().map(|base| base.start);
    let kept = base.iter().flat_map(|base| &base.fields).flat_map(|fields| &fields.list);
    let kept = kept.filter(|field| entries.iter().all(|entry| *rule_name(entry) != *field.name));
    file.fields = kept.map(|field| (field.clone(), None)).collect();

    let mut rules = base.map_or_else(Rules::default, Rules::reopen);
    file.tokens = document.get("skip").is_some() || inherited.is_some();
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
        let wanted = node.scalar().and_then(|text| text.to_lowercase().parse::<bool>().ok());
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

    /// Reads the grammar that `extends` names.
    fn base(&mut self, node: &Node, entries: &[Entry]) -> Result<Grammar, Failed> {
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
        self.cx.supplied.extend(entries.iter().map(|entry| rule_name(entry).to_owned()));
        let read = detect::read(&base, None, self.cx);
        self.cx.reading.truncate(outer.0);
        self.cx.supplied.truncate(outer.1);
        self.cx.start = outer.2;
        Ok(read?.0)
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
