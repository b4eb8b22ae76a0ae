//! Gathers a Lark file's definitions with those that it imports.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::installed;
use super::syntax::{self, Definition, Expr, Kind, Statement};
use crate::context::{Context, Failed};
use crate::source::{Source, Span};

const BUILT_IN: [(&str, &str); 2] = [
    ("common", include_str!("common.lark")),
    ("unicode", "WS_INLINE: /[ \\t\\xA0]+/\nWS: /[ \\t\\xA0\\f\\r\\n]+/\n"),
];

/// An expression, with the file that it stands in.
pub(super) type Placed = (Expr, Rc<Source>);

pub(super) struct Entry {
    pub terminal: bool,
    pub parameters: Vec<String>,
    pub priority: i64,
    pub alternatives: Vec<Placed>,
}

#[derive(Default)]
pub(super) struct Module {
    pub entries: FxHashMap<String, Entry>,
    /// The names that the file itself defines, in order, and where.
    pub own: Vec<(String, usize)>,
    pub ignored: Vec<Placed>,
}

pub(super) fn load(source: Source, cx: &mut Context) -> Result<Module, Failed> {
    let statements = syntax::parse(&source, cx);
    let source = Rc::new(source);
    let mut imports: BTreeMap<&str, (&Span, Vec<_>)> = BTreeMap::new();
    for statement in &statements {
        if let Statement::Import { module, span, names } = statement {
            imports.entry(module).or_insert((span, Vec::new())).1.extend(names);
        }
    }
    let mut module = Module::default();
    cx.reading.extend(source.path.as_ref().map(|path| path.canonicalize().unwrap_or(path.clone())));
    for (name, (span, names)) in imports {
        let imported = load(open(name, span, &source, cx)?, cx)?;
        for (wanted, _) in names.iter().filter(|(name, _)| !imported.entries.contains_key(name)) {
            cx.error(&source, span.clone(), format_args!("`{name}` has no `{wanted}`"));
        }
        module.adopt(imported, name, &names);
    }
    cx.reading.truncate(cx.reading.len() - usize::from(source.path.is_some()));
    for statement in statements {
        module.apply(statement, &source, cx);
    }
    Ok(module)
}

fn open(name: &str, span: &Span, from: &Source, cx: &mut Context) -> Result<Source, Failed> {
    if let Some((_, text)) = BUILT_IN.iter().find(|(known, _)| *known == name) {
        return Ok(Source { name: format!("{name}.lark"), text: text.to_string(), path: None });
    }
    let file = format!("{}.lark", name.trim_start_matches('.').replace('.', "/"));
    let is_library = !name.starts_with('.') && from.path.is_some();
    let path =
        cx.find_import(from, &file).or_else(|| is_library.then(|| installed::find(&file))?);
    let path = path.ok_or_else(|| match (is_library, &from.path) {
        (true, _) => format!(
            "there is no {file} beside this file or in an installed Lark; install Lark, or name \
             the folder with -I"
        ),
        (_, Some(_)) => format!("there is no {file} beside this file; -I names another folder"),
        (_, None) => format!("only a file can import {file}"),
    });
    let opened = path.and_then(|path| cx.open(&path));
    let opened = opened.map_err(|message| cx.error(from, span.clone(), message))?;
    if cx.is_reading(&opened) {
        return Err(cx.error(from, span.clone(), format_args!("a cycle: {file} imports itself")));
    }
    cx.nest(from, span.start, cx.reading.len())?;
    // A file may be imported along many paths, and its definitions take more room than its text.
    cx.expand(from, span.start, 4096 + 64 * opened.text.len())?;
    Ok(opened)
}

impl Module {
    /// Takes in another module. Whatever was not asked for by name is prefixed, as in Lark.
    fn adopt(&mut self, other: Module, module: &str, names: &[&(String, String)]) {
        let prefix = module.trim_start_matches('.').replace('.', "__");
        let renamed = |name: &str| match names.iter().find(|(theirs, _)| theirs == name) {
            Some((_, ours)) => ours.clone(),
            None => format!("{prefix}__{name}"),
        };
        for (name, mut entry) in other.entries {
            entry.parameters.iter_mut().for_each(|parameter| *parameter = renamed(parameter));
            entry.alternatives.iter_mut().for_each(|(expr, _)| rename(expr, &renamed));
            // One name may be imported under several.
            for (_, alias) in names.iter().filter(|(theirs, _)| *theirs == name).skip(1) {
                let (parameters, alternatives) =
                    (entry.parameters.clone(), entry.alternatives.clone());
                self.entries.insert(alias.clone(), Entry { parameters, alternatives, ..entry });
            }
            self.entries.insert(renamed(&name), entry);
        }
    }

    fn apply(&mut self, statement: Statement, source: &Rc<Source>, cx: &mut Context) {
        let (definition, is_new, replaces) = match statement {
            Statement::Import { .. } => return,
            Statement::Ignore(expr) => return self.ignored.push((expr, source.clone())),
            Statement::Define(definition) => (definition, true, true),
            Statement::Override(definition) => (definition, false, true),
            Statement::Extend(definition) => (definition, false, false),
        };
        let Definition { name, span, parameters, priority, alternatives } = definition;
        let alternatives = alternatives.into_iter().map(|expr| (expr, source.clone()));
        match self.entries.get_mut(&name) {
            Some(_) if is_new => {
                let remedy = "%override replaces a definition, and %extend adds to it";
                cx.error(source, span, format_args!("`{name}` is already defined; {remedy}"));
            }
            None if !is_new => {
                cx.error(source, span, format_args!("there is no `{name}` to change"));
            }
            Some(entry) if !replaces => entry.alternatives.extend(alternatives),
            _ => {
                let terminal = name.trim_start_matches('_').starts_with(char::is_uppercase);
                let alternatives = alternatives.collect();
                self.own.extend(is_new.then(|| (name.clone(), span.start)));
                self.entries.insert(name, Entry { terminal, parameters, priority, alternatives });
            }
        }
    }
}

fn rename(expr: &mut Expr, renamed: &dyn Fn(&str) -> String) {
    let parts = match &mut expr.kind {
        Kind::Name(name, arguments) => {
            *name = renamed(name);
            arguments
        }
        Kind::Sequence(parts) | Kind::Choice(parts) => parts,
        Kind::Repeat(item, _) => std::slice::from_mut(&mut **item),
        Kind::Text(_) | Kind::Regex { .. } => &mut [],
    };
    parts.iter_mut().for_each(|part| rename(part, renamed));
}
